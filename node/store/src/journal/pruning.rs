//! Deletes the start of a journal, and leaves a base in its place.

use std::fs;
use std::path::Path;

use super::{checkpoints, first_entry, segment_path, segments, state_at};
use crate::StoreError;
use crate::error::AtPath;

/// Deletes the segments that end by entry `through`, and returns the first entry that is left. The
/// journal may be growing meanwhile.
pub fn prune(folder: &Path, through: u64) -> Result<u64, StoreError> {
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
pub(super) fn remove_before_base(folder: &Path) -> Result<u64, StoreError> {
    let first = first_entry(folder)?;
    for old in segments(folder)?.into_iter().filter(|&old| old < first) {
        let path = segment_path(folder, old);
        fs::remove_file(&path).at(&path)?;
    }
    Ok(first)
}
