//! Where a journal is, which day an archive holds, and where a copy of secrets may go.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use tamarack_store::journal::JournalReader;
use tamarack_store::journal_folder;
use tempfile::TempDir;

use crate::error::{AuditError, Result};

/// Names an archive's day, since its first and last entries may hold parts of others.
pub(crate) const DAY_FILE: &str = "day";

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

/// The date of the archive at `root`, if it is one.
pub(crate) fn archive_date(root: &Path) -> Option<String> {
    let path = root.join(DAY_FILE);
    // The folder may be forged, and a pipe or a huge file must not be read.
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= 64)?;
    Some(fs::read_to_string(path).ok()?.trim().to_owned())
}

pub(crate) fn last_entry(folder: &Path) -> Result<u64> {
    Ok(JournalReader::open(folder, u64::MAX)?.chain().entries)
}

/// A temporary folder that only its owner can read, as befits hidden orders and seeds.
pub(crate) fn private_folder(parent: &Path) -> io::Result<TempDir> {
    let owner_only = fs::Permissions::from_mode(0o700);
    tempfile::Builder::new().prefix(".tamarack-audit-").permissions(owner_only).tempdir_in(parent)
}
