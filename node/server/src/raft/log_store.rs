//! The log on disk, behind openraft's storage traits.
//!
//! Most calls touch only memory, and run where they are: a visit to another thread would add to
//! every command's latency. The log says which could wait for the disk, and those go to one.

use std::fmt::Debug;
use std::io;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use openraft::storage::{IOFlushed, RaftLogStorage};
use openraft::{LogState, RaftLogReader};
use tamarack_proto::raft::v1::LogEntry;
use tamarack_store::{Log, StoreError};
use tokio::sync::{RwLock, oneshot};

use super::Types;
use super::convert::{self, Entry, LogId, Vote};
use crate::host;

/// openraft limits a message by its entries, whatever their size, so we limit the bytes.
const REPLICATION_BYTES_MAX: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct LogStore(Arc<RwLock<Log>>);

impl LogStore {
    pub fn new(log: Log) -> Self {
        Self(Arc::new(RwLock::new(log)))
    }

    async fn entries(&self, indexes: Range<u64>, bytes_max: usize) -> io::Result<Vec<Entry>> {
        let log = Arc::clone(&self.0).read_owned().await;
        let may_block = log.read_may_block(indexes.start);
        let entries = run(may_block, move || log.read(indexes, bytes_max)).await?;
        entries.into_iter().map(convert::decode_entry).collect()
    }

    /// Makes a change, which is handed the `entries` that it is to add.
    async fn change(
        &self,
        entries: Vec<LogEntry>,
        change: impl FnOnce(&mut Log, Vec<LogEntry>) -> Result<(), StoreError> + Send + 'static,
    ) -> io::Result<()> {
        let mut log = Arc::clone(&self.0).write_owned().await;
        run(log.change_may_block(&entries), move || change(&mut log, entries)).await
    }

    /// Makes a change that adds no entry, and waits until it is durable.
    async fn change_durably(
        &self,
        change: impl FnOnce(&mut Log) -> Result<(), StoreError> + Send + 'static,
    ) -> io::Result<()> {
        let (done, synced) = oneshot::channel();
        self.change(Vec::new(), move |log, _| {
            change(log)?;
            host::sync_log(log, move |result| drop(done.send(result)))
        })
        .await?;
        synced.await.map_err(|_| io::Error::other("the log's writer has stopped"))?
    }
}

async fn run<T: Send + 'static>(
    may_block: bool,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
) -> io::Result<T> {
    if may_block { host::blocking(move || Ok(work()?)).await } else { Ok(work()?) }
}

impl RaftLogReader<Types> for LogStore {
    async fn try_get_log_entries<R>(&mut self, range: R) -> io::Result<Vec<Entry>>
    where
        R: RangeBounds<u64> + Clone + Debug + Send,
    {
        let start = match range.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&start) => start.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(&end) => end.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        self.entries(start..end, usize::MAX).await
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<Entry>> {
        self.entries(start..end, REPLICATION_BYTES_MAX).await
    }

    async fn read_vote(&mut self) -> io::Result<Option<Vote>> {
        Ok(self.0.read().await.vote().map(convert::decode_vote))
    }
}

