//! The Rust client of the Tamarack exchange.
//!
//! A [`Client`] finds the leader and follows it. A [`Session`] pipelines commands and resends them
//! across failovers, so that each takes effect exactly once. A [`Feed`] resumes where it left off.
//! Every call has a deadline, and says [`Error::OutcomeUnknown`] when that is the truth.
//!
//! Start with `examples/first_fill.rs`.

mod book;
mod client;
mod error;
mod feed;
mod nodes;
mod operating;
mod orders;
mod queries;
mod quotes;
mod routing;
mod session;
mod transport;

pub use book::{Book, Level, LiveBook};
pub use client::{Client, ClientBuilder};
pub use error::Error;
use error::Result;
pub use feed::Feed;
pub use operating::{JournalStream, Token};
pub use orders::{Amendment, Cancel, Order};
pub use quotes::QuotePublisher;
pub use rust_decimal::Decimal;
pub use session::{Pending, Session, SessionOptions};
/// The reasons that an [`Error::Refused`] can give.
pub use tamarack_proto::errors::reason;
/// The API's messages. They gain fields, so build them with `..Default::default()`.
pub use tamarack_proto::v1 as proto;
