//! The latest records, kept in memory for the readers who are keeping up.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use prost::Message;
use tamarack_machine::{Chain, Sealed};
use tamarack_proto::stored::v1::Record;
use tamarack_proto::v1::Event;
use tokio::sync::{Semaphore, watch};

/// The newest record is kept whatever its size.
const BYTES_MAX: usize = 32 << 20;

pub(crate) struct Recent {
    /// Readers who are further behind take turns at the journal, which leaves cores for matching.
    pub(super) journal_turns: Semaphore,
    window: Mutex<Window>,
    /// The chain after the newest record. Each reader holds a receiver.
    chain: watch::Sender<Chain>,
}

#[derive(Default)]
struct Window {
    first_number: u64,
    records: VecDeque<Kept>,
    bytes: usize,
}

/// A record's events. They are kept decoded, at several times the size, only if anybody is reading.
#[derive(Clone)]
pub(super) enum Kept {
    Decoded(Arc<Vec<Event>>),
    Encoded(Bytes),
}

impl Kept {
    pub fn events(self) -> io::Result<Arc<Vec<Event>>> {
        match self {
            Self::Decoded(events) => Ok(events),
            Self::Encoded(record) => Ok(Arc::new(Record::decode(record)?.events)),
        }
    }

    fn bytes(&self) -> usize {
        /// What the allocator and this queue spend on a record, and on an event's strings.
        const OVERHEAD: usize = 128;
        match self {
            Self::Decoded(events) => OVERHEAD + events.capacity() * (size_of::<Event>() + OVERHEAD),
            Self::Encoded(record) => OVERHEAD + record.len(),
        }
    }
}

impl Recent {
    pub fn new(chain: Chain) -> Self {
        let window = Window { first_number: chain.entries + 1, ..Default::default() };
        Self {
            journal_turns: Semaphore::new(2),
            window: Mutex::new(window),
            chain: watch::Sender::new(chain),
        }
    }

    pub fn chain(&self) -> Chain {
        *self.chain.borrow()
    }

    pub fn push(&self, sealed: &Sealed, events: Vec<Event>) {
        let kept = match self.chain.receiver_count() {
            0 => Kept::Encoded(sealed.record.clone()),
            _ => Kept::Decoded(Arc::new(events)),
        };
        // Freed after the lock is released, so that readers do not wait for that.
        let mut evicted = Vec::new();
        {
            let mut window = self.lock();
            window.bytes += kept.bytes();
            while window.bytes > BYTES_MAX
                && let Some(oldest) = window.records.pop_front()
            {
                window.bytes -= oldest.bytes();
                window.first_number += 1;
                evicted.push(oldest);
            }
            window.records.push_back(kept);
        }
        self.chain.send_replace(sealed.after);
    }

    /// Forgets everything, because a snapshot has moved the machine on to `chain`.
    pub fn restart_at(&self, chain: Chain) {
        *self.lock() = Window { first_number: chain.entries + 1, ..Default::default() };
        self.chain.send_replace(chain);
    }

    pub(super) fn subscribe(&self) -> watch::Receiver<Chain> {
        self.chain.subscribe()
    }

    pub(super) fn get(&self, number: u64) -> Option<Kept> {
        let window = self.lock();
        window.records.get(number.checked_sub(window.first_number)? as usize).cloned()
    }

    fn lock(&self) -> MutexGuard<'_, Window> {
        self.window.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
