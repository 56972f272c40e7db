//! Checks the hash chain, executes every entry again, and compares every event and kept state.
//!
//! The chain finds careless changes. Executing again also finds those of somebody who took the
//! trouble to recompute the chain, unless the new events are what the new commands really give.
//! Only a head that was published, or another replica, finds those.

mod replicas;
mod snapshots;
mod stretch;

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tamarack_engine::Seed;
use tamarack_machine::Hash;
use tamarack_proto::v1::event::Kind;
use tamarack_store::journal::{self, checkpoints};

pub use self::replicas::{Agreement, compare};
use self::stretch::{Checked, Plan};
use crate::error::{AuditError, Result};
use crate::folders::{folder_of, last_entry};
use crate::journal::Progress;
use crate::parallel::Workers;

/// What a sound journal holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The number of its first entry. Above 1, the state before it was taken as given.
    pub first_entry: u64,
    /// The number of its last entry.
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
    pub chain_head: Hash,
    /// Bytes after the last whole entry: a write under way, or one that a crash cut short.
    pub unfinished_bytes: u64,
}

/// Verifies the node's folder, backup or archive at `root`. The node may be running.
pub fn verify(root: &Path, progress: impl FnMut(Progress)) -> Result<Verified> {
    verify_against(root, &[], progress)
}

/// The same, and each of the published `heads` must be a point of its chain.
pub fn verify_against(
    root: &Path,
    heads: &[Hash],
    mut progress: impl FnMut(Progress),
) -> Result<Verified> {
    let folder = folder_of(root)?;
    let base = checkpoints::base(&folder)?.unwrap_or(0);
    // A node writes its journal before a state, so the states are listed before the end is found.
    let mut snapshots = snapshots::read(root)?;
    snapshots.retain(|snapshot| snapshot.after >= base);
    let mut starts = vec![base];
    starts.extend(checkpoints::list(&folder)?.into_iter().filter(|&after| after > base));
    // Damage near the end must wait its turn, for there may be an earlier fault.
    let end = last_entry(&folder).unwrap_or(u64::MAX);
    let plan = Plan { folder: &folder, starts, end, snapshots, heads, done: AtomicU64::new(0) };

    let size = |&first| journal::segment_path(&folder, first).metadata().map_or(0, |it| it.len());
    let total = journal::segments(&folder)?.iter().map(size).sum();
    // Stretches are checked side by side. Each starts from a checkpoint that the one before proves.
    let stretches = Workers::REPLAYING.map_ticking(
        &Vec::from_iter(0..plan.starts.len()),
        |&index| plan.check(index),
        Result::is_err,
        || progress(Progress { done: plan.done.load(Relaxed), total }),
    );

    let mut verified = Verified { first_entry: base + 1, ..Default::default() };
    let (mut seed_hashes, mut found) = (HashMap::new(), Vec::new());
    for checked in stretches {
        let checked = checked?;
        verified.seeds += check_seeds(&checked, &mut seed_hashes)?;
        verified.commands += checked.commands;
        verified.events += checked.events;
        verified.states += checked.states;
        verified.unfinished_bytes = checked.unfinished_bytes;
        (verified.entries, verified.chain_head) = (checked.end.entries, checked.end.head);
        found.extend(checked.heads);
    }
    if let Some(&head) = heads.iter().find(|&&head| found.iter().all(|it| it.head != head)) {
        return Err(AuditError::UnknownHead { head, first: base + 1, last: verified.entries });
    }
    verified.vouched_through = found.iter().map(|chain| chain.entries).max();
    Ok(verified)
}

/// Returns how many seeds were checked. `published` holds the hash of each day that has not ended.
fn check_seeds(checked: &Checked, published: &mut HashMap<String, Vec<u8>>) -> Result<u64> {
    let mut count = 0;
    for (number, event) in &checked.days {
        match event {
            Kind::DayStarted(day) => _ = published.insert(day.date.clone(), day.seed_hash.to_vec()),
            Kind::DayEnded(day) => {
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
