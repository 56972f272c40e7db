//! Bounds what each caller holds of a node at once, so that none can take it from the others.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use bytes::Bytes;
use parking_lot::Mutex;

use crate::services::{Error, Result};

/// Every caller's quotas, by the name of its credential. Callers without one share the empty name.
#[derive(Default)]
pub(crate) struct QuotasByCaller(Mutex<HashMap<String, Arc<Quotas>>>);

pub(crate) struct Quotas {
    /// The name of their credential.
    pub caller: String,
    pub calls: Quota,
    pub streams: Quota,
    /// Streams that send faster than they are answered, and are not being read.
    pub held_streams: Quota,
    pub queries: Quota,
    pub journal_copies: Quota,
    pub consoles: Quota,
    pub new_consoles: Quota,
    /// Of requests that are still arriving, or that wait to be looked at.
    pub request_bytes: Quota,
    /// Commands of streams, until their outcomes have been sent.
    pub unanswered_commands: Quota,
    /// Of long answers, until the client has read them.
    pub answer_bytes: Quota,
    /// Held while one of its long answers is worked out.
    pub long_query: tokio::sync::Mutex<()>,
    /// Held while the first of its large requests waits for the log to want it.
    pub large_request: tokio::sync::Mutex<()>,
    turn: tokio::sync::Mutex<()>,
}

pub(crate) struct Quota {
    of: &'static str,
    max: usize,
    used: Arc<AtomicUsize>,
}

/// A part of a quota, until it is dropped.
pub(crate) struct Claim {
    amount: usize,
    used: Arc<AtomicUsize>,
}

impl QuotasByCaller {
    pub fn of(&self, caller: &str) -> Arc<Quotas> {
        let mut all = self.0.lock();
        match all.get(caller) {
            Some(quotas) => Arc::clone(quotas),
            None => Arc::clone(all.entry(caller.to_owned()).or_insert_with(|| {
                Arc::new(Quotas { caller: caller.to_owned(), ..Default::default() })
            })),
        }
    }
}

impl Default for Quotas {
    fn default() -> Self {
        Self {
            caller: String::new(),
            calls: Quota::new("calls", 8_192),
            streams: Quota::new("streams", 1_024),
            held_streams: Quota::new("streams whose answers are not being read", 8),
            queries: Quota::new("queries", 64),
            journal_copies: Quota::new("copies of the journal", 4),
            consoles: Quota::new("consoles", 32),
            new_consoles: Quota::new("consoles under a second old", 20),
            request_bytes: Quota::new("bytes of unread requests", 64 << 20),
            unanswered_commands: Quota::new("commands whose outcomes are unread", 1 << 20),
            answer_bytes: Quota::new("bytes of unread answers", 64 << 20),
            long_query: Default::default(),
            large_request: Default::default(),
            turn: Default::default(),
        }
    }
}

impl Quotas {
    /// Comes before a costly step. The runtime is fair between tasks, not callers, so a caller's
    /// tasks queue here and take its place in line one at a time.
    pub async fn take_turn(&self) {
        let _turn = self.turn.lock().await;
        tokio::task::yield_now().await;
    }
}

impl Quota {
    fn new(of: &'static str, max: usize) -> Self {
        Self { of, max, used: Arc::default() }
    }

    pub fn used(&self) -> usize {
        self.used.load(Ordering::Relaxed)
    }

    pub fn claim(&self, amount: usize) -> Result<Claim> {
        let within = |used: usize| Some(used + amount).filter(|&total| total <= self.max);
        match self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, within) {
            Ok(_) => Ok(Claim { amount, used: Arc::clone(&self.used) }),
            Err(used) => {
                Err(Error::Overloaded(format!("you have {used} {} on this node", self.of)))
            }
        }
    }

    /// Counts what is too late or too small to refuse. Other claims fail while the quota is exceeded.
    pub fn count(&self, amount: usize) -> Claim {
        self.used.fetch_add(amount, Ordering::Relaxed);
        Claim { amount, used: Arc::clone(&self.used) }
    }

    pub fn check(&self) -> Result<()> {
        self.claim(0).map(drop)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.used.fetch_sub(self.amount, Ordering::Relaxed);
    }
}

/// The same bytes, which keep `claim` until the last of them is freed.
pub(crate) fn claimed<B>(bytes: B, claim: impl Send + 'static) -> Bytes
where
    B: AsRef<[u8]> + Send + 'static,
{
    struct Claimed<B, C>(B, C);
    impl<B: AsRef<[u8]>, C> AsRef<[u8]> for Claimed<B, C> {
        fn as_ref(&self) -> &[u8] {
            self.0.as_ref()
        }
    }
    Bytes::from_owner(Claimed(bytes, claim))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_claim_is_free_again_once_dropped_and_is_its_callers_alone() {
        let all = QuotasByCaller::default();
        let held = all.of("a").journal_copies.claim(4).unwrap();
        let refusal = all.of("a").journal_copies.claim(1).err().unwrap();
        assert!(matches!(refusal, Error::Overloaded(_)));
        assert!(all.of("b").journal_copies.claim(4).is_ok());
        let part = claimed(vec![1, 2], held).slice(1..);
        assert_eq!(all.of("a").journal_copies.used(), 4);
        drop(part);
        assert_eq!(all.of("a").journal_copies.used(), 0);
    }
}
