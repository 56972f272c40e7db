//! The real Raft, server, client, storage and engine, on a simulated network, clock and fsync.
//!
//! `TAMARACK_SEEDS=17` runs one seed, and `TAMARACK_SEEDS=0..5000` a range. `TAMARACK_LOG=info` shows
//! what the nodes say.

mod cluster;
mod disk;
mod machines;
mod nemesis;
mod outage;
mod run;
mod sabotage;

use std::io::Write;
use std::ops::Range;
use std::sync::Mutex;

use tamarack_faults::Violation;

use self::run::{Failure, run};
use self::sabotage::Sabotage;

fn seeds() -> Range<u64> {
    let given = std::env::var("TAMARACK_SEEDS").unwrap_or("0..200".to_owned());
    match given.split_once("..") {
        Some((start, end)) => start.parse().unwrap()..end.parse().unwrap(),
        None => given.parse().unwrap()..given.parse::<u64>().unwrap() + 1,
    }
}

#[test]
fn every_promise_holds_under_every_seeds_faults() {
    let (waiting, results) = (Mutex::new(seeds()), Mutex::new(Vec::new()));
    let next = || waiting.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some(seed) = next() {
                    let result = run(seed, Sabotage::None)
                        .map_err(|failure| format!("seed {seed}: {failure}"));
                    results.lock().unwrap().push(result);
                }
            });
        }
    });
    let results = results.into_inner().unwrap();
    let failures: Vec<_> = results.iter().filter_map(|result| result.clone().err()).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));

    let total = |count: fn(&tamarack_faults::Summary) -> usize| {
        results.iter().flatten().map(count).sum::<usize>()
    };
    let [acknowledged, reads, items] =
        [total(|run| run.acknowledged), total(|run| run.reads), total(|run| run.feed_items)];
    writeln!(
        std::io::stderr(),
        "{} seeds: {acknowledged} commands, {reads} reads, {items} feed items",
        results.len()
    )
    .unwrap();
    assert!(
        results.len() < 20 || (acknowledged > 30 * results.len() && reads > 3 * results.len()),
        "too little got through to show anything"
    );
}

#[test]
fn a_seed_reproduces_its_run() {
    let runs = [1, 2, 3].map(|seed| [seed; 2].map(|seed| run(seed, Sabotage::None).unwrap()));
    assert!(runs.iter().all(|[first, again]| first == again), "{runs:#?}");
    assert_ne!(runs[0], runs[1]);
}

fn is_caught(sabotage: Sabotage, as_expected: fn(&Violation) -> bool) {
    let caught = |seed| matches!(run(seed, sabotage), Err(Failure::Broken(violation)) if as_expected(&violation));
    assert!((0..40).any(caught), "no seed caught {sabotage:?}");
}

#[test]
fn acknowledging_before_fsync_is_caught() {
    is_caught(Sabotage::AcknowledgeBeforeFsync, |found| matches!(found, Violation::Lost(_)));
}

#[test]
fn running_a_resend_again_is_caught() {
    is_caught(Sabotage::NoDeduplication, |found| matches!(found, Violation::Repeated(_)));
}

#[test]
fn a_snapshot_that_loses_a_field_is_caught() {
    is_caught(Sabotage::SnapshotLosesAField, |found| {
        matches!(found, Violation::Disagreement { .. } | Violation::Replay { .. })
    });
}
