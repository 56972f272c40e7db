//! Scenarios: text files of orders and clock moves, as `docs/scenarios.md` describes them.
//!
//! [`Scenario::parse`] checks a whole file. [`run`] plays it on an [`Exchange`] and does all the
//! printing, so the [`LocalExchange`] and a cluster give the same bytes. [`check`] compares those
//! bytes with what a case expects.
//!
//! ```
//! use tamarack_scenario::{LocalExchange, Scenario, run};
//!
//! let text = "symbol XYZ close=10\nat 10:00\nbuy b1 100 10.00\nsell s1 100 market";
//! let mut output = Vec::new();
//! run(&Scenario::parse(text.as_bytes())?, &mut LocalExchange::new(), &mut output)?;
//! assert!(String::from_utf8(output)?.contains("trade XYZ 100@10.00 buy=b1 sell=s1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod check;
mod local;
pub mod options;
mod owners;
mod parse;
mod print;
mod run;

pub use check::check;
pub use local::LocalExchange;
pub use parse::{FILE_BYTES_MAX, Scenario, parse_rules};
pub use print::word;
pub use run::{Exchange, Progress, RunError, run, run_watched};
pub use tamarack_import::ParseError;
