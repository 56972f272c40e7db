//! Reads the log's files without changing them, to find where the sound records end.
//!
//! `chunked-wal` cuts a tail off only if it is short, or is all zeros from a record's first byte
//! (`Chunk::handle_record_error`). After a power cut a file can have its new length with any of its
//! new sectors unwritten, so the zeros can start inside a record and have more records after them.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use raft_log::RaftLogAction;
use raft_log::codeq::Decode;
use tamarack_proto::raft::v1::{LogId, Membership, log_entry};

use super::CHUNK_BYTES;
use super::records::{Record, Stored};
use crate::folder::log_chunks;
use crate::{AtPath, Result, damaged, ensure};

/// The least that a disk writes at once.
const SECTOR_BYTES: usize = 512;
/// A record starts with its type, of which all but the last byte are zeros anyway.
const TYPE_BYTES: usize = 4;

/// How a log ends.
#[derive(Default)]
pub(super) struct Tail {
    /// The offset after the last sound record.
    pub end: u64,
    /// The last entry as of that record.
    pub last: Option<LogId>,
    /// The newest file is full, so the next one was about to be made, or was made and is lost.
    pub lacks_successor: bool,
    /// The files that go on with a record that has zeros in it, and how much of each is sound.
    pub zeroed: Vec<(PathBuf, u64)>,
}

impl Tail {
    /// Fails if what follows the sound records is not what a crash can leave.
    pub fn find(folder: &Path) -> Result<Self> {
        let (chunks, mut tail, mut synced) = (log_chunks(folder)?, Self::default(), 0);
        for (age, (start, path)) in chunks.iter().rev().enumerate() {
            let bytes = fs::read(path).at(path)?;
            let (sound, is_zeroed) =
                scan(path, &bytes, |record| tail.last = last_after(tail.last, &record))?;
            if is_zeroed {
                tail.zeroed.push((path.clone(), sound));
            }
            // A crash can leave the newest chunks with no record, and the tail is then further back.
            if sound > 0 {
                tail.end = start + sound;
                tail.lacks_successor = age == 0 && sound >= CHUNK_BYTES;
                break;
            }
            // A chunk is created at once, but written only when the one before has been synced.
            if bytes.iter().any(|&byte| byte != 0) {
                synced = synced.max(*start);
            }
        }
        ensure!(tail.end >= synced, damaged(folder, "part of a file before the newest is missing"));
        Ok(tail)
    }

    /// Leaves `chunked-wal` only what it can mend: short records, and files with no record.
    pub fn cut_off_zeros(&self) -> Result {
        for (path, sound) in &self.zeroed {
            tracing::warn!(path = %path.display(), sound, "cutting off the log's unwritten end");
            let file = File::options().write(true).open(path).at(path)?;
            file.set_len(*sound).and_then(|()| file.sync_all()).at(path)?;
        }
        Ok(())
    }
}

/// The last change of members among the sound records.
pub(super) fn last_membership(folder: &Path) -> Result<Option<Membership>> {
    let mut last = None;
    for (_, path) in log_chunks(folder)? {
        scan(&path, &fs::read(&path).at(&path)?, |record| {
            if let Record::Action(RaftLogAction::Append(_, Stored(entry))) = record
                && let Some(log_entry::Payload::Membership(members)) = entry.payload
            {
                last = Some(members);
            }
        })?;
    }
    Ok(last)
}

/// Visits a chunk's sound records. Returns their length, and whether zeros have spoilt the next.
fn scan(path: &Path, bytes: &[u8], mut visit: impl FnMut(Record)) -> Result<(u64, bool)> {
    let (mut rest, mut sound) = (bytes, 0);
    let error = loop {
        match Record::decode(&mut rest) {
            Ok(record) => visit(record),
            Err(error) => break error,
        }
        sound = bytes.len() - rest.len();
    };
    // A crash leaves a record short or zeroed. Anything else was changed after it had been written.
    let is_short = error.kind() == ErrorKind::UnexpectedEof;
    let is_torn = is_short || has_unwritten_part(bytes, sound, bytes.len() - rest.len());
    ensure!(is_torn, damaged(path, format!("at byte {sound}, {error}")));
    Ok((sound as u64, !is_short))
}

/// Whether zeros such as a power cut leaves begin in `bytes[start..end]`, which is a record as far
/// as it could be read. They reach the file's end, or fill a sector, or fill the rest of the sector
/// in which the record before was written. A changed bit looks like none of these.
fn has_unwritten_part(bytes: &[u8], start: usize, end: usize) -> bool {
    let first_sector_end = (start + TYPE_BYTES).next_multiple_of(SECTOR_BYTES);
    let mut from = start;
    while from < end {
        let to = from + bytes[from..].iter().take_while(|&&byte| byte == 0).count();
        let fills_sector = to - from >= SECTOR_BYTES || (from == start && to >= first_sector_end);
        if to == bytes.len() || fills_sector {
            return true;
        }
        from = to + 1;
    }
    false
}

/// As `RaftLogState::apply` has it, which is private. Each chunk starts with a checkpoint.
fn last_after(last: Option<LogId>, record: &Record) -> Option<LogId> {
    let last = last.map(Stored);
    let after = match record {
        Record::Checkpoint(state) => state.last().cloned(),
        Record::Action(RaftLogAction::Append(id, _)) => Some(id.clone()),
        Record::Action(RaftLogAction::TruncateAfter(id)) => last.min(id.clone()),
        Record::Action(RaftLogAction::PurgeUpto(id)) => last.max(Some(id.clone())),
        Record::Action(RaftLogAction::SaveVote(_) | RaftLogAction::Commit(_)) => last,
    };
    after.map(|Stored(id)| id)
}
