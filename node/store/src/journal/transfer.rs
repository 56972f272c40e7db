//! A stretch of journal as a stream of small pieces: for followers, auditors and backups.

use std::path::Path;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use tamarack_machine::{Chain, Hash, Machine, Sealed};
use tamarack_proto::v1::journal_piece::Kind;
use tamarack_proto::v1::{JournalPiece, JournalStart};

use super::{JournalReader, chain_at, checkpoints, first_entry};
use crate::{Result, StoreError};

/// Well under what gRPC libraries read by default, however large one record is.
const PIECE_BYTES: usize = 1 << 20;
const LENGTH_BYTES: usize = 8;

/// Cuts a journal into pieces.
pub struct JournalSender {
    start: Option<JournalStart>,
    base: Bytes,
    frames: BytesMut,
    reader: JournalReader,
    last: u64,
}

impl JournalSender {
    /// Sends entries `from` to `last`. If some were pruned, it sends the base and what follows it.
    pub fn open(folder: &Path, from: u64, last: u64) -> Result<Self> {
        let first = first_entry(folder)?;
        let base =
            if from.max(1) < first { checkpoints::read(folder, first - 1)? } else { Vec::new() };
        let reader = JournalReader::open(folder, from.min(last.saturating_add(1)).max(first))?;
        let before = reader.chain();
        let end = chain_at(folder, last)?.ok_or(StoreError::Pruned { first_entry: first })?;
        let start = JournalStart {
            entries_before: before.entries,
            head_before: before.head.to_bytes(),
            last_entry: end.entries,
            last_head: end.head.to_bytes(),
            base_bytes: base.len() as u64,
        };
        Ok(Self { start: Some(start), base: base.into(), frames: BytesMut::new(), reader, last })
    }

    /// The next piece, until all have been given.
    pub fn next_piece(&mut self) -> Result<Option<JournalPiece>> {
        let kind = match self.start.take() {
            Some(start) => Kind::Start(start),
            None if !self.base.is_empty() => {
                Kind::Base(self.base.split_to(self.base.len().min(PIECE_BYTES)))
            }
            None => {
                while self.frames.len() < PIECE_BYTES && self.reader.chain().entries < self.last {
                    let sealed = self.reader.read_known()?;
                    self.frames.put_u64_le(sealed.record.len() as u64);
                    self.frames.put_slice(&sealed.record);
                }
                if self.frames.is_empty() {
                    return Ok(None);
                }
                Kind::Frames(self.frames.split_to(self.frames.len().min(PIECE_BYTES)).freeze())
            }
        };
        Ok(Some(JournalPiece { kind: Some(kind) }))
    }
}

/// A whole part of a journal that has arrived.
#[derive(Debug)]
pub enum Received {
    /// The encoded state at this point, before which the sender has nothing.
    Base(Chain, Bytes),
    /// The next record.
    Record(Sealed),
}

/// Puts pieces together again, and chains the records as they come.
#[derive(Default)]
pub struct JournalReceiver {
    chain: Chain,
    end: Option<Chain>,
    base_bytes: u64,
    unread: BytesMut,
}

impl JournalReceiver {
    /// Takes the next piece, and returns the parts that it completes.
    pub fn take(&mut self, piece: JournalPiece) -> Result<Vec<Received>> {
        match (piece.kind, self.end) {
            (Some(Kind::Start(start)), None) => self.begin(&start).map(|()| Vec::new()),
            (Some(Kind::Base(bytes)), Some(_)) if self.base_bytes > 0 => self.take_base(&bytes),
            (Some(Kind::Frames(bytes)), Some(_)) if self.base_bytes == 0 => {
                Ok(self.take_frames(&bytes))
            }
            _ => Err(garbled("its pieces are out of order")),
        }
    }

    /// The chain up to what has arrived.
    pub fn chain(&self) -> Chain {
        self.chain
    }

    /// Where the sender said that it would end.
    pub fn end(&self) -> Option<Chain> {
        self.end
    }

    /// Fails unless all that the sender promised has arrived.
    pub fn finish(&self) -> Result<Chain> {
        let whole = self.end == Some(self.chain) && self.base_bytes == 0 && self.unread.is_empty();
        whole.then_some(self.chain).ok_or_else(|| garbled("it does not end where it said it would"))
    }

    fn begin(&mut self, start: &JournalStart) -> Result {
        let chain = |entries, head: &Bytes| {
            let head = Hash::from_slice(head).ok_or_else(|| garbled("a chain head is malformed"));
            head.map(|head| Chain { entries, head })
        };
        self.chain = chain(start.entries_before, &start.head_before)?;
        self.end = Some(chain(start.last_entry, &start.last_head)?);
        self.base_bytes = start.base_bytes;
        Ok(())
    }

    fn take_base(&mut self, bytes: &[u8]) -> Result<Vec<Received>> {
        self.unread.put_slice(bytes);
        if (self.unread.len() as u64) < self.base_bytes {
            return Ok(Vec::new());
        }
        let state = self.unread.split().freeze();
        // It is about to replace a journal, so it must be known to restore.
        if !Machine::restore(&state).is_ok_and(|machine| machine.chain() == self.chain) {
            return Err(garbled("its base is not the state at its start"));
        }
        self.base_bytes = 0;
        Ok(vec![Received::Base(self.chain, state)])
    }

    fn take_frames(&mut self, bytes: &[u8]) -> Vec<Received> {
        self.unread.put_slice(bytes);
        let mut records = Vec::new();
        while let Some((length, rest)) = self.unread.split_first_chunk::<LENGTH_BYTES>()
            && let length = u64::from_le_bytes(*length)
            && length <= rest.len() as u64
        {
            self.unread.advance(LENGTH_BYTES);
            // Heads are not sent. Working them out here lets the last one vouch for every record.
            let sealed = self.chain.seal(self.unread.split_to(length as usize).freeze());
            self.chain = sealed.after;
            records.push(Received::Record(sealed));
        }
        records
    }
}

fn garbled(cause: &str) -> StoreError {
    StoreError::damaged(Path::new("the journal that was sent"), cause)
}
