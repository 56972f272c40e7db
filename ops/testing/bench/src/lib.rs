//! Workloads for the engine, which the benchmarks time and the tests count allocations in.

mod generate;
mod laps;
mod market;

pub use generate::Shape;
pub use laps::Laps;
pub use market::{BATCH_LENGTH, Flow, Market, broker, client_id, order, symbol};
