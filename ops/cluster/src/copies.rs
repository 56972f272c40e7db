//! Copies a cluster's journal into a folder, or adds what an earlier copy there lacks.

use std::path::Path;

use tamarack_client::{Client, Error};
use tamarack_machine::{Chain, Sealed};
use tamarack_store::journal::{
    self, JournalReader, JournalReceiver, Received, RecordInput, checkpoints,
};
use tamarack_store::{Backup, journal_folder};

use crate::error::{ClusterError, Result};

/// A copy that gets no further in this many tries is given up.
const TRIES_MAX: usize = 5;

/// Copies all that has been acknowledged, or only the days `before` a date. It returns the copy's
/// end, and whether that date was reached. `progress` is told what is being done, how far that has
/// got, and out of what.
pub async fn pull(
    client: &Client,
    dir: &Path,
    before: Option<i32>,
    progress: &impl Fn(&'static str, u64, u64),
) -> Result<(Chain, bool)> {
    let (mut backup, mut tries) = (Backup::open(dir)?, 0);
    let copied = loop {
        let start = backup.end();
        let copied = copy(client, &mut backup, before, progress).await;
        tries = if backup.end() == start { tries + 1 } else { 0 };
        // Another node can go on from where this one failed. With nothing copied, none was reached.
        let node_failed = matches!(copied, Err(ClusterError::Client(Error::Unavailable { .. })));
        if !node_failed || tries >= TRIES_MAX || backup.end().entries == 0 {
            break copied;
        }
    };
    // What did arrive is made durable even after a failure, so that the next pull starts there.
    let (end, is_reached) = (backup.finish()?, copied?);
    // Without checkpoints, every question of an audit would replay the copy from its start.
    let replayed = |entry| progress("replaying", entry, end.entries);
    if let Err(cause) =
        journal::add_checkpoints(&journal_folder(dir), checkpoints::SPACING_BYTES, replayed)
    {
        let problem = format!("{} is a whole copy, but it does not replay: {cause}", dir.display());
        return Err(ClusterError::Failed(problem));
    }
    Ok((end, is_reached))
}

/// Up to where the nodes may delete their journals, once [`pull`] has archived the days `before` a
/// date in `dir` and returned `pulled`. The day in progress is always kept.
pub fn prunable(dir: &Path, before: i32, (end, is_reached): (Chain, bool)) -> Result<Chain> {
    let (folder, mut today) = (journal_folder(dir), Chain::default());
    // Each day starts a segment. The folder may have been filled further on another occasion.
    for first in journal::segments(&folder)? {
        match JournalReader::open(&folder, first)?.read()? {
            Some(sealed) if logs_day_from(before, &sealed) => return Ok(sealed.before),
            Some(sealed) if logs_day_from(i32::MIN, &sealed) => today = sealed.before,
            _ => {}
        }
    }
    Ok(if is_reached { end } else { today })
}

fn logs_day_from(date: i32, sealed: &Sealed) -> bool {
    RecordInput::of(&sealed.record).days().any(|day| day.date >= date)
}

async fn copy(
    client: &Client,
    backup: &mut Backup,
    before: Option<i32>,
    progress: &impl Fn(&'static str, u64, u64),
) -> Result<bool> {
    let mut pieces = client.read_journal(backup.end().entries + 1).await?;
    let mut receiver = JournalReceiver::default();
    while let Some(piece) = pieces.next().await? {
        let starts = receiver.end().is_none();
        let parts = receiver.take(piece)?;
        if starts {
            backup.expect(receiver.chain())?;
        }
        for part in parts {
            match (&part, before) {
                (Received::Record(it), Some(date)) if logs_day_from(date, it) => return Ok(true),
                _ => backup.add(&part)?,
            }
        }
        progress("copying", backup.end().entries, receiver.end().unwrap_or_default().entries);
    }
    receiver.finish()?;
    Ok(false)
}
