//! The promises that a cluster can break.

use tamarack_store::StoreError;

/// A broken promise.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Violation {
    #[error("a journal cannot be read: {0}")]
    Unreadable(#[from] StoreError),
    #[error("the replicas' journals differ at entry {entry}")]
    Disagreement { entry: usize },
    #[error("journal entry {entry} is not what replaying gives")]
    Replay { entry: u64 },
    #[error("{0} was acknowledged, and is not in the journal")]
    Lost(String),
    #[error("{0} took effect more than once")]
    Repeated(String),
    #[error("{0} took effect, though its client was told that it had not")]
    Phantom(String),
    #[error("{0} was answered with another outcome than the journal's")]
    WrongOutcome(String),
    #[error(
        "{0} took effect before something that had finished, or been sent in its session, earlier"
    )]
    OutOfOrder(String),
    #[error("{0} was stamped with a time too far from the true one")]
    WrongTime(String),
    #[error("a read that reflected event {0} missed something that had finished before it began")]
    StaleRead(u64),
    #[error("a read that reflected event {0} showed another book than replaying gives")]
    WrongRead(u64),
    #[error("item {position} of the {feed} feed is not the journal's")]
    Feed { feed: &'static str, position: usize },
    #[error("the cluster did not serve again after the faults had ended")]
    Stuck,
}
