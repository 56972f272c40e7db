//! Shows that a cluster keeps its promises under faults.
//!
//! A [`Workload`] trades, reads and follows feeds, and writes down all that it is told. [`check`]
//! holds that against the replicas' journals. The simulation in this crate's tests and the tests of
//! real processes both use the two.

mod checker;
mod dice;
mod history;
mod replay;
mod workload;

pub use checker::{Summary, Violation, check};
pub use dice::Dice;
pub use history::History;
pub use workload::{SYMBOL, Workload};
