//! Copies a cluster's journal into a folder, or adds what an earlier copy there lacks.

use std::path::Path;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use tamarack_client::{Client, Error};
use tamarack_machine::{Chain, Sealed};
use tamarack_store::Backup;
use tamarack_store::journal::{self, JournalReceiver, Received, checkpoints};

use crate::output;

/// A copy that gets no further in this many tries is given up.
const TRIES_MAX: usize = 5;

/// Copies all that has been acknowledged, and returns the copy's end.
pub async fn pull(client: &Client, dir: &Path) -> Result<Chain> {
    Ok(pull_until(client, dir, |_| false).await?.0)
}

/// The same, but it stops before the first record that `is_beyond`, and tells whether it met one.
pub async fn pull_until(
    client: &Client,
    dir: &Path,
    is_beyond: impl Fn(&Sealed) -> bool,
) -> Result<(Chain, bool)> {
    let (mut backup, bar) = (Backup::open(dir)?, output::progress_bar("copying"));
    let mut tries = 0;
    loop {
        let before = backup.end();
        let copied = copy(client, &mut backup, &is_beyond, &bar).await;
        tries = if backup.end() == before { tries + 1 } else { 0 };
        match copied {
            Err(error)
                if tries < TRIES_MAX
                    && matches!(error.downcast_ref(), Some(Error::Unavailable { .. }))
                    && backup.end().entries > 0 => {}
            copied => {
                let (end, met) = (backup.finish()?, copied?);
                drop(bar);
                return add_checkpoints(dir, end).map(|()| (end, met));
            }
        }
    }
}

/// Without any, every question of an audit would replay the copy from its start.
fn add_checkpoints(dir: &Path, end: Chain) -> Result<()> {
    let (folder, bar) = (tamarack_store::journal_folder(dir), output::progress_bar("replaying"));
    bar.set_length(end.entries);
    journal::add_checkpoints(&folder, checkpoints::SPACING_BYTES, |entry| bar.set_position(entry))
        .with_context(|| format!("{} is a whole copy, but it does not replay", dir.display()))
}

async fn copy(
    client: &Client,
    backup: &mut Backup,
    is_beyond: impl Fn(&Sealed) -> bool,
    bar: &ProgressBar,
) -> Result<bool> {
    let mut pieces = client.read_journal(backup.end().entries + 1).await?;
    let mut receiver = JournalReceiver::default();
    while let Some(piece) = pieces.next().await? {
        let starts = receiver.end().is_none();
        let parts = receiver.take(piece)?;
        if starts {
            backup.expect(receiver.chain())?;
            bar.set_length(receiver.end().unwrap_or_default().entries);
        }
        for part in parts {
            if matches!(&part, Received::Record(sealed) if is_beyond(sealed)) {
                return Ok(true);
            }
            backup.add(&part)?;
        }
        bar.set_position(backup.end().entries);
    }
    receiver.finish()?;
    Ok(false)
}
