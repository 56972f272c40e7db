//! Shares independent pieces of work among the cores, and gives the results in order.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// The most threads that work at once.
#[derive(Clone, Copy)]
pub(crate) struct Workers(usize);

impl Workers {
    /// For replays, each of which holds a market of its own.
    pub const REPLAYING: Self = Self(4);
    /// For reading alone.
    pub const READING: Self = Self(16);

    /// Does `work` on each item, but starts no more once a result `is_last`. All the items before
    /// that one still have their results.
    pub fn map<I: Sync, T: Send>(
        self,
        items: &[I],
        work: impl Fn(&I) -> T + Sync,
        is_last: impl Fn(&T) -> bool + Sync,
    ) -> Vec<T> {
        self.map_ticking(items, work, is_last, || ())
    }

    /// The same, with a `tick` on this thread about ten times a second.
    pub fn map_ticking<I: Sync, T: Send>(
        self,
        items: &[I],
        work: impl Fn(&I) -> T + Sync,
        is_last: impl Fn(&T) -> bool + Sync,
        mut tick: impl FnMut(),
    ) -> Vec<T> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let (next, work, is_last) = (&AtomicUsize::new(0), &work, &is_last);
        let (sender, receiver) = mpsc::channel();
        let mut results = Vec::new();
        thread::scope(|scope| {
            for sender in std::iter::repeat_n(sender, cores.min(self.0).min(items.len())) {
                scope.spawn(move || {
                    let indexes = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    for index in indexes.take_while(|&index| index < items.len()) {
                        let result = work(&items[index]);
                        if is_last(&result) {
                            next.store(items.len(), Relaxed);
                        }
                        sender.send((index, result)).ok();
                    }
                });
            }
            loop {
                match receiver.recv_timeout(Duration::from_millis(100)) {
                    Ok(result) => results.push(result),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => break,
                }
                tick();
            }
        });
        results.sort_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}
