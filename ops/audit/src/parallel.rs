//! Shares independent pieces of work among the cores, and gives the results in order.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;
use std::{iter, thread};

/// The most threads for replays, each of which holds a market of its own.
pub(crate) const REPLAYS_MAX: usize = 4;
/// The most for reading alone.
pub(crate) const READERS_MAX: usize = 16;

/// Does `work` on each item, but starts no more once a result `is_last`. All the items before that
/// one still have their results.
pub(crate) fn map<I: Sync, T: Send>(
    threads_max: usize,
    items: &[I],
    work: impl Fn(&I) -> T + Sync,
    is_last: impl Fn(&T) -> bool + Sync,
) -> Vec<T> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let (next, (sender, receiver)) = (AtomicUsize::new(0), mpsc::channel());
    let worker = || {
        // Items are taken in order, so none is skipped ahead of one that has begun.
        let indexes = iter::repeat_with(|| next.fetch_add(1, Relaxed));
        for index in indexes.take_while(|&index| index < items.len()) {
            let result = work(&items[index]);
            if is_last(&result) {
                next.store(items.len(), Relaxed);
            }
            sender.send((index, result)).ok();
        }
    };
    let threads = cores.min(threads_max).min(items.len());
    thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(worker)));
    let mut results: Vec<_> = receiver.try_iter().collect();
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
