//! Checks the hash chain, executes every entry again, and compares every event and kept state.
//!
//! The chain finds careless changes. Executing again also finds those of somebody who took the
//! trouble to recompute the chain, unless the new events are what the new commands really give.
//! Only a head that was published, or another replica, finds those.

mod interval;
mod replicas;
mod snapshots;

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::Serialize;
use tamarack_engine::Seed;
use tamarack_machine::Hash;
use tamarack_proto::v1::event::Kind;
use tamarack_store::journal::{self, checkpoints};

use self::interval::Verifier;
pub use self::replicas::{Agreement, compare};
use crate::error::{AuditError, Result};
use crate::folders::{folder_of, last_entry};
use crate::journal::Progress;
use crate::parallel;

const PROGRESS_BYTES: u64 = 1 << 20;

/// What a sound journal holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Verified {
    /// The number of its first entry. Above 1, the state before it was taken as given.
    pub first_entry: u64,
    /// The number of its last entry.
    #[serde(rename = "last_entry")]
    pub entries: u64,
    /// The commands in it, resends included.
    pub commands: u64,
    /// The events that they produced.
    pub events: u64,
    /// The snapshots and checkpoints that were found equal to the replayed state.
    pub states: u64,
    /// The days whose revealed seed has the hash that was published at their start.
    pub seeds: u64,
    /// The last entry for which one of the given chain heads vouches.
    pub vouched_through: Option<u64>,
    /// The hash that stands for all of it.
    #[serde(skip)]
    pub chain_head: Hash,
    /// Bytes after the last whole entry: a write under way, or one that a crash cut short.
    pub unfinished_bytes: u64,
}

/// Verifies the node's folder, backup or archive at `root`. The node may be running.
pub fn verify(root: &Path, progress: impl Fn(Progress) + Sync) -> Result<Verified> {
    verify_against(root, &[], progress)
}

/// The same, and each of the published `heads` must be a point of its chain.
pub fn verify_against(
    root: &Path,
    heads: &[Hash],
    progress: impl Fn(Progress) + Sync,
) -> Result<Verified> {
    let folder = folder_of(root)?;
    let base = checkpoints::base(&folder)?.unwrap_or(0);
    // A node writes its journal before a state, so the states are listed before the end is found.
    let mut snapshots = snapshots::read(root)?;
    // One from before the base cannot be replayed to.
    snapshots.retain(|snapshot| snapshot.after >= base);
    let mut starts = vec![base];
    starts.extend(checkpoints::list(&folder)?.into_iter().filter(|&after| after > base));
    // Damage near the end must wait its turn, for there may be an earlier fault.
    let end = last_entry(&folder).unwrap_or(u64::MAX);

    let size = |&first| journal::segment_path(&folder, first).metadata().map_or(0, |it| it.len());
    let (total, done) = (journal::segments(&folder)?.iter().map(size).sum(), AtomicU64::new(0));
    let replayed = &|bytes| {
        let before = done.fetch_add(bytes, Relaxed);
        // Records can be tiny, and reporting progress takes a lock.
        if before / PROGRESS_BYTES != (before + bytes) / PROGRESS_BYTES {
            progress(Progress { done: before + bytes, total });
        }
    };
    // Intervals are checked side by side. Each starts from a checkpoint that the one before proves.
    let indexes = Vec::from_iter(0..starts.len());
    let verifier = Verifier { folder: &folder, starts, end, snapshots, heads, replayed };
    let check = |&index: &usize| verifier.check(index);
    let intervals = parallel::map(parallel::REPLAYS_MAX, &indexes, check, Result::is_err);

    let mut verified = Verified { first_entry: base + 1, ..Default::default() };
    let (mut seed_hashes, mut found) = (HashMap::new(), Vec::new());
    // In order, so that the fault which is returned is the first.
    for interval in intervals {
        let interval = interval?;
        verified.seeds += check_seeds(&interval.days, &mut seed_hashes)?;
        verified.commands += interval.commands;
        verified.events += interval.events;
        verified.states += interval.states;
        verified.unfinished_bytes = interval.unfinished_bytes;
        (verified.entries, verified.chain_head) = (interval.end.entries, interval.end.head);
        found.extend(interval.heads);
    }
    if let Some(&head) = heads.iter().find(|&&head| found.iter().all(|it| it.head != head)) {
        return Err(AuditError::UnknownHead { head, first: base + 1, last: verified.entries });
    }
    // A head covers all that came before it, so the latest vouches for the most.
    verified.vouched_through = found.iter().map(|chain| chain.entries).max();
    Ok(verified)
}

/// Returns how many seeds were checked. `published` holds the hash of each day that has not ended.
fn check_seeds(days: &[(u64, Kind)], published: &mut HashMap<String, Vec<u8>>) -> Result<u64> {
    let mut count = 0;
    for (number, event) in days {
        match event {
            Kind::DayStarted(day) => _ = published.insert(day.date.clone(), day.seed_hash.to_vec()),
            Kind::DayEnded(day) => {
                // A journal that was pruned may lack the start of its first day.
                let Some(hash) = published.remove(&day.date) else { continue };
                if !day.seed[..].try_into().is_ok_and(|seed| Seed(seed).hash()[..] == hash) {
                    let fault = format!("the seed of {} is not the one it began with", day.date);
                    return Err(AuditError::wrong(*number, fault));
                }
                count += 1;
            }
            _ => {}
        }
    }
    Ok(count)
}
