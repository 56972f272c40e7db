//! Finds how things stood after any entry.

use std::path::Path;

use tamarack_machine::{Chain, Machine};

use super::{JournalReader, RecordInput, checkpoints, first_entry};
use crate::StoreError;

/// The chain after entry `entries`, if the journal reaches it and has not been pruned beyond it.
pub fn chain_at(folder: &Path, entries: u64) -> Result<Option<Chain>, StoreError> {
    let next = entries.saturating_add(1);
    if next < first_entry(folder)? {
        return Ok(None);
    }
    Ok(Some(JournalReader::open(folder, next)?.chain()).filter(|chain| chain.entries == entries))
}

/// The machine after entry `entries`, replayed from the nearest sound checkpoint. Each entry on the
/// way must give the record that the journal has.
pub fn state_at(folder: &Path, entries: u64) -> Result<Machine, StoreError> {
    let mut machine = nearest_state(folder, entries)?;
    let mut reader = JournalReader::open(folder, machine.chain().entries + 1)?;
    if reader.chain() != machine.chain() {
        return Err(reader.fault("does not follow from the state kept before it"));
    }
    while machine.chain().entries < entries {
        let wrong = reader.fault("is not what its commands give");
        let stored = reader.read_known()?;
        let RecordInput { log_index, entry } = RecordInput::of(&stored.record);
        if !machine.replay(log_index, entry).is_ok_and(|replayed| replayed.after == stored.after) {
            return Err(wrong);
        }
    }
    Ok(machine)
}

fn nearest_state(folder: &Path, entries: u64) -> Result<Machine, StoreError> {
    let base = checkpoints::base(folder)?;
    if let Some(base) = base.filter(|&base| base > entries) {
        return Err(StoreError::Pruned { first_entry: base + 1 });
    }
    let usable = |&at: &u64| at <= entries && Some(at) > base;
    for at in checkpoints::list(folder)?.into_iter().rev().filter(usable) {
        match checkpoints::restore(folder, at) {
            Ok(machine) => return Ok(machine),
            Err(error) => tracing::warn!(%error, "passing over a checkpoint"),
        }
    }
    base.map_or_else(|| Ok(Machine::new()), |base| checkpoints::restore(folder, base))
}
