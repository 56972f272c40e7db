//! The machine's state after an entry, in a file named for that entry.
//!
//! A `.base` is where a pruned journal or an archive starts. A `.checkpoint` only saves time, since
//! replaying gives the same bytes.

use std::fs;
use std::path::{Path, PathBuf};

use tamarack_machine::Machine;

use super::format;
use crate::{AtPath, Result, StoreError, damaged, ensure, files};

/// The least journal that lies between two checkpoints.
pub const SPACING_BYTES: u64 = 32 << 20;

const BASE: &str = "base";
pub(super) const CHECKPOINT: &str = "checkpoint";

/// The entry after which each checkpoint stands, lowest first. The base is not among them.
pub fn list(folder: &Path) -> Result<Vec<u64>> {
    files::numbers(folder, CHECKPOINT)
}

/// The entry after which the base stands, if there is one.
pub fn base(folder: &Path) -> Result<Option<u64>> {
    Ok(files::numbers(folder, BASE)?.pop())
}

/// The entry after which the newest checkpoint or base stands, or zero.
pub(super) fn latest(folder: &Path) -> Result<u64> {
    Ok(list(folder)?.pop().max(base(folder)?).unwrap_or(0))
}

/// The file that holds the state after entry `entries`: the base, or else a checkpoint.
pub fn path(folder: &Path, entries: u64) -> PathBuf {
    let base = files::numbered(folder, entries, BASE);
    match base.try_exists() {
        Ok(false) => base.with_extension(CHECKPOINT),
        // Whoever reads it is told why it cannot be looked at.
        Ok(true) | Err(_) => base,
    }
}

/// The encoded state after entry `entries`, checked against its hash.
pub fn read(folder: &Path, entries: u64) -> Result<Vec<u8>> {
    let path = path(folder, entries);
    let (version, state) = format::decode_state(fs::read(&path).at(&path)?)
        .ok_or_else(|| damaged(&path, "it does not match its hash"))?;
    StoreError::check_format(&path, version)?;
    Ok(state)
}

/// The machine after entry `entries`.
pub fn restore(folder: &Path, entries: u64) -> Result<Machine> {
    let (state, path) = (read(folder, entries)?, path(folder, entries));
    let machine = Machine::restore(&state).map_err(|error| damaged(&path, error))?;
    let is_named_for = machine.chain().entries == entries;
    ensure!(is_named_for, damaged(&path, "it is not of the entry that it is named for"));
    Ok(machine)
}

/// Keeps `state`, which stands after entry `entries`, as a checkpoint.
pub fn write(folder: &Path, entries: u64, state: &[u8]) -> Result {
    files::replace(&files::numbered(folder, entries, CHECKPOINT), &format::encode_state(state))
}

/// The same, if so much has been journalled since the last that it is worth its room.
pub fn offer(folder: &Path, entries: u64, state: &[u8]) -> Result {
    let (last, mut bytes) = (latest(folder)?, 0);
    for first in super::segments(folder)?.into_iter().filter(|&first| first > last) {
        let segment = super::segment_path(folder, first);
        // It may have been pruned since it was listed.
        bytes += files::if_found(segment.metadata()).at(&segment)?.map_or(0, |file| file.len());
    }
    // Checkpoints then take at most half as much room as the journal, however large the book.
    let is_due = bytes >= SPACING_BYTES.max(2 * state.len() as u64);
    if is_due { write(folder, entries, state) } else { Ok(()) }
}

/// Removes a checkpoint.
pub fn remove(folder: &Path, entries: u64) -> Result {
    files::remove(&files::numbered(folder, entries, CHECKPOINT))
}

/// Makes `state` the base, and removes the states before it.
pub(super) fn write_base(folder: &Path, entries: u64, state: &[u8]) -> Result {
    files::replace(&files::numbered(folder, entries, BASE), &format::encode_state(state))?;
    // Only once the new base is durable, or a crash could leave the journal with none.
    files::remove_range(folder, BASE, ..entries)?;
    files::remove_range(folder, CHECKPOINT, ..=entries)
}
