//! Reads the journal in order, and checks every record against the chain before returning it.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tamarack_machine::{Chain, Hash, Sealed};

use super::format::{self, HEAD_BYTES, HEADER_BYTES, PREFIX_BYTES};
use super::{first_entry, segment_path, segments};
use crate::{AtPath, Result, StoreError};

const BUFFER_BYTES: usize = 128 << 10;

/// A position in a journal.
pub struct JournalReader {
    folder: PathBuf,
    segment: Segment,
    chain: Chain,
}

struct Segment {
    first_number: u64,
    path: PathBuf,
    file: BufReader<File>,
    /// Where the next frame starts.
    offset: u64,
    /// The file's size when last looked at. The last segment may have grown since.
    size: u64,
}

impl JournalReader {
    /// Starts at entry `number`, or at the end of a journal that is shorter.
    pub fn open(folder: &Path, number: u64) -> Result<Self> {
        let (number, first_entry) = (number.max(1), first_entry(folder)?);
        if number < first_entry {
            return Err(StoreError::Pruned { first_entry });
        }
        let holder = segments(folder)?.into_iter().rfind(|it| (first_entry..=number).contains(it));
        let Some(first_number) = holder else {
            let path = segment_path(folder, first_entry);
            return Err(StoreError::journal(first_entry, "is missing", (&path, 0)));
        };
        let (segment, chain) = Segment::open(folder, first_number)?;
        let mut reader = Self { folder: folder.to_owned(), segment, chain };
        while reader.chain.entries + 1 < number && reader.skip()? {}
        Ok(reader)
    }

    /// The chain up to what has been read.
    pub fn chain(&self) -> Chain {
        self.chain
    }

    /// The next record. At the end there is none, until the node has written more.
    pub fn read(&mut self) -> Result<Option<Sealed>> {
        let Some(length) = self.next_length()? else { return Ok(None) };
        let mut record = vec![0; length as usize];
        self.segment.file.read_exact(&mut record).at(&self.segment.path)?;
        let sealed = self.chain.seal(record.into());
        if sealed.after.head != self.segment.read_head()? {
            return Err(self.fault("was changed: it does not match its hash"));
        }
        self.segment.offset += format::frame_bytes(length);
        self.chain = sealed.after;
        Ok(Some(sealed))
    }

    /// The next record, which is known to have been written.
    pub fn read_known(&mut self) -> Result<Sealed> {
        self.read()?.ok_or_else(|| self.fault("is missing"))
    }

    /// At the end, how many bytes follow the last whole record: a write under way, or one that a
    /// crash cut short.
    pub fn unfinished_bytes(&self) -> u64 {
        self.segment.size.saturating_sub(self.segment.offset)
    }

    /// The segment being read, and the offset of its next frame.
    pub fn position(&self) -> (&Path, u64) {
        (&self.segment.path, self.segment.offset)
    }

    fn skip(&mut self) -> Result<bool> {
        let Some(length) = self.next_length()? else { return Ok(false) };
        self.segment.file.seek_relative(length as i64).at(&self.segment.path)?;
        // The stored head is taken on trust here. The first record that is read then depends on it.
        self.chain = Chain { entries: self.chain.entries + 1, head: self.segment.read_head()? };
        self.segment.offset += format::frame_bytes(length);
        Ok(true)
    }

    /// Reads up to the next record, if all of its frame is there.
    fn next_length(&mut self) -> Result<Option<u64>> {
        loop {
            if let Some(length) = self.whole_frame()? {
                return Ok(Some(length));
            }
            let later =
                segments(&self.folder)?.into_iter().find(|&n| n > self.segment.first_number);
            let Some(first_number) = later else { return Ok(None) };
            // The writer may have finished this segment since we looked.
            if let Some(length) = self.whole_frame()? {
                return Ok(Some(length));
            }
            // A segment is synced before the next begins, so only the last may end within a frame.
            if self.unfinished_bytes() > 0 {
                return Err(self.fault("is cut short"));
            }
            // The next segment may have been pruned from under us, which is not damage.
            let first_entry = first_entry(&self.folder)?;
            if first_entry > self.chain.entries + 1 {
                return Err(StoreError::Pruned { first_entry });
            }
            if first_number != self.chain.entries + 1 {
                return Err(self.fault("is missing: the next segment does not start with it"));
            }
            let (segment, before) = Segment::open(&self.folder, first_number)?;
            self.segment = segment;
            if before != self.chain {
                return Err(self.fault("does not follow from the entry before it"));
            }
        }
    }

    fn whole_frame(&mut self) -> Result<Option<u64>> {
        if !self.segment.has(PREFIX_BYTES as u64)? {
            return Ok(None);
        }
        let mut prefix = [0; PREFIX_BYTES];
        self.segment.file.read_exact(&mut prefix).at(&self.segment.path)?;
        let length = format::decode_prefix(&prefix);
        let length = length.ok_or_else(|| self.fault("was changed: its length is damaged"))?;
        if self.segment.has(format::frame_bytes(length))? {
            return Ok(Some(length));
        }
        // The rest is still being written, so the next try starts at this frame again.
        self.segment.file.seek_relative(-(PREFIX_BYTES as i64)).at(&self.segment.path)?;
        Ok(None)
    }

    pub(super) fn fault(&self, fault: &'static str) -> StoreError {
        StoreError::journal(self.chain.entries + 1, fault, self.position())
    }
}

impl Segment {
    fn open(folder: &Path, first_number: u64) -> Result<(Self, Chain)> {
        let path = segment_path(folder, first_number);
        let fault = |fault| StoreError::journal(first_number, fault, (&path, 0));
        let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(&path).at(&path)?);
        let mut header = [0; HEADER_BYTES];
        let decoded = match file.read_exact(&mut header) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => None,
            read => read.at(&path).map(|()| format::decode_header(&header))?,
        };
        let (version, before) = decoded.ok_or_else(|| fault("has a damaged segment header"))?;
        StoreError::check_format(&path, version)?;
        let starts_from_nothing = before.entries > 0 || before == Chain::default();
        if before.entries.checked_add(1) != Some(first_number) || !starts_from_nothing {
            return Err(fault("is not where its segment's header says"));
        }
        Ok((Self { first_number, path, file, offset: HEADER_BYTES as u64, size: 0 }, before))
    }

    /// Whether `bytes` follow the offset.
    fn has(&mut self, bytes: u64) -> Result<bool> {
        let end = self.offset.saturating_add(bytes);
        if end > self.size {
            self.size = self.file.get_ref().metadata().at(&self.path)?.len();
        }
        Ok(end <= self.size)
    }

    fn read_head(&mut self) -> Result<Hash> {
        let mut head = [0; HEAD_BYTES];
        self.file.read_exact(&mut head).at(&self.path)?;
        Ok(Hash(head))
    }
}
