//! What can go wrong on disk. Every error names its file.

use std::io;
use std::path::{Path, PathBuf};

use crate::FORMAT_VERSION;

pub(crate) type Result<T = (), E = StoreError> = std::result::Result<T, E>;

/// A failure to read or write a node's data.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The operating system refused.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What it said.
        cause: io::Error,
    },
    /// Another process has the data folder.
    #[error("{} is in use by another process; stop that one or choose another folder", .0.display())]
    Locked(PathBuf),
    /// A file was written by a newer build.
    #[error(
        "{} has format version {found}, and this build reads up to {FORMAT_VERSION}; use a newer \
         build", path.display()
    )]
    UnknownFormat {
        /// The file.
        path: PathBuf,
        /// Its version.
        found: u32,
    },
    /// A file does not hold what was written to it.
    #[error("{} is damaged: {cause}", path.display())]
    Damaged {
        /// The file or folder.
        path: PathBuf,
        /// How that shows.
        cause: String,
    },
    /// The folder's history was found to differ from its cluster's.
    #[error("the node in {} has diverged: {divergence}; keep the folder as evidence, and start the node on an empty one", path.display())]
    Diverged {
        /// The data folder.
        path: PathBuf,
        /// Where its history differs.
        divergence: String,
    },
    /// A folder is not fit for what was asked of it.
    #[error("{} {problem}", path.display())]
    Unsuitable {
        /// The folder.
        path: PathBuf,
        /// Why not, and what to do.
        problem: String,
    },
    /// What was asked for is no longer in this journal.
    #[error("this journal starts at entry {first_entry}; what came before is in an archive")]
    Pruned {
        /// The first entry that it has.
        first_entry: u64,
    },
    /// An entry of the journal is changed, missing or out of place.
    #[error("journal entry {number} {fault} ({}, byte {offset})", path.display())]
    Journal {
        /// The first entry that cannot be trusted.
        number: u64,
        /// What is wrong with it.
        fault: &'static str,
        /// Its segment.
        path: PathBuf,
        /// Where in the segment it starts.
        offset: u64,
    },
}

impl StoreError {
    /// The failure inside an I/O error that was made from one.
    pub fn within(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    /// Whether it shows that what a file holds is wrong, rather than that it could not be read.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Damaged { .. } | Self::Journal { .. })
    }

    /// Sorts the failure of a library that reads our files. The system gives these kinds to no
    /// failure of a disk; decoders give them to bytes that are wrong or too few.
    pub(crate) fn reading(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => damaged(path, cause),
            _ => Self::Io { path: path.to_owned(), cause },
        }
    }

    pub(crate) fn journal(number: u64, fault: &'static str, (path, offset): (&Path, u64)) -> Self {
        Self::Journal { number, fault, path: path.to_owned(), offset }
    }

    pub(crate) fn check_format(path: &Path, found: u32) -> Result<(), Self> {
        let known = (1..=FORMAT_VERSION).contains(&found);
        known.then_some(()).ok_or_else(|| Self::UnknownFormat { path: path.to_owned(), found })
    }
}

impl From<StoreError> for io::Error {
    fn from(error: StoreError) -> Self {
        Self::other(error)
    }
}

pub(crate) fn damaged(path: &Path, cause: impl ToString) -> StoreError {
    StoreError::Damaged { path: path.to_owned(), cause: cause.to_string() }
}

pub(crate) fn unsuitable(path: &Path, problem: impl ToString) -> StoreError {
    StoreError::Unsuitable { path: path.to_owned(), problem: problem.to_string() }
}

/// Returns `$error` unless `$condition` holds.
macro_rules! ensure {
    ($condition:expr, $error:expr) => {
        if !$condition {
            return Err($error);
        }
    };
}
pub(crate) use ensure;

/// Adds the path to an I/O error.
pub(crate) trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| StoreError::Io { path: path.to_owned(), cause })
    }
}
