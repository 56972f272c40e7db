//! Reads the journal in order, and checks every record against the chain before returning it.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use tamarack_machine::{Chain, Hash, Sealed};

use super::format::{self, HEADER_BYTES, PREFIX_BYTES};
use super::{first_entry, segment_path, segments};
use crate::{AtPath, Result, StoreError, ensure, files};

const BUFFER_BYTES: usize = 128 << 10;

/// A position in a journal.
pub struct JournalReader {
    folder: PathBuf,
    chain: Chain,
    /// The first entry of the segment that is being read.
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
        ensure!(number >= first_entry, StoreError::Pruned { first_entry });
        let holder = segments(folder)?.into_iter().rfind(|it| (first_entry..=number).contains(it));
        let path = segment_path(folder, first_entry);
        let missing = || StoreError::journal(first_entry, "is missing", (&path, 0));
        let mut reader = Self::open_segment(folder, holder.ok_or_else(missing)?)?;
        while reader.chain.entries + 1 < number
            && let Some(length) = reader.next_length()?
        {
            reader.file.seek_relative(length as i64).at(&reader.path)?;
            // The stored head is taken on trust here. The first record that is read depends on it.
            let head = Hash(reader.read_array()?);
            reader.chain = Chain { entries: reader.chain.entries + 1, head };
            reader.offset += format::frame_bytes(length);
        }
        Ok(reader)
    }

    /// Starts where the segment's header says that it does.
    fn open_segment(folder: &Path, first_number: u64) -> Result<Self> {
        let path = segment_path(folder, first_number);
        let fault = |fault| StoreError::journal(first_number, fault, (&path, 0));
        let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(&path).at(&path)?);
        let mut header = [0; HEADER_BYTES];
        let decoded = match file.read_exact(&mut header) {
            // A file that is too short is damaged. One that cannot be read may be sound.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => None,
            read => read.at(&path).map(|()| format::decode_header(&header))?,
        };
        let (version, chain) = decoded.ok_or_else(|| fault("has a damaged segment header"))?;
        StoreError::check_format(&path, version)?;
        // Before entry 1 there is nothing to hash, so the head must be the one that all start from.
        let fits_name = chain.entries.checked_add(1) == Some(first_number)
            && (chain.entries > 0 || chain == Chain::default());
        ensure!(fits_name, fault("is not where its segment's header says"));
        let (folder, offset) = (folder.to_owned(), HEADER_BYTES as u64);
        Ok(Self { folder, chain, first_number, path, file, offset, size: 0 })
    }

    /// The chain up to what has been read.
    pub fn chain(&self) -> Chain {
        self.chain
    }

    /// The next record. At the end there is none, until the node has written more.
    pub fn read(&mut self) -> Result<Option<Sealed>> {
        let Some(length) = self.next_length()? else { return Ok(None) };
        let mut record = vec![0; length as usize];
        self.file.read_exact(&mut record).at(&self.path)?;
        let sealed = self.chain.seal(record.into());
        let matches = sealed.after.head == Hash(self.read_array()?);
        ensure!(matches, self.fault("was changed: it does not match its hash"));
        self.offset += format::frame_bytes(length);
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
        self.size.saturating_sub(self.offset)
    }

    /// The segment being read, and the offset of its next frame.
    pub fn position(&self) -> (&Path, u64) {
        (&self.path, self.offset)
    }

    /// Reads up to the next record, if all of its frame is there.
    fn next_length(&mut self) -> Result<Option<u64>> {
        loop {
            if let Some(length) = self.whole_frame()? {
                return Ok(Some(length));
            }
            let later = segments(&self.folder)?.into_iter().find(|&n| n > self.first_number);
            let Some(first_number) = later else { return Ok(None) };
            // The writer may have finished this segment since we looked.
            if let Some(length) = self.whole_frame()? {
                return Ok(Some(length));
            }
            // A segment is synced before the next begins, so only the last may end within a frame.
            ensure!(self.unfinished_bytes() == 0, self.fault("is cut short"));
            // The next segment may have been pruned from under us, which is not damage.
            let (first_entry, next) = (first_entry(&self.folder)?, self.chain.entries + 1);
            ensure!(first_entry <= next, StoreError::Pruned { first_entry });
            let fault = "is missing: the next segment does not start with it";
            ensure!(first_number == next, self.fault(fault));
            let opened = Self::open_segment(&self.folder, first_number)?;
            let follows = opened.chain == self.chain;
            // Our chain is kept, since it is what the records so far have vouched for.
            *self = Self { chain: self.chain, ..opened };
            ensure!(follows, self.fault("does not follow from the entry before it"));
        }
    }

    fn whole_frame(&mut self) -> Result<Option<u64>> {
        if !self.has(PREFIX_BYTES as u64)? {
            return Ok(None);
        }
        let length = files::checked_number(&self.read_array::<PREFIX_BYTES>()?);
        let length = length.ok_or_else(|| self.fault("was changed: its length is damaged"))?;
        if self.has(format::frame_bytes(length))? {
            return Ok(Some(length));
        }
        // The rest is still being written, so the next try starts at this frame again.
        self.file.seek_relative(-(PREFIX_BYTES as i64)).at(&self.path)?;
        Ok(None)
    }

    pub(super) fn fault(&self, fault: &'static str) -> StoreError {
        StoreError::journal(self.chain.entries + 1, fault, self.position())
    }

    /// Whether `bytes` follow the offset.
    fn has(&mut self, bytes: u64) -> Result<bool> {
        let end = self.offset.saturating_add(bytes);
        if end > self.size {
            self.size = self.file.get_ref().metadata().at(&self.path)?.len();
        }
        Ok(end <= self.size)
    }

    fn read_array<const BYTES: usize>(&mut self) -> Result<[u8; BYTES]> {
        let mut bytes = [0; BYTES];
        self.file.read_exact(&mut bytes).at(&self.path).map(|()| bytes)
    }
}
