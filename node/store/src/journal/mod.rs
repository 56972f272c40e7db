//! The journal: every committed entry with its events, hash-chained, in segment files.
//!
//! It only grows at its end, so it can be read while its node writes. The layout is in `format`.
//! Checkpoints beside the segments let a replay start part-way, and stand for what was pruned.

pub mod checkpoints;
mod format;
mod pruning;
mod reader;
mod record;
mod replay;
mod transfer;
mod writer;

use std::path::{Path, PathBuf};

pub use pruning::prune;
pub use reader::JournalReader;
pub use record::RecordInput;
pub use replay::{Mismatch, add_checkpoints, chain_at, replay_record, state_at};
pub use transfer::{JournalReceiver, JournalSender, Received};
pub use writer::JournalWriter;

use tamarack_machine::Sealed;

use crate::{StoreError, files};

const EXTENSION: &str = "journal";

/// The number of each segment's first entry, lowest first.
pub fn segments(folder: &Path) -> Result<Vec<u64>, StoreError> {
    files::numbers(folder, EXTENSION)
}

/// The segment whose first entry is `first_number`.
pub fn segment_path(folder: &Path, first_number: u64) -> PathBuf {
    files::numbered(folder, first_number, EXTENSION)
}

/// The number of the first entry that the journal should have: 1, unless it was pruned or is an
/// archive. Its base then says so, and a journal that has merely lost its first segments fails.
pub fn first_entry(folder: &Path) -> Result<u64, StoreError> {
    Ok(checkpoints::base(folder)?.map_or(1, |entries| entries.saturating_add(1)))
}

/// The last record that can be read of the newest segment that has any.
pub(crate) fn last_record(folder: &Path) -> Result<Option<Sealed>, StoreError> {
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
