//! Why a node does not run.

use std::io;
use std::net::SocketAddr;

use tamarack_store::StoreError;

use crate::ConfigError;

/// Why a node could not start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NodeError {
    /// A setting cannot work.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// An address cannot be listened on.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The address.
        address: SocketAddr,
        /// What the operating system reply.
        cause: io::Error,
    },
    /// Its data cannot be read or written, or one of its parts failed.
    #[error(transparent)]
    Failed(#[from] io::Error),
}

impl From<StoreError> for NodeError {
    fn from(error: StoreError) -> Self {
        Self::Failed(error.into())
    }
}
