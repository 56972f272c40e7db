//! One Tamarack node: Raft and the services around the replicated state machine.
//!
//! A command flows one way. An adapter such as `grpc` hands it to `services`, which admit it;
//! `leader` batches, stamps and proposes it; `raft` commits it; `replica` applies and journals it;
//! and `services` tell its subscribers. The modules are in layers, which `Cargo.toml` lists, and each
//! uses only those below it.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod config;
mod console;
mod disk;
mod error;
mod gauges;
mod grpc;
mod health;
mod host;
mod leader;
mod monitor;
mod net;
mod node;
mod raft;
mod replica;
mod services;
pub mod telemetry;
mod token;

pub use config::{Config, ConfigError, MarketConfig, TlsConfig};
pub use error::NodeError;
pub use monitor::Monitor;
pub use node::Node;
pub use token::OperatorToken;

/// For the exchange's own simulation.
pub mod simulation {
    pub use crate::host::{Accepted, Io, Simulator, simulate};
}
