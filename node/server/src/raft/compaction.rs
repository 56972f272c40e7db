//! Decides when to take a snapshot, and how much of the log that frees.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use super::{Metrics, wait_for};
use crate::context::Context;
use crate::guards::Room;
use crate::host;

/// Snapshots are not urgent, so this polls, and costs nothing for each entry.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);

pub(crate) async fn compact(context: Arc<Context>) -> io::Result<()> {
    let Context { replica, config, .. } = &*context;
    let mut bytes_at_snapshot = 0;
    loop {
        tokio::time::sleep(CHECK_INTERVAL).await;
        let entries = context.metrics(|metrics| applied(metrics).saturating_sub(covered(metrics)));
        let bytes = replica.journalled_bytes();
        // A large book would otherwise be written out more often than it changes.
        let bytes_due = config.snapshot_bytes.max(2 * context.snapshots.latest_bytes());
        let due = entries >= config.snapshot_entries
            || (entries > 0 && bytes - bytes_at_snapshot >= bytes_due);
        if due && context.disk.room() == Room::Enough {
            bytes_at_snapshot = bytes;
            take_snapshot(&context).await?;
        }
    }
}

/// Waits for a snapshot of all that has been applied, and returns the last index that it covers.
pub(crate) async fn take_snapshot(context: &Context) -> io::Result<u64> {
    let (raft, wanted) = (&context.raft, context.metrics(applied));
    let mut index = context.metrics(covered);
    // Raft ignores the trigger while it is building one, which may be of an earlier state.
    while index < wanted {
        raft.trigger().snapshot().await.map_err(io::Error::other)?;
        index =
            wait_for(raft, |metrics| Some(covered(metrics)).filter(|&newer| newer > index)).await?;
        tracing::info!(index, "took a snapshot");
    }
    // The log stays back to the older generation, in case the newer will not open.
    let snapshots = context.snapshots.clone();
    if let [.., older, _] = host::blocking(move || Ok(snapshots.generations()?)).await?[..] {
        raft.trigger().purge_log(older).await.map_err(io::Error::other)?;
    }
    Ok(index)
}

fn applied(metrics: &Metrics) -> u64 {
    metrics.last_applied.map_or(0, |id| id.index)
}

fn covered(metrics: &Metrics) -> u64 {
    metrics.snapshot.map_or(0, |id| id.index)
}
