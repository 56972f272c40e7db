//! The real Raft, server, client, storage and engine, on a simulated network, clock and fsync.
//!
//! `TAMARACK_SEEDS=17` runs one seed, and `TAMARACK_SEEDS=0..5000` a range. `TAMARACK_LOG=info` shows
//! what the nodes say.

mod cluster;
mod consensus;
mod disk;
#[cfg(target_os = "linux")]
mod entropy;
mod machines;
mod nemesis;
mod outage;
mod run;
mod sabotage;
use std::io::{Write, stderr, stdout};
use std::process::{Command, Stdio};
use std::sync::Mutex;

use self::sabotage::Sabotage;

/// The acknowledged commands, the reads, the feeds' items, and the chain head.
type Kept = ([usize; 3], String);

/// In a process of its own: Tokio numbers tasks across the whole process, and those numbers decide
/// the order in which a crash drops them.
fn run(seed: u64, sabotage: Sabotage) -> Result<Kept, String> {
    run_by(this_program().stderr(Stdio::inherit()), seed, sabotage)
}

fn this_program() -> Command {
    Command::new(std::env::current_exe().unwrap())
}

fn run_by(this: &mut Command, seed: u64, sabotage: Sabotage) -> Result<Kept, String> {
    this.args(["--ignored", "--exact", "--nocapture", "one_run"]);
    let printed =
        this.env("TAMARACK_RUN", format!("{seed} {}", sabotage as usize)).output().unwrap().stdout;
    let printed = String::from_utf8(printed).unwrap();
    let line_after = |mark| printed.split_once(mark)?.1.lines().next();
    match line_after("kept: ").map(|line| line.split(' ').collect::<Vec<_>>()) {
        Some(words) => Ok(([0, 1, 2].map(|at| words[at].parse().unwrap()), words[3].to_owned())),
        None => {
            Err(format!("seed {seed}: {}", line_after("broken: ").unwrap_or("something panicked")))
        }
    }
}

#[test]
#[ignore = "the other tests run it, once for each seed"]
fn one_run() {
    let asked = std::env::var("TAMARACK_RUN").unwrap();
    let (seed, sabotage) = asked.split_once(' ').unwrap();
    match run::simulate(seed.parse().unwrap(), Sabotage::ALL[sabotage.parse::<usize>().unwrap()]) {
        Ok(it) => writeln!(
            stdout(),
            "kept: {} {} {} {}",
            it.acknowledged,
            it.reads,
            it.feed_items,
            it.chain_head
        ),
        Err(failure) => writeln!(stdout(), "broken: {failure}"),
    }
    .unwrap();
}

#[test]
fn every_promise_holds_under_every_seeds_faults() {
    let (waiting, results) = (Mutex::new(tamarack_workload::seeds(200)), Mutex::new(Vec::new()));
    let next = || waiting.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some(seed) = next() {
                    let result = run(seed, Sabotage::None);
                    results.lock().unwrap().push(result);
                }
            });
        }
    });
    let results = results.into_inner().unwrap();
    let failures: Vec<_> = results.iter().filter_map(|result| result.clone().err()).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));

    let [acknowledged, reads, items] =
        [0, 1, 2].map(|at| results.iter().flatten().map(|(counts, _)| counts[at]).sum::<usize>());
    writeln!(
        stderr(),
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
#[cfg(target_os = "linux")]
fn a_seed_reproduces_its_run_with_or_without_logs() {
    let logged = |seed| run_by(this_program().env("TAMARACK_LOG", "info"), seed, Sabotage::None);
    let runs = [1, 2, 3].map(|seed| [run(seed, Sabotage::None).unwrap(), logged(seed).unwrap()]);
    assert!(runs.iter().all(|[first, again]| first == again), "{runs:#?}");
    assert_ne!(runs[0], runs[1]);
}

fn is_caught(sabotage: Sabotage, finding: &str) {
    let caught = |seed| run(seed, sabotage).is_err_and(|failure| failure.contains(finding));
    assert!((0..200).any(caught), "no seed caught {sabotage:?}");
}

#[test]
fn acknowledging_before_fsync_is_caught() {
    is_caught(Sabotage::AcknowledgeBeforeFsync, "was acknowledged, and is not in the journal");
}

#[test]
fn running_a_resend_again_is_caught() {
    is_caught(Sabotage::NoDeduplication, "took effect more than once");
}

#[test]
fn a_snapshot_that_loses_a_field_is_caught() {
    is_caught(Sabotage::SnapshotLosesAField, "journals differ");
}
