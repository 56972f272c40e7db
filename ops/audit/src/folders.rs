//! Where a journal is, and where a copy of its secrets may go.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tamarack_store::journal::JournalReader;
use tamarack_store::journal_folder;
use tempfile::TempDir;

use crate::error::{AuditError, Result};

/// The journal's own folder under `root`.
pub(crate) fn folder_of(root: &Path) -> Result<PathBuf> {
    let folder = journal_folder(root);
    if folder.is_dir() {
        return Ok(folder);
    }
    Err(AuditError::NoJournal { path: root.to_owned(), nearby: nearby(root) })
}

/// A folder just above or below `path` that has a journal.
fn nearby(path: &Path) -> Option<PathBuf> {
    let children = fs::read_dir(path).ok()?.flatten().map(|child| child.path());
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty()).map(Path::to_owned);
    let has_journal = |root: &PathBuf| journal_folder(root).is_dir();
    children.filter(has_journal).min().or(parent.filter(has_journal))
}

pub(crate) fn last_entry(folder: &Path) -> Result<u64> {
    Ok(JournalReader::open(folder, u64::MAX)?.chain().entries)
}

/// A temporary folder that only its owner can read, as befits hidden orders and seeds.
pub(crate) fn private_folder(parent: &Path) -> io::Result<TempDir> {
    tempfile::Builder::new()
        .prefix(".tamarack-audit-")
        .permissions(fs::Permissions::from_mode(0o700))
        .tempdir_in(parent)
}
