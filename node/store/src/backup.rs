//! A copy of a cluster's journal in a folder of its own: a backup, or an archive of old days.
//!
//! The journal is all that a cluster needs to start again, and it only grows. So a copy is brought
//! up to date by adding what it lacks.

use std::fs::File;
use std::path::{Path, PathBuf};

use tamarack_machine::Chain;

use crate::folder::identity_path;
use crate::journal::{self, JournalWriter, Received};
use crate::{Result, ensure, files, journal_folder, unsuitable};

/// A copy that is being added to.
pub struct Backup {
    root: PathBuf,
    writer: JournalWriter,
    _lock: File,
}

impl Backup {
    /// Creates the copy, or opens it at its end.
    pub fn open(root: &Path) -> Result<Self> {
        let is_node = files::exists(&identity_path(root))?;
        ensure!(!is_node, unsuitable(root, "is a node's data folder; name another for the copy"));
        files::create_folder(root)?;
        let (_lock, folder) = (files::lock(root)?, journal_folder(root));
        files::create_folder(&folder)?;
        // Each segment was fsynced before the next began, so only the last can be torn.
        let last_segment = journal::segments(&folder)?.pop();
        let synced =
            last_segment.map(|first| journal::chain_at(&folder, first - 1)).transpose()?.flatten();
        let writer = JournalWriter::open(&folder, synced.unwrap_or_default())?;
        Ok(Self { root: root.to_owned(), writer, _lock })
    }

    /// The chain up to the last record that it has.
    pub fn end(&self) -> Chain {
        self.writer.chain()
    }

    /// Fails unless a journal that is sent from `start` on would continue this copy.
    pub fn expect(&self, start: Chain) -> Result {
        let problem = match self.end() {
            end if end.entries == 0 || end == start => return Ok(()),
            end if end.entries < start.entries => {
                "ends before the cluster's journal, which has been pruned, now starts"
            }
            _ => "holds another history than the cluster's, as after a restore",
        };
        Err(unsuitable(&self.root, format!("{problem}; keep it, and name a new folder")))
    }

    /// Adds what has arrived.
    pub fn add(&mut self, part: &Received) -> Result {
        self.writer.receive(part)
    }

    /// Makes the copy durable, and returns its end.
    pub fn finish(mut self) -> Result<Chain> {
        self.writer.sync().map(|()| self.writer.chain())
    }
}
