//! The Raft log: the `raft-log` crate, holding our own protobuf records.
//!
//! A change is visible at once and durable after the next [`Log::sync`].

mod chunks;
mod evidence;
mod records;
mod watermark;

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use prost::Message;
use raft_log::api::raft_log_writer::RaftLogWriter;
use raft_log::codeq::OffsetSize;
use raft_log::{RaftLog, Segment};
use tamarack_proto::raft::v1::{LogEntry, LogId, Vote};

use self::chunks::Tail;
use self::records::{Stored, Synced, Types};
use self::watermark::Watermark;
use crate::{AtPath, DataFolder, Result, StoreError, damaged, ensure, files};

/// The open chunk stays in memory whatever the cache's limit, so chunks are kept small.
const CHUNK_BYTES: u64 = 16 << 20;
const CACHE_BYTES: usize = 32 << 20;
/// Zero would turn group commit off, and the default of a millisecond is a floor under latency.
const GROUP_COMMIT_WAIT: Duration = Duration::from_micros(1);
/// More than a record holds besides an entry.
const RECORD_OVERHEAD_BYTES: u64 = 256;
/// `chunked-wal` blocks its caller once 64 MiB or 1,024 requests wait for its thread. This is half
/// of the first, and half of the second with each request counted as at least `REQUEST_BYTES`.
const BACKLOG_BYTES_MAX: u64 = 32 << 20;
const REQUEST_BYTES: u64 = 64 << 10;

/// A node's Raft log, vote and commit point.
///
/// An offset counts the bytes of all the chunks that the log has ever had.
pub struct Log {
    inner: RaftLog<Types>,
    folder: PathBuf,
    watermark: Option<Arc<Watermark>>,
    /// The offset at which the open chunk starts.
    chunk_start: u64,
    /// The offset after the last change.
    end: u64,
    /// The offset up to which a sync has been asked for.
    submitted: u64,
    /// The bytes of the syncs that have not ended.
    backlog: Arc<AtomicU64>,
    /// The entries from this index on are in the open chunk.
    in_memory_from: u64,
}

impl Log {
    /// Opens or creates a node's log, and cuts off what a crash left unfinished. If the rest of the
    /// data folder shows that the log has lost something that was synced, it fails and changes
    /// nothing, so that the next start fails too.
    pub fn recover(folder: &DataFolder) -> Result<Self> {
        let (tail, path) = (Tail::find(&folder.log_folder())?, folder.watermark_path());
        evidence::check(folder, &tail, Watermark::read(&path)?)?;
        let mut log = Self::open_at(&folder.log_folder(), &tail)?;
        log.watermark = Some(Arc::new(Watermark::open(&path, log.chunk_start, log.end)?));
        Ok(log)
    }

    /// The same for a log that stands alone, with nothing to say how long it should be.
    pub fn open(folder: &Path) -> Result<Self> {
        Self::open_at(folder, &Tail::find(folder)?)
    }

