//! One Tamarack node: Raft and the gRPC services around the replicated state machine.
//!
//! A command flows one way: `api` checks it, `leader` batches, stamps and proposes it, `raft`
//! commits it, `replica` applies and journals it, and `feeds` tells its readers.

mod access;
mod api;
mod config;
mod context;
mod feeds;
mod host;
mod journal;
mod leader;
mod net;
mod node;
mod raft;
mod replica;

pub use access::OperatorToken;
pub use config::{Config, ConfigError, MarketConfig};
pub use net::TlsConfig;
pub use node::{Node, NodeError};
