//! Reads the whole journal slowly, at the start and then daily, so that damage is found while the
//! other replicas still have a sound copy. Damage stops the node. A failure to read shows none, so
//! it is logged and the reading is tried again.

use std::io;
use std::path::Path;
use std::time::Duration;

use tamarack_store::StoreError;
use tamarack_store::journal::{self, JournalReader, checkpoints};
use tokio::time::sleep;

use super::Journal;
use crate::host;

const INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);
const RETRY_INTERVAL: Duration = Duration::from_secs(60);
/// With the pause, about 40 MiB a second.
const STEP_BYTES: usize = 2 << 20;
const PAUSE: Duration = Duration::from_millis(50);

pub(crate) async fn scrub(journal: Journal) -> io::Result<()> {
    let mut suspect = journal.suspect();
    loop {
        let whole = async {
            let checked = async {
                confirmed(&journal, 1, journal.end().entries).await?;
                check_checkpoints(journal.folder()).await
            };
            sleep(if was_read(checked.await)? { INTERVAL } else { RETRY_INTERVAL }).await;
            io::Result::Ok(())
        };
        tokio::select! {
            biased;
            Ok(()) = suspect.changed() => {
                let entry = *suspect.borrow();
                was_read(confirmed(&journal, entry, entry).await)?;
            }
            passed = whole => passed?,
        }
    }
}

/// Logs a refusal by the system, such as too many open files, and passes any other failure on.
fn was_read(checked: io::Result<()>) -> io::Result<bool> {
    match checked {
        Err(error) if matches!(StoreError::within(&error), Some(StoreError::Io { .. })) => {
            tracing::error!(%error, "cannot check the journal for damage; it will be tried again");
            Ok(false)
        }
        checked => checked.map(|()| true),
    }
}

/// A reader can trip over pruning or a new base, so only a fault that is found twice counts.
async fn confirmed(journal: &Journal, from: u64, last: u64) -> io::Result<()> {
    let Err(error) = check(journal.folder(), from, last).await else { return Ok(()) };
    tracing::info!(%error, "checking the journal again");
    journal.flush().await?;
    match check(journal.folder(), from, last).await {
        Err(fault) if StoreError::within(&fault).is_some_and(StoreError::is_damage) => {
            Err(io::Error::other(format!(
                "{fault}; copy that file from another node, or empty the data folder to rejoin"
            )))
        }
        checked => checked,
    }
}

async fn check(folder: &Path, from: u64, last: u64) -> io::Result<()> {
    let folder = folder.to_owned();
    let open = move || Ok(JournalReader::open(&folder, from.max(journal::first_entry(&folder)?))?);
    let mut reader = Some(host::blocking(open).await?);
    while let Some(unfinished) = reader {
        reader = host::blocking(move || Ok(read_some(unfinished, last)?)).await?;
        if reader.is_some() {
            sleep(PAUSE).await;
        }
    }
    Ok(())
}

fn read_some(mut reader: JournalReader, last: u64) -> Result<Option<JournalReader>, StoreError> {
    let mut bytes = 0;
    while bytes < STEP_BYTES {
        if reader.chain().entries >= last {
            return Ok(None);
        }
        match reader.read_known() {
            Err(StoreError::Pruned { .. }) => return Ok(None),
            read => bytes += read?.record.len(),
        }
    }
    Ok(Some(reader))
}

/// A damaged checkpoint is only deleted, since replaying can do without it. The base has no such
/// stand-in.
async fn check_checkpoints(folder: &Path) -> io::Result<()> {
    let folder = folder.to_owned();
    host::blocking(move || {
        for entries in checkpoints::list(&folder)? {
            match checkpoints::read(&folder, entries) {
                Err(error @ StoreError::Damaged { .. }) => {
                    tracing::warn!(%error, "deleting a checkpoint");
                    checkpoints::remove(&folder, entries)?;
                }
                read => drop(read?),
            }
        }
        if let Some(base) = checkpoints::base(&folder)? {
            checkpoints::read(&folder, base)?;
        }
        Ok(())
    })
    .await
}
