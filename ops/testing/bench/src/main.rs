//! Times the engine on one thread, with all its events produced. See `docs/performance.md`.
#![allow(clippy::print_stdout)]

mod measures;
mod peers;

use std::{env, fs};

use anyhow::{Context, Result, bail};
use tamarack_bench::{Flow, Shape};

const USAGE: &str = "usage: tamarack-bench MEASURE

  scenario FILE  a scenario's limit orders, reductions and cancels, beside other order books
  calm, crash    generated flow of the same kind, beside other order books
  mix            the TSX mix against plain flow
  once FLOW      a short run for a profiler: of calm or a FILE, beside matchcore, or of mix
  level          a cancel and a fill in a short queue and a long one
  pegs           a quote change among few pegs and many
  call           finding a call's price among near levels and far ones
  close          the close of 3,000 symbols that hold a million orders
  memory COUNT   resident memory for each resting order
  snapshot       freezing, writing and restoring a million orders";

const FLOW_LENGTH: usize = 1_000_000;
const PROFILED_LENGTH: usize = 200_000;

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["scenario", path] => peers::race(&scenario(path)?)?,
        ["calm"] => peers::race(&Shape::CALM.generate(FLOW_LENGTH))?,
        ["crash"] => peers::race(&Shape::CRASH.generate(FLOW_LENGTH))?,
        ["mix"] => measures::mix(),
        ["once", "calm"] => peers::once(&Shape::CALM.generate(PROFILED_LENGTH))?,
        ["once", "mix"] => measures::once(&Shape::TSX_MIX.generate(PROFILED_LENGTH)),
        ["once", path] => peers::once(&scenario(path)?)?,
        ["level"] => measures::level(),
        ["pegs"] => measures::pegs(),
        ["call"] => measures::call(),
        ["close"] => measures::close(),
        ["memory", count] => measures::memory(count.parse().context("COUNT is a whole number")?)?,
        ["snapshot"] => measures::snapshot()?,
        _ => bail!(USAGE),
    }
    Ok(())
}

fn scenario(path: &str) -> Result<Flow> {
    Flow::of_scenario(&fs::read(path).with_context(|| format!("{path} cannot be read"))?)
}
