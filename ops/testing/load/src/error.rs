//! Why a load or the simulated traders stopped.

use tamarack_proto::v1::{Outcome, OutcomeStatus};

pub(crate) type Result<T> = std::result::Result<T, LoadError>;

/// Why a load or the simulated traders stopped.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    /// A call failed.
    #[error(transparent)]
    Client(#[from] tamarack_client::Error),
    /// The cluster's calendar cannot be read.
    #[error(transparent)]
    Calendar(#[from] tamarack_calendar::CalendarError),
    /// The market is not in a state in which this can run.
    #[error("{0}")]
    Market(String),
}

/// Fails if the command that was sent in order `to` do something was rejected.
pub(crate) fn require(outcome: Outcome, to: &str) -> Result<()> {
    if outcome.status() == OutcomeStatus::Rejected {
        return Err(LoadError::Market(format!("cannot {to}: {}", outcome.advice)));
    }
    Ok(())
}
