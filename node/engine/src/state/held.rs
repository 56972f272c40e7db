//! Cancels and amendments of Long Life orders that wait for their time.

use super::SymbolId;
use crate::collections::{Pool, Slot, SortedMap};
use crate::{Amend, Broker, Cancel, ClientOrderId, Request, Timestamp};

/// A request about an open order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// To cancel it.
    Cancel(Cancel),
    /// To amend it.
    Amend(Amend),
}

impl Change {
    pub(crate) fn request(&self) -> Request {
        match self {
            Self::Cancel(_) => Request::Cancel,
            Self::Amend(_) => Request::Amend,
        }
    }

    /// The broker and its name for the order.
    pub fn order(&self) -> (&Broker, &ClientOrderId) {
        match self {
            Self::Cancel(Cancel { broker, client_id })
            | Self::Amend(Amend { broker, client_id, .. }) => (broker, client_id),
        }
    }
}

/// A request that waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Held {
    /// Requests are numbered in the order in which they were held.
    pub number: u64,
    /// When it takes effect.
    pub until: Timestamp,
    /// What was asked.
    pub change: Change,
}

/// Names a held request by its order's symbol and slot, and its own number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct HeldKey {
    pub symbol: SymbolId,
    pub slot: Slot,
    pub number: u64,
}

#[derive(Default)]
pub(crate) struct HeldRequests {
    requests: Pool<Held>,
    by_order: SortedMap<HeldKey, Slot>,
    by_deadline: SortedMap<(Timestamp, u64), HeldKey>,
}

impl HeldRequests {
    pub fn insert(&mut self, symbol: SymbolId, slot: Slot, held: Held) {
        let key = HeldKey { symbol, slot, number: held.number };
        self.by_order.insert(key, self.requests.insert(held));
        // The number breaks a tie, so requests that fall due together apply in the order held.
        self.by_deadline.insert((held.until, held.number), key);
    }

    pub fn remove(&mut self, key: HeldKey) -> Option<Held> {
        let stored = self.by_order.remove(key)?;
        let held = self.requests[stored];
        self.requests.release(stored);
        self.by_deadline.set((held.until, held.number), None);
        Some(held)
    }

    /// The request that is due first.
    pub fn next(&self) -> Option<(Timestamp, HeldKey)> {
        self.by_deadline.first().map(|((until, _), key)| (until, key))
    }

    /// One order's requests, in the order held.
    pub fn of_order(&self, symbol: SymbolId, slot: Slot) -> impl Iterator<Item = &Held> {
        let [first, last] = [0, u64::MAX].map(|number| HeldKey { symbol, slot, number });
        self.by_order.between(first, last).map(|stored| &self.requests[stored])
    }

    /// One symbol's requests, in the order held.
    pub fn of_symbol(&self, symbol: SymbolId) -> Vec<HeldKey> {
        let first = HeldKey { symbol, slot: Slot::MIN, number: 0 };
        let last = HeldKey { symbol, slot: Slot::MAX, number: u64::MAX };
        let mut keys: Vec<_> = self.by_order.entries(first, last).map(|(it, _)| it).collect();
        keys.sort_unstable_by_key(|key| key.number);
        keys
    }

    pub fn count(&self) -> usize {
        self.by_order.len()
    }

    /// All of them, in no useful order.
    pub fn iter(&self) -> impl Iterator<Item = &Held> {
        self.by_order.values().map(|stored| &self.requests[stored])
    }
}
