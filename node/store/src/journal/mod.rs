//! The journal: every committed entry with its events, hash-chained, in segment files.
//!
//! It only grows at its end, so it can be read while its node writes. The layout is in `format`.
//! Checkpoints beside the segments let a replay start part-way, and stand for what was pruned.

pub mod checkpoints;
mod format;
mod reader;
mod record;
mod replay;
mod transfer;
mod writer;

use std::path::{Path, PathBuf};

pub use reader::JournalReader;
pub use record::RecordInput;
pub use replay::{Mismatch, add_checkpoints, chain_at, replay_record, state_at};
pub use transfer::{JournalReceiver, JournalSender, Received};
pub use writer::JournalWriter;

use tamarack_machine::Sealed;

use crate::{Result, files};

const EXTENSION: &str = "journal";

/// The number of each segment's first entry, lowest first.
pub fn segments(folder: &Path) -> Result<Vec<u64>> {
    files::numbers(folder, EXTENSION)
}

/// The segment whose first entry is `first_number`.
pub fn segment_path(folder: &Path, first_number: u64) -> PathBuf {
    files::numbered(folder, first_number, EXTENSION)
}

/// The number of the first entry that the journal should have: 1, unless it was pruned or is an
/// archive. Its base then says so, and a journal that has merely lost its first segments fails.
pub fn first_entry(folder: &Path) -> Result<u64> {
    Ok(checkpoints::base(folder)?.map_or(1, |entries| entries.saturating_add(1)))
}

/// Deletes the segments that end by entry `through`, and returns the first entry that is left. The
/// journal may be growing meanwhile.
pub fn prune(folder: &Path, through: u64) -> Result<u64> {
    // Only whole segments go, so the journal then starts with the one that holds the next entry.
    let kept = segments(folder)?.into_iter().rfind(|&first| first <= through.saturating_add(1));
    if let Some(first) = kept
        && first > first_entry(folder)?
    {
        let state = state_at(folder, first - 1)?.freeze().encode();
        checkpoints::write_base(folder, first - 1, &state)?;
    }
    remove_before_base(folder)
}

/// Once the base is written nothing reads these, so a crash part-way does no harm.
fn remove_before_base(folder: &Path) -> Result<u64> {
    let first = first_entry(folder)?;
    files::remove_range(folder, EXTENSION, ..first)?;
    Ok(first)
}

/// The last record that can be read of the newest segment that has any.
pub(crate) fn last_record(folder: &Path) -> Result<Option<Sealed>> {
    if !files::exists(folder)? {
        return Ok(None);
    }
    let (first_entry, mut last) = (first_entry(folder)?, None);
    for first in segments(folder)?.into_iter().rev().take_while(|&first| first >= first_entry) {
        let read = JournalReader::open(folder, first).and_then(|mut reader| {
            while let Some(sealed) = reader.read()? {
                last = Some(sealed);
            }
            Ok(())
        });
        match read {
            // Opening the journal for writing mends damage or reports it.
            Err(error) if !error.is_damage() => return Err(error),
            _ if last.is_some() => break,
            _ => {}
        }
    }
    Ok(last)
}
