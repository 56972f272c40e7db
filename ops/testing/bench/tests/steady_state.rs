//! Once its tables have grown to fit the flow, the engine trades without allocating.

use tamarack_bench::{BATCH_LENGTH, Flow, Market, Shape, broker};
use tamarack_engine::{Command, MassCancel, Nanos};

/// Plays a busier flow and then this one twice, emptying the books in between, and counts in the last.
fn allocations(shape: Shape) -> u64 {
    let busier = Shape { resting: 6_000, ..shape }.generate(30_000);
    let flow = Shape { resting: 1_000, ..shape }.generate(10_000);
    let mut market = Market::open(&flow.listings);
    let mut play = |flow: &Flow| {
        let trading = allocation_counter::measure(|| {
            flow.commands.chunks(BATCH_LENGTH).for_each(|batch| market.play(batch));
        });
        for broker in (0..Shape::BROKERS).map(broker) {
            market.require(&Command::MassCancel(MassCancel { broker, symbol: None, side: None }));
        }
        market.require(&Command::WithdrawAwayQuotes);
        market.advance(market.engine.now() + Nanos::seconds(2));
        trading.count_total
    };
    assert!(play(&busier) > 0, "the tables grow at first, and the counter must see it");
    play(&flow);
    play(&flow)
}

#[test]
fn calm_flow_allocates_nothing() {
    assert_eq!(allocations(Shape::CALM), 0);
}

#[test]
fn a_crash_allocates_nothing() {
    assert_eq!(allocations(Shape::CRASH), 0);
}

#[test]
fn the_tsx_mix_allocates_nothing() {
    assert_eq!(allocations(Shape { symbols: 5, ..Shape::TSX_MIX }), 0);
}

#[test]
fn the_end_of_the_day_releases_the_memory_of_finished_orders() {
    let flow = Shape { resting: usize::MAX, ..Shape::CALM }.generate(50_000);
    let mut market = Market::open(&flow.listings);
    let day = allocation_counter::measure(|| {
        flow.commands.chunks(BATCH_LENGTH).for_each(|batch| market.play(batch));
        market.engine.advance(market.day.end, &mut Vec::new());
    });
    assert!(day.bytes_max > 1_000_000, "the day's orders took {} bytes", day.bytes_max);
    assert!(day.bytes_current < 20_000, "{} bytes are still held", day.bytes_current);
}
