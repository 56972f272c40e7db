//! Who is calling, what they may do, and how much of it at once.

mod caller;
mod participants;
mod places;
pub(crate) mod roles;
mod throttle;
mod token;

pub(crate) use caller::Caller;
pub(crate) use participants::Participants;
pub(crate) use places::{Place, Places};
pub(crate) use throttle::Throttle;
pub use token::OperatorToken;
