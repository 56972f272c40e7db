//! Times `verify`, `book` and `explain` on generated days of 1 and 10 million commands.
//!
//!     cargo bench -p tamarack-audit
//!
//! It needs about 3 GB in the temporary folder. Each figure comes from a process of its own, so that
//! its peak memory is its own too.

#![allow(clippy::print_stdout)]

mod day;

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use tamarack_audit::{Journal, Moment, OrderQuery, verify};

/// As the `tamarack` program has it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const QUESTIONS: [&str; 7] = [
    "book 12:00",
    "book 15:59",
    "explain brief",
    "explain all-day",
    "calls",
    "explain piecemeal",
    "explain dark",
];

fn main() -> Result {
    let arguments: Vec<_> = env::args().collect();
    if let [_, flag, root, job] = &arguments[..]
        && flag == "--measure"
    {
        return measure(Path::new(root), job);
    }
    for (millions, questions) in [(1, &[][..]), (10, &QUESTIONS[..])] {
        let root = tempfile::tempdir()?;
        let bytes = day::write(root.path(), millions * 1_000_000)?;
        println!("{millions} million commands, {} MiB of journal", bytes >> 20);
        for job in ["verify"; 2].iter().chain(questions) {
            let mut child = Command::new(env::current_exe()?);
            if !child.arg("--measure").arg(root.path()).arg(job).status()?.success() {
                return Err(format!("{job} failed").into());
            }
        }
    }
    Ok(())
}

fn measure(root: &Path, job: &str) -> Result {
    let started = Instant::now();
    let outcome = if job == "verify" {
        let commands = verify(root, |_| ())?.commands;
        format!(
            "{:.2} million commands a second",
            commands as f64 / started.elapsed().as_secs_f64() / 1e6
        )
    } else {
        let journal = Journal::open(root)?;
        let day = journal.day(None)?;
        let answer = match job.split_once(' ') {
            Some(("book", time)) => journal.book(day::SYMBOL, Moment::Time(day, time))?.to_string(),
            Some((_, name)) => {
                let query = OrderQuery { name: name.to_owned(), ..Default::default() };
                journal.explain_order(&query, 50)?.to_string()
            }
            None => journal.explain_calls(&day, day::SYMBOL)?.to_string(),
        };
        format!("{} lines", answer.lines().count())
    };
    let seconds = started.elapsed().as_secs_f64();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!("  {job:17} {seconds:6.2} s, peak memory {}, {outcome}", peak.trim());
    Ok(())
}
