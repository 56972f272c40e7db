//! The log on disk, behind openraft's storage traits.

use std::fmt::Debug;
use std::io;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use openraft::storage::{IOFlushed, RaftLogStorage};
use openraft::{LogState, RaftLogReader};
use tamarack_store::Log;
use tokio::sync::oneshot;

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

    pub fn purged_index(&self) -> Option<u64> {
        self.read().purged().map(|id| id.index)
    }

    fn read(&self) -> RwLockReadGuard<'_, Log> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Log> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn entries(&self, indexes: Range<u64>, bytes_max: usize) -> io::Result<Vec<Entry>> {
        self.read().read(indexes, bytes_max)?.into_iter().map(convert::decode_entry).collect()
    }

    async fn sync(&self) -> io::Result<()> {
        let (done, synced) = oneshot::channel();
        host::sync_log(&mut self.write(), move |result| drop(done.send(result)))?;
        synced.await.map_err(|_| io::Error::other("the log's writer has stopped"))?
    }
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
        self.entries(start..end, usize::MAX)
    }

    async fn limited_get_log_entries(&mut self, start: u64, end: u64) -> io::Result<Vec<Entry>> {
        self.entries(start..end, REPLICATION_BYTES_MAX)
    }

    async fn read_vote(&mut self) -> io::Result<Option<Vote>> {
        Ok(self.read().vote().map(convert::decode_vote))
    }
}

impl RaftLogStorage<Types> for LogStore {
    type LogReader = Self;

    async fn get_log_state(&mut self) -> io::Result<LogState<Types>> {
        let log = self.read();
        Ok(LogState {
            last_purged_log_id: log.purged().map(convert::decode_log_id),
            last_log_id: log.last().map(convert::decode_log_id),
        })
    }

    async fn get_log_reader(&mut self) -> Self {
        self.clone()
    }

    async fn save_vote(&mut self, vote: &Vote) -> io::Result<()> {
        self.write().save_vote(convert::encode_vote(*vote))?;
        self.sync().await
    }

    /// It reaches the disk with the next entry. Losing it only delays applying after a restart.
    async fn save_committed(&mut self, committed: Option<LogId>) -> io::Result<()> {
        let mut log = self.write();
        let [saved, last] = [log.committed(), log.last()].map(|id| id.map(convert::decode_log_id));
        match committed {
            // A snapshot can commit entries that this log never held.
            Some(id) if saved < committed && committed <= last => {
                Ok(log.commit(convert::encode_log_id(id))?)
            }
            _ => Ok(()),
        }
    }

    async fn read_committed(&mut self) -> io::Result<Option<LogId>> {
        Ok(self.read().committed().map(convert::decode_log_id))
    }

    async fn append<I>(&mut self, entries: I, callback: IOFlushed<Types>) -> io::Result<()>
    where
        I: IntoIterator<Item = Entry> + Send,
    {
        let mut log = self.write();
        log.append(entries.into_iter().map(convert::encode_entry))?;
        Ok(host::sync_log(&mut log, move |result| callback.io_completed(result))?)
    }

    async fn truncate_after(&mut self, last: Option<LogId>) -> io::Result<()> {
        let mut log = self.write();
        let from = last.map_or(0, |id| id.index + 1).max(log.purged().map_or(0, |id| id.index + 1));
        if log.last().is_some_and(|last| last.index >= from) {
            log.truncate(from)?;
        }
        Ok(())
    }

    async fn purge(&mut self, up_to: LogId) -> io::Result<()> {
        self.write().purge(convert::encode_log_id(up_to))?;
        self.sync().await
    }
}

#[cfg(test)]
mod tests {
    use openraft::StorageError;
    use openraft::testing::log::{StoreBuilder, Suite};
    use tamarack_store::DataFolder;
    use tempfile::TempDir;

    use super::*;
    use crate::raft::StateMachine;

    struct OnDisk;

    impl StoreBuilder<Types, LogStore, StateMachine, TempDir> for OnDisk {
        async fn build(&self) -> Result<(TempDir, LogStore, StateMachine), StorageError<Types>> {
            let root = TempDir::new().unwrap();
            let folder = DataFolder::open(root.path(), 1).unwrap();
            let log = LogStore::new(Log::open(&folder.log_folder()).unwrap());
            let (machine, journal_task) = StateMachine::recover(&folder, None).unwrap();
            tokio::spawn(journal_task);
            Ok((root, log, machine))
        }
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn passes_openrafts_storage_suite() {
        Suite::test_all(OnDisk).await.unwrap();
    }
}
