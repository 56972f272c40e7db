//! The trading rules: commands in, events out.
//!
//! The [`Engine`] is a pure function of what it is given. It has no I/O, clock, threads or floats:
//! time is an argument, and each day's random seed arrives with the day's schedule. No input makes
//! it panic; bad input is a [`RejectReason`].

mod engine;
mod model;
mod random;

pub use engine::{Engine, Frozen};
pub use model::*;
pub use random::{DrawStream, Draws};
