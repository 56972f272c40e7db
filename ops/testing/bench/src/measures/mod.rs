//! Measures of the engine alone. Most set two cases side by side, because on a busy machine the
//! ratio within a run holds better than either figure.

mod large;
mod scaling;

use tamarack_bench::{Flow, Laps, Market, Shape, symbol};
use tamarack_engine::{Listing, ListingTerms, Price};

pub use self::large::{close, memory, snapshot};
pub use self::scaling::{call, level, pegs};
use crate::FLOW_LENGTH;

/// How many times cases take turns.
pub const ROUNDS: usize = 9;

/// Prints each case's time for a command against the first's.
fn compare<T, const CASES: usize>(
    title: &str,
    mut cases: [(&str, T); CASES],
    run: impl Fn(&mut T, &mut Laps),
) {
    let mut best = [(); CASES].map(|()| Laps::default());
    for _ in 0..ROUNDS {
        for ((_, case), best) in cases.iter_mut().zip(&mut best) {
            let mut laps = Laps::default();
            run(case, &mut laps);
            best.keep_best(laps);
        }
    }
    println!("{title}");
    let best = best.map(|laps| laps.nanos_each());
    for ((name, _), nanos) in cases.iter().zip(best) {
        println!("  {name:44}{nanos:9.0} ns {:7.2} times the first", nanos / best[0]);
    }
}

/// So many symbols that closed at $100 and have a closing call.
fn market(symbols: usize) -> Market {
    let terms = ListingTerms { market_on_close: true, ..Default::default() };
    let listing =
        |number| Listing { symbol: symbol(number), previous_close: Price::cents(10_000), terms };
    Market::open(&(0..symbols).map(listing).collect::<Vec<_>>())
}

pub fn mix() {
    let cases = [
        ("plain flow, 1,000 symbols", Shape { tsx: false, ..Shape::TSX_MIX }),
        ("TSX mix, 1,000 symbols", Shape::TSX_MIX),
        ("plain flow, 1 symbol", Shape::CALM),
    ];
    let flows = cases.map(|(name, shape)| (name, shape.generate(FLOW_LENGTH)));
    compare("a command of", flows, |flow, laps| {
        Market::open(&flow.listings).time(&flow.commands, laps);
    });
}

/// A short run of the engine alone, for a profiler.
pub fn once(flow: &Flow) {
    let mut laps = Laps::default();
    Market::open(&flow.listings).time(&flow.commands, &mut laps);
    println!("{} commands, {:.0} ns each", flow.commands.len(), laps.nanos_each());
}
