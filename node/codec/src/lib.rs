//! The one place where protobuf meets the engine's types.
//!
//! [`decode`] reads what callers send, [`encode`] writes what the engine says, and [`feeds`] cuts
//! each reader's part from the result. [`direct`] is a faster way to the same ends.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

pub mod decode;
pub mod direct;
pub mod encode;
pub mod feeds;
pub mod requests;
pub mod snapshot;

mod decimal;
mod enums;
mod error;

pub use error::{FieldError, quoted};

/// The broker that the public sees in place of an anonymous one.
pub const ANONYMOUS_BROKER: &str = "001";
