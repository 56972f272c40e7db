//! Scenarios: text files of orders and clock moves, as `docs/scenarios.md` describes them.
//!
//! [`Scenario::parse`] checks a whole file. [`run`] plays it on an [`Exchange`] and does all the
//! printing, so the [`LocalExchange`] and a cluster give the same bytes. [`check`] compares those
//! bytes with what a case expects.

mod check;
mod exchange;
mod local;
mod owners;
mod parse;
mod print;
mod run;

pub use check::{Mismatch, check};
pub use exchange::{Exchange, Progress};
pub use local::LocalExchange;
pub use parse::{FILE_BYTES_MAX, Scenario, parse_rules};
pub use run::{RunError, run};
pub use tamarack_import::ParseError;

/// The broker of orders that name none. No scenario can write it, because `#` starts a comment.
const HOUSE_BROKER: &str = "#house";
