//! Executes a journal again, to check it or to find how things stood after any entry.

use std::path::Path;

use bytes::Bytes;
use tamarack_machine::{Chain, EntryError, Machine, Sealed};

use super::{JournalReader, RecordInput, checkpoints, first_entry, segment_path, segments};
use crate::{AtPath, Result, StoreError, ensure};

/// Why an entry does not give the record that a journal has for it.
#[derive(Debug, thiserror::Error)]
pub enum Mismatch {
    /// It cannot be applied.
    #[error(transparent)]
    Unusable(#[from] EntryError),
    /// It gives this record instead.
    #[error("it is not what its commands give")]
    Gives(Bytes),
}

/// Executes the entry of the machine's next record, which must give that record.
pub fn replay_record(machine: &mut Machine, stored: &Sealed) -> Result<(), Mismatch> {
    let RecordInput { log_index, entry } = RecordInput::of(&stored.record);
    let replayed = machine.replay_expecting(log_index, &entry, stored)?;
    if replayed.after == stored.after { Ok(()) } else { Err(Mismatch::Gives(replayed.record)) }
}

/// The chain after entry `entries`, if the journal reaches it and has not been pruned beyond it.
pub fn chain_at(folder: &Path, entries: u64) -> Result<Option<Chain>> {
    let next = entries.saturating_add(1);
    if next < first_entry(folder)? {
        return Ok(None);
    }
    Ok(Some(JournalReader::open(folder, next)?.chain()).filter(|chain| chain.entries == entries))
}

/// The machine after entry `entries`, replayed from the nearest sound checkpoint. Each entry on the
/// way must give the record that the journal has.
pub fn state_at(folder: &Path, entries: u64) -> Result<Machine> {
    let mut machine = nearest_state(folder, entries)?;
    let mut reader = JournalReader::open(folder, machine.chain().entries + 1)?;
    let follows = reader.chain() == machine.chain();
    ensure!(follows, reader.fault("does not follow from the state kept before it"));
    while machine.chain().entries < entries {
        // Made before reading, so that it names this entry and not the next.
        let wrong = reader.fault("is not what its commands give");
        replay_record(&mut machine, &reader.read_known()?).map_err(|_| wrong)?;
    }
    Ok(machine)
}

/// Gives a copy of a journal the checkpoints that were not sent with it: one before a segment,
/// once `spacing` bytes and twice the last one's size have gone by. `progress` is told of each entry
/// reached.
pub fn add_checkpoints(folder: &Path, spacing: u64, mut progress: impl FnMut(u64)) -> Result {
    let latest = checkpoints::latest(folder)?;
    let (mut bytes, mut due) = (0, spacing);
    for first in segments(folder)?.into_iter().filter(|&first| first > latest) {
        if bytes >= due {
            let state = state_at(folder, first - 1)?.freeze().encode();
            checkpoints::write(folder, first - 1, &state)?;
            (bytes, due) = (0, spacing.max(2 * state.len() as u64));
        }
        let path = segment_path(folder, first);
        bytes += path.metadata().at(&path)?.len();
        progress(first);
    }
    Ok(())
}

fn nearest_state(folder: &Path, entries: u64) -> Result<Machine> {
    let base = checkpoints::base(folder)?;
    if let Some(base) = base.filter(|&base| base > entries) {
        return Err(StoreError::Pruned { first_entry: base + 1 });
    }
    let usable = |&at: &u64| at <= entries && Some(at) > base;
    for at in checkpoints::list(folder)?.into_iter().rev().filter(usable) {
        match checkpoints::restore(folder, at) {
            Ok(machine) => return Ok(machine),
            // A checkpoint only saves time, so an older one or the base will do.
            Err(error) => tracing::warn!(%error, "passing over a checkpoint"),
        }
    }
    base.map_or_else(|| Ok(Machine::new()), |base| checkpoints::restore(folder, base))
}
