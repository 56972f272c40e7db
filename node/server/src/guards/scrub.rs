//! Reads the whole journal slowly, at the start and then daily, so that damage is found while the
//! other replicas still have a sound copy. Damage stops the node.

use std::io;
use std::path::Path;
use std::time::Duration;

use tamarack_store::StoreError;
use tamarack_store::journal::{self, JournalReader, checkpoints};
use tokio::time::sleep;

use crate::host;
use crate::journal::Journal;

const INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);
/// With the pause, about 40 MiB a second.
const STEP_BYTES: usize = 2 << 20;
const PAUSE: Duration = Duration::from_millis(50);

pub(crate) async fn scrub(journal: Journal) -> io::Result<()> {
    let mut suspect = journal.suspect();
    loop {
        let whole = async {
            confirmed(&journal, 1, journal.end().entries).await?;
            check_checkpoints(journal.folder()).await?;
            sleep(INTERVAL).await;
            io::Result::Ok(())
        };
        tokio::select! {
            biased;
            Ok(()) = suspect.changed() => {
                let entry = *suspect.borrow();
                confirmed(&journal, entry, entry).await?;
            }
            passed = whole => passed?,
        }
    }
}

/// A reader can trip over pruning or a new base, so only a fault that is found twice counts.
async fn confirmed(journal: &Journal, from: u64, last: u64) -> io::Result<()> {
    if check(journal.folder(), from, last).await.is_ok() {
        return Ok(());
    }
    journal.flush().await?;
    check(journal.folder(), from, last).await.map_err(|fault| {
        io::Error::other(format!(
            "{fault}; copy that file from another node, or empty the data folder to rejoin"
        ))
    })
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
            if let Err(error @ StoreError::Damaged { .. }) = checkpoints::read(&folder, entries) {
                tracing::warn!(%error, "deleting a checkpoint");
                checkpoints::remove(&folder, entries)?;
            }
        }
        match checkpoints::base(&folder)?.map(|base| checkpoints::read(&folder, base)) {
            Some(Err(error @ StoreError::Damaged { .. })) => Err(error.into()),
            _ => Ok(()),
        }
    })
    .await
}
