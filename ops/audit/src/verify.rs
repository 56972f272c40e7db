//! Checks the hash chain, executes every entry again, and compares every event.
//!
//! The chain finds careless changes. Executing again also finds those of somebody who took the
//! trouble to recompute the chain, unless the new events are what the new commands really give.

use std::path::{Path, PathBuf};

use prost::Message;
use tamarack_machine::{Hash, Machine, Sealed};
use tamarack_proto::stored::v1::{Entry, Record, item};
use tamarack_proto::v1::Event;
use tamarack_store::journal::{self, JournalReader};
use tamarack_store::{StoreError, journal_folder};

/// What a sound journal holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// Its entries.
    pub entries: u64,
    /// The commands in them, resends included.
    pub commands: u64,
    /// The events that they produced.
    pub events: u64,
    /// The hash that stands for all of it.
    pub chain_head: Hash,
    /// Bytes after the last whole entry: a write under way, or one that a crash cut short.
    pub unfinished_bytes: u64,
}

/// How far a replay has come, in bytes of journal.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Checked so far.
    pub done: u64,
    /// In all, when it started.
    pub total: u64,
}

/// Why a journal does not verify.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuditError {
    /// There is nothing to verify.
    #[error("{} has no journal; name a node's data folder", .0.display())]
    NoJournal(PathBuf),
    /// It cannot be read, or its chain is broken.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// Its chain is sound, but an entry is not what the rules give.
    #[error("journal entry {number} is wrong: {fault}")]
    Wrong {
        /// The first such entry.
        number: u64,
        /// How it differs.
        fault: String,
    },
}

impl AuditError {
    /// The first entry that cannot be trusted, if the fault is in one.
    pub fn entry(&self) -> Option<u64> {
        match self {
            Self::Wrong { number, .. } | Self::Store(StoreError::Journal { number, .. }) => {
                Some(*number)
            }
            _ => None,
        }
    }
}

/// Verifies the journal in the data folder `root`, whose node may be running.
pub fn verify(root: &Path, mut progress: impl FnMut(Progress)) -> Result<Verified, AuditError> {
    let folder = journal_folder(root);
    if !folder.is_dir() {
        return Err(AuditError::NoJournal(root.to_owned()));
    }
    let size =
        |&first| journal::segment_path(&folder, first).metadata().map_or(0, |file| file.len());
    let total = journal::segments(&folder)?.iter().map(size).sum();

    let mut reader = JournalReader::open(&folder, 1)?;
    let mut machine = Machine::new();
    let (mut verified, mut done) = (Verified::default(), 0);
    while let Some(stored) = reader.read()? {
        let wrong = |fault| AuditError::Wrong { number: stored.after.entries, fault };
        replay(&mut machine, &stored, &mut verified).map_err(wrong)?;
        done += stored.record.len() as u64;
        progress(Progress { done, total });
    }
    let (chain, unfinished_bytes) = (reader.chain(), reader.unfinished_bytes());
    Ok(Verified { entries: chain.entries, chain_head: chain.head, unfinished_bytes, ..verified })
}

/// A record without its events, which are decoded only to explain a difference.
#[derive(Message)]
struct RecordInput {
    #[prost(uint64, tag = "2")]
    log_index: u64,
    #[prost(bytes = "bytes", tag = "3")]
    entry: prost::bytes::Bytes,
}

fn replay(machine: &mut Machine, stored: &Sealed, verified: &mut Verified) -> Result<(), String> {
    let undecodable = |error| format!("it cannot be decoded ({error})");
    let input = RecordInput::decode(stored.record.clone()).map_err(undecodable)?;
    let entry = Entry::decode(input.entry.clone()).map_err(undecodable)?;
    let applied = machine.apply(&entry).map_err(|error| error.to_string())?;
    verified.commands += commands_in(&entry);
    verified.events += applied.events.len() as u64;
    let (replayed, sealed) = machine.seal(input.log_index, input.entry, applied.events);
    if sealed.after == stored.after {
        return Ok(());
    }
    Err(difference(&Record::decode(stored.record.clone()).map_err(undecodable)?, &replayed))
}

fn commands_in(entry: &Entry) -> u64 {
    let count = |kind: &item::Kind| match kind {
        item::Kind::Batch(sent) => {
            sent.batch.as_ref().map_or(0, |batch| batch.commands.len() as u64)
        }
        item::Kind::Request(_) | item::Kind::Command(_) => 1,
        item::Kind::Quotes(sent) => {
            sent.request.as_ref().map_or(0, |request| request.quotes.len() as u64)
        }
        _ => 0,
    };
    entry.items.iter().filter_map(|item| item.kind.as_ref()).map(count).sum()
}

fn difference(stored: &Record, replayed: &Record) -> String {
    if stored.number != replayed.number {
        return format!("it is out of place, being numbered {}", stored.number);
    }
    let show =
        |event: Option<&Event>| event.map_or("nothing".to_owned(), |event| format!("{event:?}"));
    let positions = 0..stored.events.len().max(replayed.events.len());
    let mut pairs = positions.map(|at| (stored.events.get(at), replayed.events.get(at)));
    match pairs.find(|(stored, replayed)| stored != replayed) {
        Some((stored, replayed)) => format!(
            "its commands do not give its events\n  recorded: {}\n  replayed: {}",
            show(stored),
            show(replayed)
        ),
        None => "it holds bytes that no node writes".to_owned(),
    }
}
