//! The one place where protobuf meets the engine's types.
//!
//! [`wire`] is a reader and a writer derived from the schema, and `messages` pairs each of the
//! engine's types with its message. Everything else goes through those two: [`entry`] reads the log,
//! [`record`] writes the journal, [`feeds`] takes each reader's part of that, and [`decode`] and
//! [`encode`] serve whoever holds prost's types.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

pub mod decode;
pub mod encode;
pub mod entry;
pub mod feeds;
pub mod record;
pub mod requests;
pub mod snapshot;
pub mod wire;

mod decimal;
mod enums;
mod error;
mod messages;
mod values;

pub use error::{FieldError, quoted};

/// The broker that the public sees in place of an anonymous one.
pub const ANONYMOUS_BROKER: &str = "001";
