//! Clients that play order flow to a running cluster: the [`Load`] that measures it, and the
//! simulated [`traders`] that give it something to show.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod connection;
mod driver;
mod error;
mod long_life;
mod tally;
pub mod traders;

pub use driver::{Load, Pace, Run};
pub use error::LoadError;
pub use tally::Tally;
