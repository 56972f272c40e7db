//! The Raft log: the `raft-log` crate, holding our own protobuf records.
//!
//! A change is visible at once and durable after the next [`Log::sync`].

use std::cmp::Ordering;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use prost::Message;
use raft_log::api::raft_log_writer::RaftLogWriter;
use raft_log::{RaftLog, codeq};
use tamarack_proto::raft::v1::{LogEntry, LogId, Vote};

use crate::error::AtPath;
use crate::{StoreError, files};

/// The open chunk stays in memory whatever the cache's limit, so chunks are kept small.
const CHUNK_BYTES: usize = 16 << 20;
const CACHE_BYTES: usize = 32 << 20;
/// Zero would turn group commit off, and the default of a millisecond is a floor under latency.
const GROUP_COMMIT_WAIT: Duration = Duration::from_micros(1);

/// A node's Raft log, vote and commit point.
pub struct Log {
    inner: RaftLog<Types>,
    folder: PathBuf,
}

impl Log {
    /// Opens or creates the log, and cuts off a record that a crash left unfinished.
    pub fn open(folder: &Path) -> Result<Self, StoreError> {
        files::create_folder(folder)?;
        let name = folder.to_str().ok_or_else(|| io::Error::other("the path is not UTF-8"));
        let mut config = raft_log::Config::new(name.at(folder)?);
        config.log_cache_capacity = Some(CACHE_BYTES);
        config.wal.chunk_max_size = Some(CHUNK_BYTES);
        config.wal.read_buffer_size = Some(1 << 20);
        config.wal.flush_batch_wait = Some(GROUP_COMMIT_WAIT);
        let inner = RaftLog::open(Arc::new(config)).at(folder)?;
        // What a killed process left unsynced is about to be counted as durable.
        files::sync_tree(folder)?;
        let log = Self { inner, folder: folder.to_owned() };
        let first = log.purged().map_or(0, |id| id.index.saturating_add(1));
        let has_entries = log.last().is_some_and(|last| last.index >= first);
        if has_entries && log.read(first..first.saturating_add(1), 0)?.is_empty() {
            return Err(StoreError::damaged(folder, format!("no file in it holds entry {first}")));
        }
        Ok(log)
    }

    /// Whether `folder` holds any of a log. Its lock file alone does not count.
    pub(crate) fn exists(folder: &Path) -> bool {
        let is_chunk = |path: &PathBuf| path.extension().is_some_and(|it| it == "wal");
        files::list(folder).is_ok_and(|paths| paths.iter().any(is_chunk))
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

    /// The entries in `indexes`, ending early with the one that takes them past `bytes_max`.
    pub fn read(&self, indexes: Range<u64>, bytes_max: usize) -> Result<Vec<LogEntry>, StoreError> {
        let (mut entries, mut bytes) = (Vec::new(), 0);
        for stored in self.inner.read(indexes.start, indexes.end.max(indexes.start)) {
            let (_, Stored(entry)) = stored.at(&self.folder)?;
            bytes += entry.encoded_len();
            entries.push(entry);
            if bytes >= bytes_max {
                break;
            }
        }
        Ok(entries)
    }

    /// Saves a vote.
    pub fn save_vote(&mut self, vote: Vote) -> Result<(), StoreError> {
        self.inner.save_vote(Stored(vote)).map(drop).at(&self.folder)
    }

    /// Moves the commit point forward.
    pub fn commit(&mut self, id: LogId) -> Result<(), StoreError> {
        self.inner.commit(Stored(id)).map(drop).at(&self.folder)
    }

    /// Adds entries at the end.
    pub fn append(&mut self, entries: impl Iterator<Item = LogEntry>) -> Result<(), StoreError> {
        let entries = entries.map(|entry| (Stored(entry.id.unwrap_or_default()), Stored(entry)));
        self.inner.append(entries).map(drop).at(&self.folder)
    }

    /// Removes the entries from `index` on.
    pub fn truncate(&mut self, index: u64) -> Result<(), StoreError> {
        self.inner.truncate(index).map(drop).at(&self.folder)
    }

    /// Discards the entries up to and including `id`.
    pub fn purge(&mut self, id: LogId) -> Result<(), StoreError> {
        self.inner.purge(Stored(id)).map(drop).at(&self.folder)
    }

    /// Starts an fsync of all changes so far. Another thread calls `done` when it ends.
    pub fn sync(
        &mut self,
        done: impl FnOnce(io::Result<()>) + Send + 'static,
    ) -> Result<(), StoreError> {
        self.inner.flush(true, Some(Synced(Box::new(done)))).at(&self.folder)
    }

    /// Waits for that thread, which after an fsync deletes the files that a purge has emptied.
    pub fn wait_until_idle(&self) -> Result<(), StoreError> {
        self.inner.wait_worker_idle().at(&self.folder)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Types;

impl raft_log::Types for Types {
    type LogId = Stored<LogId>;
    type LogPayload = Stored<LogEntry>;
    type Vote = Stored<Vote>;
    type Callback = Synced;
    type UserData = Stored<()>;

    fn log_index(id: &Self::LogId) -> u64 {
        id.0.index
    }

    fn payload_size(entry: &Self::LogPayload) -> u64 {
        entry.0.encoded_len() as u64
    }
}

struct Synced(Box<dyn FnOnce(io::Result<()>) + Send>);

impl raft_log::Callback for Synced {
    fn send(self, result: io::Result<()>) {
        (self.0)(result);
    }
}

/// A message behind its length and that length's complement. Without the complement, a damaged
/// length could pass for a torn tail and take the synced records after it along.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Stored<M>(M);

impl<M: Message> codeq::Encode for Stored<M> {
    fn encode<W: Write>(&self, mut to: W) -> io::Result<usize> {
        let message = self.0.encode_to_vec();
        let length = u32::try_from(message.len()).map_err(io::Error::other)?;
        to.write_all([length.to_le_bytes(), (!length).to_le_bytes()].as_flattened())?;
        to.write_all(&message)?;
        Ok(8 + message.len())
    }
}

impl<M: Message + Default> codeq::Decode for Stored<M> {
    fn decode<R: Read>(mut from: R) -> io::Result<Self> {
        let mut lengths = [[0; 4]; 2];
        from.read_exact(lengths.as_flattened_mut())?;
        let [length, complement] = lengths.map(u32::from_le_bytes);
        if length != !complement {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "a record's length is damaged"));
        }
        let mut message = vec![0; length as usize];
        from.read_exact(&mut message)?;
        Ok(Self(M::decode(Bytes::from(message))?))
    }
}

macro_rules! ordered_by {
    ($message:ty: $($field:ident),*) => {
        impl Ord for Stored<$message> {
            fn cmp(&self, other: &Self) -> Ordering {
                ($(self.0.$field),*).cmp(&($(other.0.$field),*))
            }
        }

        impl PartialOrd for Stored<$message> {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
    };
}

ordered_by!(LogId: term, leader, index);
ordered_by!(Vote: term, candidate, committed);
