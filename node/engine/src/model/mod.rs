//! The engine's vocabulary: what goes in, what comes out, and the numbers that the rules use.

mod behaviour;
mod command;
mod cross;
mod day;
mod event;
mod listing;
mod names;
mod order;
mod ranges;
mod reject;
mod rules;
mod terms;
mod units;
mod view;

pub use behaviour::*;
pub use command::*;
pub use cross::*;
pub use day::*;
pub use event::*;
pub use listing::*;
pub use names::*;
pub use order::*;
pub use reject::*;
pub use rules::*;
pub use terms::*;
pub use units::*;
pub use view::*;
