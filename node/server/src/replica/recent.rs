//! The latest records, kept in memory for the readers who are keeping up.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use tamarack_codec::feeds::{FeedItems, View};
use tamarack_machine::{Chain, Sealed};
use tokio::sync::{OnceCell, Semaphore, watch};

use crate::host;

/// Of records; the four views of them can take three times as much again. The newest record is kept
/// whatever its size.
const BYTES_MAX: usize = 24 << 20;
/// A larger record, such as that of a close, has its items made where it cannot delay a heartbeat.
const IN_PLACE_BYTES_MAX: usize = 2 << 20;

pub(crate) struct Recent {
    /// Readers who are further behind take turns at the journal, which leaves cores for matching.
    pub journal_turns: Arc<Semaphore>,
    /// Only so many of them keep a file open between turns.
    pub open_files: Arc<Semaphore>,
    window: Mutex<Window>,
    /// The chain after the newest record. Each reader holds a receiver.
    chain: watch::Sender<Chain>,
}

#[derive(Default)]
struct Window {
    first_number: u64,
    records: VecDeque<Arc<CachedRecord>>,
    bytes: usize,
}

/// A record, and each view of it that any reader has asked for.
pub(crate) struct CachedRecord {
    pub record: Bytes,
    views: [OnceCell<Arc<FeedItems>>; 4],
}

impl CachedRecord {
    pub async fn items(&self, view: View) -> io::Result<Arc<FeedItems>> {
        let make = async || {
            let record = self.record.clone();
            let items = move || Ok(Arc::new(FeedItems::of(&record, view)?));
            let is_large = self.record.len() > IN_PLACE_BYTES_MAX;
            if is_large { host::blocking(items).await } else { items() }
        };
        self.views[view as usize].get_or_try_init(make).await.cloned()
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.record.len()
    }
}

impl Recent {
    pub fn new(chain: Chain) -> Self {
        let window = Window { first_number: chain.entries + 1, ..Default::default() };
        Self {
            journal_turns: Arc::new(Semaphore::new(2)),
            open_files: Arc::new(Semaphore::new(64)),
            window: Mutex::new(window),
            chain: watch::Sender::new(chain),
        }
    }

    pub fn chain(&self) -> Chain {
        *self.chain.borrow()
    }

    pub fn push(&self, sealed: &Sealed) {
        let kept =
            Arc::new(CachedRecord { record: sealed.record.clone(), views: Default::default() });
        // Freed after the lock is released, so that readers do not wait for that.
        let mut evicted = Vec::new();
        {
            let mut window = self.window.lock();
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
        *self.window.lock() = Window { first_number: chain.entries + 1, ..Default::default() };
        self.chain.send_replace(chain);
    }

    pub fn subscribe(&self) -> watch::Receiver<Chain> {
        self.chain.subscribe()
    }

    pub fn get(&self, number: u64) -> Option<Arc<CachedRecord>> {
        let window = self.window.lock();
        window.records.get(number.checked_sub(window.first_number)? as usize).cloned()
    }
}
