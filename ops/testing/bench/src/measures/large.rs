//! A market of 3,000 symbols and millions of orders.

use std::fs;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use tamarack_bench::{Market, Shape, broker, symbol};
use tamarack_engine::*;
use tamarack_workload::{Flow, Profile, Random, Spread};

use super::market;

const SYMBOLS: usize = 3_000;
const MILLION: usize = 1_000_000;

/// Rests attributed orders on 50 prices a side, every so often for the closing call.
fn fill(market: &mut Market, count: usize, on_close_percent: u32) {
    let on_close = |flow: &mut Flow, order: &mut NewOrder| {
        let depth = flow.random.between(-20..=5);
        order.time_in_force = TimeInForce::Closing;
        order.limit = Limit::At(flow.behind(order.side, depth));
    };
    let profile = Profile {
        symbols: (0..SYMBOLS).map(symbol).collect(),
        brokers: (0..Shape::BROKERS).map(broker).collect(),
        previous_close: Price::cents(10_000),
        lots: Spread(1..=5, 1),
        depth: Spread(1..=50, 1),
        kinds: vec![(on_close_percent, on_close)],
        ..Profile::plain().behind_the_quote()
    };
    Flow::new(profile, Random::new(1)).take(count).for_each(|order| market.require(&order));
}

fn timed<T>(what: &str, run: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = run();
    println!("{what:44}{:9.1} ms", start.elapsed().as_secs_f64() * 1e3);
    result
}

pub fn close() {
    let mut market = market(SYMBOLS);
    fill(&mut market, MILLION, 30);
    let TradingDay { imbalance, close, end, .. } = market.day;
    for (what, time) in [("the imbalance", imbalance), ("the close", close), ("the expiry", end)] {
        let events = timed(what, || market.advance(time));
        let trades = events.iter().filter(|event| matches!(event.kind, EventKind::Trade(_)));
        println!("  {} events, of which {} are trades", events.len(), trades.count());
    }
}

fn resident_bytes() -> Result<usize> {
    let status = fs::read_to_string("/proc/self/status").context("this measure needs Linux")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    Ok(line.context("no VmRSS")?.trim_end_matches("kB").trim().parse::<usize>()? * 1024)
}

pub fn memory(count: usize) -> Result<()> {
    ensure!(count > 0, "COUNT must be above zero");
    let before = resident_bytes()?;
    let mut market = market(SYMBOLS);
    fill(&mut market, count, 0);
    let bytes = resident_bytes()?.saturating_sub(before);
    println!("{count} resting orders take {} MiB: {} bytes each", bytes >> 20, bytes / count);
    Ok(())
}

pub fn snapshot() -> Result<()> {
    let mut market = market(SYMBOLS);
    fill(&mut market, MILLION, 0);
    let frozen = timed("freezing, which pauses matching", || market.engine.freeze());
    let mut bytes = Vec::new();
    timed("encoding, which does not", || tamarack_codec::snapshot::encode(&frozen, &mut bytes));
    let restored = timed("decoding and restoring", || tamarack_codec::snapshot::decode(&bytes))?;
    ensure!(restored.book(symbol(0)) == market.engine.book(symbol(0)), "the books differ");
    println!("the snapshot has {} MiB", bytes.len() >> 20);
    Ok(())
}
