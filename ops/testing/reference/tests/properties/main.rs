//! Property tests of the production engine, on seeded random flow.
//!
//! `TAMARACK_SEEDS=417` runs one seed of each property, and `TAMARACK_SEEDS=0..20000` a range. A
//! failure prints its seed, and the fewest commands that still show it.

mod agreement;
mod bounded_work;
mod cases;
mod coverage;
mod crossed_dark;
mod deep_books;
mod draws;
mod extremes;
mod flow;
mod invariants;
mod observer;
mod outside_crate;
mod script;
mod search;
mod snapshots;