impl RaftLogStorage<Types> for LogStore {
    type LogReader = Self;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        let log = self.0.read().await;
        Ok(LogState {
            last_purged_log_id: log.purged().map(convert::decode_log_id),
            last_log_id: log.last().map(convert::decode_log_id),
        })
    }

    async fn get_log_reader(&mut self) -> Self {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &Vote) -> io::Result<()> {
        let vote = convert::encode_vote(*vote);
        self.change_durably(move |log| log.save_vote(vote)).await
    }

    /// It reaches the disk with the next entry. Losing it only delays applying after a restart.
    async fn save_committed(&mut self, committed: Option<LogId>) -> io::Result<()> {
        self.change(Vec::new(), move |log, _| {
            let [saved, last] =
                [log.committed(), log.last()].map(|id| id.map(convert::decode_log_id));
            match committed {
                // A snapshot can commit entries that this log never held.
                Some(id) if saved < committed && committed <= last => {
                    log.commit(convert::encode_log_id(id))
                }
                _ => Ok(()),
            }
        })
        .await
    }

    async fn read_committed(&mut self) -> io::Result<Option<LogId>> {
        Ok(self.0.read().await.committed().map(convert::decode_log_id))
    }

    async fn append<I>(&mut self, entries: I, callback: IOFlushed<Types>) -> io::Result<()>
    where
        I: IntoIterator<Item = Entry> + Send,
    {
        let entries = entries.into_iter().map(convert::encode_entry).collect();
        self.change(entries, move |log, entries| {
            log.append(entries.into_iter())?;
            host::sync_log(log, move |result| callback.io_completed(result))
        })
        .await
    }

    async fn truncate_after(&mut self, last: Option<LogId>) -> io::Result<()> {
        self.change(Vec::new(), move |log, _| {
            let from =
                last.map_or(0, |id| id.index + 1).max(log.purged().map_or(0, |id| id.index + 1));
            let has_later = log.last().is_some_and(|last| last.index >= from);
            if has_later { log.truncate(from) } else { Ok(()) }
        })
        .await
    }

    async fn purge(&mut self, up_to: LogId) -> io::Result<()> {
        self.change_durably(move |log| log.purge(convert::encode_log_id(up_to))).await
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use openraft::StorageError;
    use openraft::testing::log::{StoreBuilder, Suite};
    use tamarack_proto::raft::v1::log_entry::Payload;
    use tamarack_store::DataFolder;
    use tempfile::TempDir;

    use super::*;
    use crate::raft::StateMachine;

    struct OnDisk;

    impl StoreBuilder<Types, LogStore, StateMachine, TempDir> for OnDisk {
        async fn build(&self) -> Result<(TempDir, LogStore, StateMachine), StorageError<Types>> {
            let root = TempDir::new().unwrap();
            let folder = DataFolder::open(root.path(), 1).unwrap();
            let log = LogStore::new(Log::recover(&folder).unwrap());
            let (machine, journal_task) = StateMachine::recover(&folder, None).unwrap();
            tokio::spawn(journal_task);
            Ok((root, log, machine))
        }
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn passes_openrafts_storage_suite() {
        Suite::test_all(OnDisk).await.unwrap();
    }

    /// Whether `work` needs another thread. The runtime's only one is kept busy while it is tried.
    async fn leaves_the_runtime<T>(work: impl Future<Output = io::Result<T>>) -> bool {
        let (release, released) = std::sync::mpsc::channel::<()>();
        let busy = tokio::task::spawn_blocking(move || released.recv());
        let mut work = std::pin::pin!(tokio::task::unconstrained(work));
        let at_once = work.as_mut().now_or_never().transpose().unwrap().is_some();
        drop(release);
        busy.await.unwrap().unwrap_err();
        if !at_once {
            work.await.unwrap();
        }
        !at_once
    }

    #[test]
    fn only_what_can_wait_for_the_disk_leaves_the_runtime() {
        let root = TempDir::new().unwrap();
        let mut store = LogStore::new(Log::open(root.path()).unwrap());
        let files = || std::fs::read_dir(root.path()).unwrap().count();
        let runtime = tokio::runtime::Builder::new_current_thread().max_blocking_threads(1).build();
        runtime.unwrap().block_on(async {
            for index in 0..8 {
                let entry = convert::decode_entry(LogEntry {
                    id: Some(tamarack_proto::raft::v1::LogId { term: 1, leader: 1, index }),
                    payload: Some(Payload::Entry(vec![7; 3 << 20].into())),
                });
                let before = files();
                let left = leaves_the_runtime(store.append(entry, IOFlushed::noop())).await;
                assert_eq!(left, files() > before, "entry {index}");
            }
            assert!(leaves_the_runtime(store.limited_get_log_entries(0, 8)).await);
            assert!(leaves_the_runtime(store.try_get_log_entries(5..8)).await);
            assert!(!leaves_the_runtime(store.try_get_log_entries(6..8)).await);
        });
    }
}
