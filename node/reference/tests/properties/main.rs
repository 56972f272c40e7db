//! Property tests of the production engine, on seeded random flow.
//!
//! `TAMARACK_SEEDS=20000` runs that many seeds of each property, and `TAMARACK_FIRST_SEED=417`
//! starts at another one. A failure prints its seed, and the fewest commands that still show it.

mod agreement;
mod cases;
mod coverage;
mod draws;
mod extremes;
mod flow;
mod invariants;
mod outside_crate;
mod script;
mod search;
mod snapshots;