    fn open_at(folder: &Path, tail: &Tail) -> Result<Self> {
        files::create_folder(folder)?;
        tail.cut_off_zeros()?;
        let name = folder.to_str().ok_or_else(|| io::Error::other("the path is not UTF-8"));
        let mut config = raft_log::Config::new(name.at(folder)?);
        config.log_cache_capacity = Some(CACHE_BYTES);
        config.wal.chunk_max_size = Some(CHUNK_BYTES as usize);
        config.wal.chunk_max_records = Some(usize::MAX);
        config.wal.read_buffer_size = Some(1 << 20);
        config.wal.flush_batch_wait = Some(GROUP_COMMIT_WAIT);
        let inner =
            RaftLog::open(Arc::new(config)).map_err(|error| StoreError::reading(folder, error))?;
        // What a killed process left unsynced is about to be counted as durable.
        files::visit_tree(folder, &files::sync)?;
        let chunk = inner.stat().open_chunk;
        let mut log = Self {
            inner,
            folder: folder.to_owned(),
            watermark: None,
            chunk_start: chunk.global_start,
            end: chunk.global_end,
            submitted: chunk.global_end,
            backlog: Arc::default(),
            in_memory_from: 0,
        };
        log.in_memory_from = index_after(log.last());
        // `raft-log` opens without complaint when its oldest chunk has gone, so that is looked for here.
        let first = index_after(log.purged());
        let has_entries = log.last().is_some_and(|last| last.index >= first);
        let is_whole = !has_entries || !log.read(first..first.saturating_add(1), 0)?.is_empty();
        ensure!(is_whole, damaged(folder, format!("no file in it holds entry {first}")));
        Ok(log)
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The last vote saved.
    pub fn vote(&self) -> Option<Vote> {
        self.inner.log_state().vote().map(|vote| vote.0)
    }

    /// The last entry, purged or not.
    pub fn last(&self) -> Option<LogId> {
        self.inner.log_state().last().map(|id| id.0)
    }

    /// The last entry known to be committed.
    pub fn committed(&self) -> Option<LogId> {
        self.inner.log_state().committed().map(|id| id.0)
    }

    /// The last entry that was discarded.
    pub fn purged(&self) -> Option<LogId> {
        self.inner.log_state().purged().map(|id| id.0)
    }

    /// Whether reading from `index` on could wait for the disk. `raft-log` keeps every entry of the
    /// open chunk in memory, and does not say which others it has.
    pub fn read_may_block(&self, index: u64) -> bool {
        index < self.in_memory_from
    }

    /// Whether a change that adds `entries`, or none, and the sync after it could wait for the disk.
    /// Another thread writes and fsyncs, but the caller's own creates the next chunk and fsyncs the
    /// folder, and waits if the other is far behind.
    pub fn change_may_block(&self, entries: &[LogEntry]) -> bool {
        let size = |entry: &LogEntry| entry.encoded_len() as u64 + RECORD_OVERHEAD_BYTES;
        let end = self.end + entries.iter().map(size).sum::<u64>() + RECORD_OVERHEAD_BYTES;
        end - self.chunk_start >= CHUNK_BYTES
            || self.backlog.load(Ordering::Relaxed) >= BACKLOG_BYTES_MAX
    }

    /// The entries in `indexes`, ending early with the one that takes them past `bytes_max`.
    pub fn read(&self, indexes: Range<u64>, bytes_max: usize) -> Result<Vec<LogEntry>> {
        let (mut entries, mut bytes) = (Vec::new(), 0);
        for stored in self.inner.read(indexes.start, indexes.end.max(indexes.start)) {
            let (_, Stored(entry)) = stored.map_err(|it| StoreError::reading(&self.folder, it))?;
            bytes += entry.encoded_len();
            entries.push(entry);
            if bytes >= bytes_max {
                break;
            }
        }
        Ok(entries)
    }

    /// Saves a vote.
    pub fn save_vote(&mut self, vote: Vote) -> Result {
        self.change(|log| log.save_vote(Stored(vote)))
    }

    /// Moves the commit point forward.
    pub fn commit(&mut self, id: LogId) -> Result {
        self.change(|log| log.commit(Stored(id)))
    }

    /// Adds entries at the end.
    pub fn append(&mut self, entries: impl Iterator<Item = LogEntry>) -> Result {
        let entries = entries.map(|entry| (Stored(entry.id.unwrap_or_default()), Stored(entry)));
        self.change(|log| log.append(entries))
    }

    /// Removes the entries from `index` on.
    pub fn truncate(&mut self, index: u64) -> Result {
        self.in_memory_from = self.in_memory_from.min(index);
        self.change(|log| log.truncate(index))
    }

    /// Discards the entries up to and including `id`.
    pub fn purge(&mut self, id: LogId) -> Result {
        self.change(|log| log.purge(Stored(id)))
    }

    /// Starts an fsync of all changes so far. Another thread calls `done` when it ends.
    pub fn sync(&mut self, done: impl FnOnce(io::Result<()>) + Send + 'static) -> Result {
        let (chunk_start, end) = (self.chunk_start, self.end);
        let (watermark, backlog) = (self.watermark.clone(), Arc::clone(&self.backlog));
        let bytes = REQUEST_BYTES.max(end - self.submitted);
        self.submitted = end;
        backlog.fetch_add(bytes, Ordering::Relaxed);
        let synced = move |result: io::Result<()>| {
            backlog.fetch_sub(bytes, Ordering::Relaxed);
            // The watermark rises before anybody is told, so it covers all that has been acknowledged.
            let raise = |watermark: Arc<Watermark>| Ok(watermark.raise(chunk_start, end)?);
            done(result.and_then(|()| watermark.map_or(Ok(()), raise)));
        };
        self.inner.flush(true, Some(Synced(Box::new(synced)))).at(&self.folder)
    }

    /// Waits for that thread, which after an fsync deletes the files that a purge has emptied.
    pub fn wait_until_idle(&self) -> Result {
        self.inner.wait_worker_idle().at(&self.folder)
    }

    fn change(
        &mut self,
        change: impl FnOnce(&mut RaftLog<Types>) -> io::Result<Segment>,
    ) -> Result {
        self.end = change(&mut self.inner).at(&self.folder)?.end().0;
        // `raft-log` has then begun a new chunk, and may drop the old one from memory.
        if self.end - self.chunk_start >= CHUNK_BYTES {
            self.chunk_start = self.inner.stat().open_chunk.global_start;
            self.in_memory_from = index_after(self.last());
        }
        Ok(())
    }
}

fn index_after(id: Option<LogId>) -> u64 {
    id.map_or(0, |id| id.index.saturating_add(1))
}
