//! Decides when to take a snapshot, and how much of the log that frees.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tamarack_store::Snapshots;

use super::{Metrics, wait_for};
use crate::context::Context;
use crate::host;

/// Snapshots are not urgent, so this polls, and costs nothing for each entry.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) async fn compact(context: Arc<Context>, snapshots: Snapshots) -> io::Result<()> {
    let Context { raft, replica, config, .. } = &*context;
    let snapshot_index = |metrics: &Metrics| metrics.snapshot.map_or(0, |id| id.index);
    let mut bytes_at_snapshot = 0;
    loop {
        tokio::time::sleep(CHECK_INTERVAL).await;
        let (applied, covered) =
            context.metrics(|m| (m.last_applied.map_or(0, |id| id.index), snapshot_index(m)));
        let (entries, bytes) = (applied.saturating_sub(covered), replica.journalled_bytes());
        let due = entries >= config.snapshot_entries
            || (entries > 0 && bytes - bytes_at_snapshot >= config.snapshot_bytes);
        if !due {
            continue;
        }
        bytes_at_snapshot = bytes;
        raft.trigger().snapshot().await.map_err(io::Error::other)?;
        let index =
            wait_for(raft, |m| Some(snapshot_index(m)).filter(|&index| index > covered)).await?;
        tracing::info!(index, "took a snapshot");

        // The log stays back to the older generation, in case the newer will not open.
        let snapshots = snapshots.clone();
        if let [.., older, _] = host::blocking(move || Ok(snapshots.generations()?)).await?[..] {
            raft.trigger().purge_log(older).await.map_err(io::Error::other)?;
        }
    }
}
