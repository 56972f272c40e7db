//! A market of 3,000 symbols and millions of orders.

use std::fs;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use tamarack_bench::{Market, Shape, broker, order, symbol};
use tamarack_engine::*;

use super::market;

const SYMBOLS: usize = 3_000;
const MILLION: usize = 1_000_000;

/// Rests attributed orders on 50 prices a side, every so often for the closing call.
fn fill(market: &mut Market, count: usize, on_close_percent: u8) {
    let mut dice = Rng::with_seed(1);
    for number in 0..count {
        let (side, behind) = if dice.bool() { (Side::Buy, -1) } else { (Side::Sell, 1) };
        let (time_in_force, ticks) = match dice.u8(0..100) < on_close_percent {
            true => (TimeInForce::Closing, dice.i64(-20..=5)),
            false => (TimeInForce::Day, dice.i64(1..=50)),
        };
        market.require(&Command::Enter(NewOrder {
            symbol: symbol(dice.usize(..SYMBOLS)),
            broker: broker(dice.usize(..Shape::BROKERS)),
            quantity: Quantity(100 * dice.u64(1..=5)),
            time_in_force,
            ..order(number, side, 10_000 + behind * ticks)
        }));
    }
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
