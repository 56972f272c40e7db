//! Why a service did not do what it was asked. Each adapter maps these in one table.

use std::io;

use tamarack_codec::FieldError;
use tamarack_codec::requests::Malformed;
use tamarack_machine::Refusal;
use tamarack_proto::errors::reason;
use tamarack_store::StoreError;

use crate::health::{DISPUTED, Health};

/// A `sequence` is that of the command at fault, if it came in a session.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("this node is not the leader; {}", advice(.leader))]
    NotLeader { leader: Option<String> },
    #[error("this node has stopped trading: {DISPUTED}; {}", advice(.leader))]
    Disputed { leader: Option<String> },
    #[error("outcome unknown: this node lost its majority, so resend unchanged; {}", advice(.leader))]
    OutcomeUnknown { leader: Option<String> },
    #[error("this node is starting, stopping or cut off; try another")]
    NotReady,
    #[error("{0}; pause, then resend")]
    Overloaded(String),
    #[error("the broker is over its limit of commands a second; pause, then resend")]
    RateLimited { sequence: Option<u64> },
    #[error("{0}")]
    Unauthenticated(&'static str),
    #[error("{problem}")]
    Forbidden { problem: String, sequence: Option<u64> },
    #[error("{fault}")]
    Malformed { fault: FieldError, sequence: Option<u64> },
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    DiskFull(&'static str),
    #[error(
        "this is not the cluster that answered before: it may have been restored from a backup, \
         so connect afresh and check your open orders"
    )]
    OtherCluster,
    #[error("this node does not have the rest of that answer; ask again from the first page")]
    PageExpired,
    #[error("{0}")]
    UnsafeChange(String),
    #[error("{0}")]
    IncompleteChange(String),
    #[error(
        "this node's journal no longer reaches back so far; the rest is in the operator's archive"
    )]
    Pruned,
    #[error("this node cannot read its journal; try another")]
    JournalUnreadable,
    #[error("the feed was not being read; resume from sequence {resume_from}")]
    SlowReader { resume_from: u64 },
    /// The request was logged, and the machine did not let it reach the market.
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Io(#[from] io::Error),
}

fn advice(leader: &Option<String>) -> String {
    match leader {
        Some(leader) => format!("the leader is at {leader}"),
        None => "no leader is known, so try again shortly".to_owned(),
    }
}

impl Error {
    pub fn malformed(field: &str, problem: impl Into<String>) -> Self {
        FieldError::new(field, problem).into()
    }

    pub fn forbidden(problem: impl Into<String>) -> Self {
        Self::Forbidden { problem: problem.into(), sequence: None }
    }

    pub(super) fn not_leader(health: &Health) -> Self {
        let leader = other_leader(health);
        if health.is_disputed() { Self::Disputed { leader } } else { Self::NotLeader { leader } }
    }

    pub(super) fn outcome_unknown(health: &Health) -> Self {
        Self::OutcomeUnknown { leader: other_leader(health) }
    }

    /// Which file is at fault is the operator's business, not the caller's.
    pub(super) fn unreadable(error: io::Error) -> Self {
        if let Some(StoreError::Pruned { .. }) = StoreError::within(&error) {
            return Self::Pruned;
        }
        tracing::warn!(%error, "cannot read the journal");
        Self::JournalUnreadable
    }

    /// The same error, blamed on a session's command.
    pub(super) fn at_command(mut self, number: u64) -> Self {
        if let Self::Forbidden { sequence, .. } | Self::Malformed { sequence, .. } = &mut self {
            *sequence = Some(number);
        }
        self
    }

    /// The reason that programs act on, in every protocol. A failure of the node's own has none.
    pub fn reason(&self) -> Option<&'static str> {
        Some(match self {
            Self::NotLeader { .. } | Self::Disputed { .. } => reason::NOT_LEADER,
            Self::OutcomeUnknown { .. } => reason::OUTCOME_UNKNOWN,
            Self::NotReady | Self::JournalUnreadable | Self::Refused(Refusal::NotFounded) => {
                reason::NOT_READY
            }
            Self::Overloaded(_) => reason::OVERLOADED,
            Self::RateLimited { .. } => reason::RATE_LIMITED,
            Self::Unauthenticated(_) | Self::Refused(Refusal::Revoked) => reason::BAD_TOKEN,
            Self::Forbidden { .. } => reason::FORBIDDEN,
            Self::Malformed { .. } | Self::Refused(Refusal::Meaningless) => reason::MALFORMED,
            Self::NotFound(_) => reason::NOT_FOUND,
            Self::DiskFull(_) => reason::DISK_FULL,
            Self::OtherCluster => reason::OTHER_CLUSTER,
            Self::PageExpired => reason::PAGE_EXPIRED,
            Self::UnsafeChange(_) => reason::UNSAFE_CHANGE,
            Self::Pruned => reason::PRUNED,
            Self::SlowReader { .. } => reason::SLOW_READER,
            Self::Refused(Refusal::UnknownSession) => reason::UNKNOWN_SESSION,
            Self::Refused(Refusal::SessionTakenOver) => reason::SESSION_TAKEN_OVER,
            Self::Refused(Refusal::Gap { .. }) => reason::SEQUENCE_GAP,
            Self::Refused(Refusal::OutcomeForgotten { .. }) => reason::OUTCOME_FORGOTTEN,
            Self::Refused(Refusal::RequestIdReused) => reason::REQUEST_ID_REUSED,
            Self::IncompleteChange(_) | Self::Io(_) => return None,
        })
    }
}

impl From<Malformed> for Error {
    fn from(Malformed { error, sequence }: Malformed) -> Self {
        Self::Malformed { fault: error, sequence }
    }
}

impl From<FieldError> for Error {
    fn from(fault: FieldError) -> Self {
        Self::Malformed { fault, sequence: None }
    }
}

/// A leader that takes no commands must not send its callers back to itself.
fn other_leader(health: &Health) -> Option<String> {
    let address = health.consensus.leader()?.client_address;
    (address != health.consensus.config.client_address()).then_some(address)
}
