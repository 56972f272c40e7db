//! Decides when to take a snapshot, and how much of the log that frees.

use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use tamarack_store::Snapshots;

use super::{Consensus, index_of};
use crate::disk::Disk;
use crate::host;
use crate::replica::Replica;

/// Snapshots are not urgent, so this polls, and costs nothing for each entry.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub(crate) struct Compactor {
    pub consensus: Arc<Consensus>,
    pub snapshots: Snapshots,
}

impl Compactor {
    pub async fn run(self, replica: Arc<Replica>, disk: Arc<Disk>) -> io::Result<()> {
        let (config, mut bytes_at_snapshot) = (&self.consensus.config, 0);
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let (entries, bytes) = (self.entries_since_snapshot(), replica.journalled_bytes());
            // A large book would otherwise be written out more often than it changes.
            let bytes_due = config.snapshot_bytes.max(2 * self.snapshots.latest_bytes());
            let due = entries >= config.snapshot_entries
                || (entries > 0 && bytes - bytes_at_snapshot >= bytes_due);
            // The reserve is kept for cancels.
            if due && !disk.is_short() {
                bytes_at_snapshot = bytes;
                self.take_snapshot().await?;
            }
        }
    }

    /// Waits for a snapshot of all that has been applied, and returns the last index that it covers.
    pub async fn take_snapshot(&self) -> io::Result<u64> {
        let (consensus, snapshots) = (&self.consensus, self.snapshots.clone());
        let [wanted, mut index] =
            consensus.metrics(|now| [now.last_applied, now.snapshot].map(index_of));
        // Raft ignores the trigger while it is building one, which may be of an earlier state.
        while index < wanted {
            consensus.raft.trigger().snapshot().await.map_err(io::Error::other)?;
            let newer =
                consensus.wait_for(|now| Some(index_of(now.snapshot)).filter(|&it| it > index));
            index = newer.await?;
            tracing::info!(index, "took a snapshot");
        }
        // The log stays back to the older generation, in case the newer will not open.
        if let [.., older, _] = host::blocking(move || Ok(snapshots.generations()?)).await?[..] {
            consensus.raft.trigger().purge_log(older).await.map_err(io::Error::other)?;
        }
        Ok(index)
    }

    pub fn entries_since_snapshot(&self) -> u64 {
        self.consensus
            .metrics(|now| index_of(now.last_applied).saturating_sub(index_of(now.snapshot)))
    }

    /// How long ago the newest snapshot was written. It blocks.
    pub fn snapshot_age(&self) -> io::Result<Option<Duration>> {
        let Some(newest) = self.snapshots.generations()?.pop() else { return Ok(None) };
        Ok(fs::metadata(self.snapshots.path(newest))?.modified()?.elapsed().ok())
    }
}
