//! Shows that a cluster keeps its promises under faults.
//!
//! A [`Workload`] trades, reads and follows feeds, and writes down all that it is told. [`check`]
//! holds that against the replicas' journals. The simulation in this crate's tests and the tests of
//! real processes both use the two.

mod checker;
mod history;
mod replay;
mod violation;
mod workload;

pub use checker::{Summary, check};
pub use history::{History, SYMBOL};
pub use violation::Violation;
pub use workload::Workload;
