//! What can go wrong in looking after a cluster.

use std::io;
use std::path::Path;

use tamarack_store::StoreError;

pub(crate) type Result<T> = std::result::Result<T, ClusterError>;

/// What can go wrong in looking after a cluster.
#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    /// A call failed.
    #[error(transparent)]
    Client(#[from] tamarack_client::Error),
    /// A copy cannot be read or written.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// A key or a certificate cannot be made.
    #[error(transparent)]
    Certificate(#[from] rcgen::Error),
    /// What the user asked for cannot be done as it stands.
    #[error("{0}")]
    BadInput(String),
    /// The system or a node did not do what was asked.
    #[error("{0}")]
    Failed(String),
}

/// For a failure to do `verb` to `path`.
pub(crate) fn cannot(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> ClusterError {
    move |cause| ClusterError::Failed(format!("cannot {verb} {}: {cause}", path.display()))
}
