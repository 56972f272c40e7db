//! The commonest messages, read from and written to bytes with nothing in between.
//!
//! This is a short cut, never a second opinion. It reads only sound messages spelled the usual way,
//! each field once and in order, and leaves the rest to prost and [`crate::decode`]. It writes
//! exactly what prost writes for [`crate::encode`]'s messages. The tests hold it to both.

mod command;
mod cut;
mod entry;
mod event;
mod reader;
mod writer;

pub use self::command::command;
pub use self::cut::{Cut, Subject, View, end_page};
pub use self::entry::{Batch, Entry, Item, entry_of_batch, requested_batch};
pub use self::event::{RecordWriter, Sequences};
