//! A stretch of journal as a stream of small pieces: for followers, auditors and backups.

use std::path::Path;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use tamarack_machine::{Chain, Hash, Machine, Sealed};
use tamarack_proto::v1::journal_piece::Kind;
use tamarack_proto::v1::{JournalPiece, JournalStart};

use super::{JournalReader, chain_at, checkpoints, first_entry};
use crate::{Result, StoreError, damaged, ensure};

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
        let kind = if let Some(start) = self.start.take() {
            Some(Kind::Start(start))
        } else if !self.base.is_empty() {
            Some(Kind::Base(self.base.split_to(self.base.len().min(PIECE_BYTES))))
        } else {
            // Pieces ignore where records end, so one large record cannot make a piece too large.
            while self.frames.len() < PIECE_BYTES && self.reader.chain().entries < self.last {
                let sealed = self.reader.read_known()?;
                self.frames.put_u64_le(sealed.record.len() as u64);
                self.frames.put_slice(&sealed.record);
            }
            let frames = self.frames.split_to(self.frames.len().min(PIECE_BYTES));
            (!frames.is_empty()).then(|| Kind::Frames(frames.freeze()))
        };
        Ok(kind.map(|kind| JournalPiece { kind: Some(kind) }))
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
        let mut parts = Vec::new();
        match (piece.kind, self.end) {
            (Some(Kind::Start(start)), None) => {
                self.chain = sent_chain(start.entries_before, &start.head_before)?;
                self.end = Some(sent_chain(start.last_entry, &start.last_head)?);
                self.base_bytes = start.base_bytes;
            }
            (Some(Kind::Base(bytes)), Some(_)) if self.base_bytes > 0 => {
                self.unread.put_slice(&bytes);
                if self.unread.len() as u64 >= self.base_bytes {
                    let state = self.unread.split().freeze();
                    // It is about to replace a journal, so it must be known to restore.
                    let fits = Machine::restore(&state).is_ok_and(|it| it.chain() == self.chain);
                    ensure!(fits, garbled("its base is not the state at its start"));
                    self.base_bytes = 0;
                    parts.push(Received::Base(self.chain, state));
                }
            }
            (Some(Kind::Frames(bytes)), Some(_)) if self.base_bytes == 0 => {
                self.unread.put_slice(&bytes);
                parts.extend(std::iter::from_fn(|| self.next_record()).map(Received::Record));
            }
            _ => return Err(garbled("its pieces are out of order")),
        }
        Ok(parts)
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

    /// Takes a record from what is unread, once all of it is there.
    fn next_record(&mut self) -> Option<Sealed> {
        let (length, rest) = self.unread.split_first_chunk::<LENGTH_BYTES>()?;
        let length = Some(u64::from_le_bytes(*length)).filter(|&it| it <= rest.len() as u64)?;
        self.unread.advance(LENGTH_BYTES);
        // Heads are not sent. Working them out here lets the last one vouch for every record.
        let sealed = self.chain.seal(self.unread.split_to(length as usize).freeze());
        self.chain = sealed.after;
        Some(sealed)
    }
}

fn sent_chain(entries: u64, head: &[u8]) -> Result<Chain> {
    let head = Hash::from_slice(head).ok_or_else(|| garbled("a chain head is malformed"))?;
    Ok(Chain { entries, head })
}

fn garbled(cause: &str) -> StoreError {
    damaged(Path::new("the journal that was sent"), cause)
}
