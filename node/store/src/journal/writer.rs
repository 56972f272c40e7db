//! Appends to the journal.
//!
//! Segments end at the same records on every replica, so their files are identical.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use tamarack_machine::{Chain, Sealed};

use super::{JournalReader, Received, RecordInput, checkpoints, format};
use super::{first_entry, remove_before_base, segment_path, segments};
use crate::{AtPath, Result, StoreError, ensure, files};

/// A segment ends with the record that takes it to this size, or before one that logs a new day.
const SEGMENT_BYTES: u64 = 16 << 20;
const BUFFER_BYTES: usize = 64 << 10;
/// A whole segment left for its fsync would hold the disk, and the log's fsyncs with it.
const WRITE_BACK_BYTES: u64 = 256 << 10;

/// The end of a journal.
pub struct JournalWriter {
    folder: PathBuf,
    path: PathBuf,
    file: BufWriter<File>,
    size: u64,
    /// How much of the segment the disk has been asked to write.
    written_back: u64,
    chain: Chain,
}

impl JournalWriter {
    /// Opens or creates the journal. `synced` is where the newest snapshot stands: the journal
    /// must be sound up to there. A tail beyond it that is not sound is cut off, since applying
    /// the Raft log writes it again.
    pub fn open(folder: &Path, synced: Chain) -> Result<Self> {
        files::create_folder(folder)?;
        let first = first_entry(folder)?;
        if segments(folder)?.is_empty() && first == 1 && synced.entries == 0 {
            files::replace(&segment_path(folder, 1), &format::encode_header(Chain::default()))?;
        }
        // A base that came from the leader can be ahead of the snapshot.
        let mut reader = JournalReader::open(folder, synced.entries.max(first))?;
        if synced.entries >= first && reader.read()?.is_none_or(|sealed| sealed.after != synced) {
            let number = reader.chain().entries.saturating_add(1).min(synced.entries);
            let fault = "is missing, or is not what the snapshot was made from";
            return Err(StoreError::journal(number, fault, reader.position()));
        }
        let (path, size, chain) = sound_end(reader)?;
        // Newest first, so that a crash part-way leaves no gap.
        let newest_first = segments(folder)?.into_iter().rev().map(|it| segment_path(folder, it));
        newest_first.filter(|later| *later > path).try_for_each(|later| files::remove(&later))?;
        // No checkpoint may stand beyond the journal's end.
        files::remove_range(folder, checkpoints::CHECKPOINT, chain.entries.saturating_add(1)..)?;
        let file = open_at_end(&path)?;
        file.get_ref().set_len(size).at(&path)?;
        Ok(Self { folder: folder.to_owned(), path, file, size, written_back: size, chain })
    }

    /// The chain up to the last record appended.
    pub fn chain(&self) -> Chain {
        self.chain
    }

    /// Appends the next record. One that the journal already has is passed over, because a
    /// restart applies entries again; the chain then shows whether they came out the same.
    pub fn append(&mut self, sealed: &Sealed) -> Result {
        if sealed.after.entries < self.chain.entries || sealed.after == self.chain {
            return Ok(());
        }
        let fault = "does not continue this journal: the node's history has diverged";
        let diverged = || StoreError::journal(sealed.after.entries, fault, (&self.path, self.size));
        ensure!(sealed.before == self.chain, diverged());
        // A day starts a segment, so that whole days can be archived and pruned.
        let begins_day = || RecordInput::of(&sealed.record).days().next().is_some();
        if self.size >= SEGMENT_BYTES || (self.size > format::HEADER_BYTES as u64 && begins_day()) {
            self.start_segment()?;
        }
        let length = sealed.record.len() as u64;
        let prefix = files::with_checksum(&length.to_le_bytes());
        for part in [&prefix[..], &sealed.record, &sealed.after.head.0] {
            self.file.write_all(part).at(&self.path)?;
        }
        self.size += format::frame_bytes(length);
        self.chain = sealed.after;
        Ok(())
    }

    /// Starts afresh from `state`, which stands at `chain`, unless the journal reaches that far.
    /// The entries that it had are deleted, since a journal has no gaps.
    pub fn start_from(&mut self, chain: Chain, state: &[u8]) -> Result {
        if chain.entries <= self.chain.entries {
            return Ok(());
        }
        self.chain = chain;
        // In this order, a crash leaves either the old journal and a stray segment, or the new one.
        self.start_segment()?;
        checkpoints::write_base(&self.folder, chain.entries, state)?;
        remove_before_base(&self.folder).map(drop)
    }

    /// Stores what has arrived of another journal.
    pub fn receive(&mut self, part: &Received) -> Result {
        match part {
            Received::Base(chain, state) => self.start_from(*chain, state),
            Received::Record(sealed) => self.append(sealed),
        }
    }

    /// Lets readers see all that has been appended.
    pub fn flush(&mut self) -> Result {
        self.file.flush().at(&self.path)?;
        let whole_steps = self.size - self.size % WRITE_BACK_BYTES;
        if whole_steps > self.written_back {
            files::write_back_and_forget(self.file.get_ref(), whole_steps);
            self.written_back = whole_steps;
        }
        Ok(())
    }

    /// Makes all that has been appended durable.
    pub fn sync(&mut self) -> Result {
        self.flush()?;
        self.file.get_ref().sync_data().at(&self.path)
    }

    fn start_segment(&mut self) -> Result {
        // Readers and recovery both count on every segment but the last being whole.
        self.sync()?;
        files::write_back_and_forget(self.file.get_ref(), self.size);
        self.path = segment_path(&self.folder, self.chain.entries + 1);
        files::replace(&self.path, &format::encode_header(self.chain))?;
        self.file = open_at_end(&self.path)?;
        (self.size, self.written_back) = (format::HEADER_BYTES as u64, 0);
        Ok(())
    }
}

fn open_at_end(path: &Path) -> Result<BufWriter<File>> {
    Ok(BufWriter::with_capacity(BUFFER_BYTES, File::options().append(true).open(path).at(path)?))
}

/// The segment, offset and chain after the last record that can be read.
fn sound_end(mut reader: JournalReader) -> Result<(PathBuf, u64, Chain)> {
    loop {
        let (path, offset) = reader.position();
        let end = (path.to_owned(), offset, reader.chain());
        match reader.read() {
            Ok(Some(_)) => {}
            Ok(None) => return Ok(end),
            Err(fault @ StoreError::Journal { .. }) => {
                tracing::warn!(%fault, "rewriting the journal's tail from the log");
                return Ok(end);
            }
            Err(error) => return Err(error),
        }
    }
}
