//! Proves a journal and answers questions from it, as `docs/audit.md` describes. It needs no
//! server, changes nothing that it reads, and holds the book in memory but never the journal.
//!
//! [`verify`] checks the record. A [`Journal`] then gives books, explanations, exports, what-ifs,
//! scenarios, surveillance and a report.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod archive;
mod book;
mod error;
mod events;
mod explain;
mod export;
mod folders;
mod instructions;
mod journal;
mod json;
mod parallel;
mod records;
mod replay;
mod report;
mod scenario;
mod search;
mod surveil;
mod table;
mod verify;
mod what_if;
mod words;

pub use archive::Archive;
pub use book::{Book, Moment};
pub use error::AuditError;
pub use explain::{Explanation, OrderQuery};
pub use export::{Filter, Format, Rows};
pub use journal::{Day, Journal, Progress, split_date};
pub use report::failure_report;
pub use scenario::DayScenario;
pub use surveil::{Surveillance, Thresholds};
pub use verify::{Agreement, Verified, compare, verify, verify_against};
pub use what_if::WhatIf;
