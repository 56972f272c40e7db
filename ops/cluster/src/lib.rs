//! Looks after clusters from outside: runs one as processes on this machine, makes [`certificates`]
//! for a trial, and keeps [`copies`] of the journal.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

pub mod certificates;
pub mod copies;
mod error;
pub mod local;

pub use error::ClusterError;
