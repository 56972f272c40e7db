//! Why an audit stops.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use tamarack_store::StoreError;

pub(crate) type Result<T, E = AuditError> = std::result::Result<T, E>;

/// A fault in the record, or a question that it cannot answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuditError {
    /// There is nothing to audit.
    #[error(
        "{} has no journal; name a node's data folder, a backup or an archive{}",
        path.display(),
        nearby.as_ref().map(|it| format!(", such as {}", it.display())).unwrap_or_default()
    )]
    NoJournal {
        /// The folder that was named.
        path: PathBuf,
        /// One next to it that has a journal.
        nearby: Option<PathBuf>,
    },
    /// The question names a day, symbol or order that is not there, or makes no sense.
    #[error("{0}")]
    BadQuestion(String),
    /// The journal cannot be read, or its chain is broken.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// Its chain is sound, but an entry is not what it must be.
    #[error("journal entry {number} {fault}")]
    Wrong {
        /// The first such entry.
        number: u64,
        /// How that shows.
        fault: String,
    },
    /// A snapshot, checkpoint or base is not what the journal gives.
    #[error("{} is not the state that replaying to entry {after} gives", path.display())]
    WrongState {
        /// Its file or folder.
        path: PathBuf,
        /// The entry after which it claims to stand.
        after: u64,
    },
    /// A published chain head is nowhere in the journal's chain.
    #[error(
        "chain head {head} is not among those of entries {first} to {last}: the journal was cut \
         off or rewritten, or the head is of another time or cluster"
    )]
    UnknownHead {
        /// The head.
        head: tamarack_machine::Hash,
        /// The journal's first entry.
        first: u64,
        /// Its last.
        last: u64,
    },
    /// A result cannot be written.
    #[error("cannot write the result")]
    Output(#[from] io::Error),
}

impl AuditError {
    /// The first entry that cannot be trusted, if the fault is in one.
    pub fn entry(&self) -> Option<u64> {
        match self {
            Self::Wrong { number, .. } => Some(*number),
            Self::Store(StoreError::Journal { number, .. }) => Some(*number),
            _ => None,
        }
    }

    /// Whether the fault lies in what was asked, and not in the record.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::NoJournal { .. } | Self::BadQuestion(_))
    }

    pub(crate) fn wrong(number: u64, cause: impl Display) -> Self {
        Self::Wrong { number, fault: format!("is wrong: {cause}") }
    }
}

pub(crate) fn bad_question(cause: impl ToString) -> AuditError {
    AuditError::BadQuestion(cause.to_string())
}

pub(crate) fn wrong_at<E: Display>(number: u64) -> impl FnOnce(E) -> AuditError {
    move |cause| AuditError::wrong(number, cause)
}

pub(crate) fn at_path(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> AuditError {
    |cause| StoreError::Io { path: path.into(), cause }.into()
}
