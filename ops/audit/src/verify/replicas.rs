//! Compares two journals that should hold the same history.

use std::path::Path;

use tamarack_store::journal::{chain_at, state_at};

use super::Verified;
use super::snapshots::StoredState;
use crate::error::{AuditError, Result};
use crate::folders::folder_of;

/// How far two journals agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    /// They hold the same history up to this entry, which is the last of one of them.
    Through(u64),
    /// One starts after the other ends, so nothing can be compared.
    NoOverlap,
}

/// Compares two verified journals, each given with its folder. If one starts from a base, that must
/// be the state which the other gives.
pub fn compare(one: (&Path, &Verified), other: (&Path, &Verified)) -> Result<Agreement> {
    let (earlier, later) =
        if one.1.first_entry <= other.1.first_entry { (one, other) } else { (other, one) };
    let (base, end) = (later.1.first_entry - 1, one.1.entries.min(other.1.entries));
    if base > end {
        return Ok(Agreement::NoOverlap);
    }
    let folders = [folder_of(earlier.0)?, folder_of(later.0)?];
    let agree = |entries| {
        Result::<_>::Ok(chain_at(&folders[0], entries)? == chain_at(&folders[1], entries)?)
    };
    if !agree(end)? {
        // Chains that have parted never meet again, so a binary search finds where they part.
        let (mut low, mut high) = (base, end);
        while low < high {
            let middle = low + (high - low) / 2;
            if agree(middle)? { low = middle + 1 } else { high = middle }
        }
        // Before its base, one of the two has no entries to compare.
        let or_before = if low == base { "or one before it " } else { "" };
        let (one, other) = (one.0.display(), other.0.display());
        let fault = format!("{or_before}differs between {one} and {other}");
        return Err(AuditError::Wrong { number: low, fault });
    }
    if base > 0 {
        // Chain heads cover entries, not states, so only the other journal can vouch for a base.
        StoredState::checkpoint(&folders[1], base)?.check(&mut state_at(&folders[0], base)?)?;
    }
    Ok(Agreement::Through(end))
}
