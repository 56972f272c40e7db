//! The trading rules: commands in, events out.
//!
//! The [`Engine`] is a pure function of what it is given. It has no I/O, clock, threads or floats:
//! time is an argument, and each day's random seed arrives with the day's schedule. No input makes
//! it panic; bad input is a [`RejectReason`].
//!
//! `model` is the vocabulary, `state` and `book` hold the data in `collections`, and `rules` has a
//! file for each subject of the rule book. An [`Observer`] can be told the reasons for what they decide.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod book;
mod collections;
mod divisor;
mod engine;
mod model;
mod observer;
mod prices;
mod queries;
mod random;
mod rules;
pub mod snapshot;
mod state;
mod ticks;

#[cfg(feature = "steps")]
pub use collections::steps::steps_taken;
pub use engine::Engine;
pub use model::*;
pub use observer::*;
pub use random::{DrawStream, Draws};
pub use rules::{DarkPrice, QuoteBounds};
pub use snapshot::Frozen;
