//! One Tamarack node: Raft and the gRPC services around the replicated state machine.
//!
//! A command flows one way: `api` checks it, `leader` batches, stamps and proposes it, `raft`
//! commits it, `replica` applies and journals it, and `feeds` tells its readers. Beside that,
//! `guards` watches for reasons why the node should not be trusted, and `console` shows it to people.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod access;
mod api;
mod config;
mod console;
mod context;
mod feeds;
mod guards;
mod host;
mod journal;
mod leader;
mod net;
mod node;
mod raft;
mod replica;
pub mod telemetry;

pub use access::OperatorToken;
pub use config::{Config, ConfigError, MarketConfig};
pub use net::TlsConfig;
pub use node::{Node, NodeError};

/// For the exchange's own simulation.
pub mod simulation {
    pub use crate::host::{Accepted, Io, Simulator, simulate};
}
