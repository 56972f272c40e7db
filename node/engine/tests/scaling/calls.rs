//! The indicative price, delayed openings, reopenings and the close.

use tamarack_engine::*;

use crate::harness::*;

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

/// Rests n levels on each side, all crossed.
fn cross_the_book(market: &mut Market, n: usize) -> Vec<Cancel> {
    let orders = (0..n as i64).flat_map(|level| SIDES.map(|side| order(side, 200, level)));
    let display = |number| (number % 3 == 0).then_some(Quantity(100));
    (0..)
        .zip(orders)
        .map(|(at, it)| market.enter(NewOrder { display: display(at), ..it }))
        .collect()
}

fn market_order(side: Side, shares: usize) -> NewOrder {
    NewOrder { limit: Limit::Market, broker: broker(1), ..order(side, shares, 0) }
}

fn operate(market: &mut Market, command: fn(Symbol) -> OperatorCommand) {
    market.require(Command::Operator(command(symbol(0))));
}

fn phase(market: &Market) -> Phase {
    market.engine.statistics(symbol(0)).expect("it is listed").phase
}

#[test]
fn orders_amendments_and_cancels_among_crossed_levels_before_the_open() {
    assert_scales(200, |market, n| {
        let orders = cross_the_book(market, n);
        for (number, &Cancel { broker, client_id }) in orders.iter().enumerate() {
            let limit = Some(Limit::At(price(SIDES[number % 2], (n + number) as i64)));
            let amend = Amend { broker, client_id, quantity: None, limit, display: None };
            market.require(Command::Amend(amend));
        }
        orders.into_iter().for_each(|cancel| market.require(Command::Cancel(cancel)));
    });
}

#[test]
fn market_orders_against_many_levels_in_a_halt() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        operate(market, OperatorCommand::Halt);
        for (level, side) in (1..n as i64).flat_map(|level| SIDES.map(|side| (level, side))) {
            market.enter(order(side, 100, -level));
            market.enter(market_order(side, 100));
        }
        operate(market, OperatorCommand::Resume);
        assert_eq!(phase(market), Phase::Continuous);
    });
}

#[test]
fn orders_and_a_mass_cancel_in_a_delayed_opening() {
    for side in SIDES {
        assert_scales(200, |market, n| {
            market.enter(market_order(side.opposite(), 100_000_000));
            market.advance(market.day.open);
            (0..n as i64).for_each(|level| _ = market.enter(order(side, 100, -level)));
            let all = MassCancel { broker: broker(0), symbol: None, side: None };
            market.require(Command::MassCancel(all));
            market.advance(market.day.open + Nanos::seconds(1));
            assert_eq!(market.engine.open_order_count(broker(0)), 0);
            assert_eq!(phase(market), Phase::OpeningDelayed);
        });
    }
}

#[test]
fn reopenings_that_trade_little_of_a_large_book() {
    for side in SIDES {
        assert_scales(200, |market, n| {
            market.advance(market.day.open);
            for number in 0..n {
                let iceberg = NewOrder { display: Some(Quantity(100)), ..order(side, 300, 0) };
                market.enter(NewOrder { broker: broker(number % 7), ..iceberg });
                market.enter(order(side, 130, -1 - number as i64));
            }
            for number in 0..n {
                operate(market, OperatorCommand::Halt);
                let opposite = order(side.opposite(), 100, 0);
                market.enter(NewOrder { broker: broker(number % 9), ..opposite });
                market.enter(NewOrder {
                    time_in_force: TimeInForce::Opening,
                    ..order(side, 100, -5)
                });
                operate(market, OperatorCommand::Resume);
                assert_eq!((market.trades(), phase(market)), (1, Phase::Continuous));
            }
        });
    }
}

#[test]
fn forced_reopenings_of_a_large_book() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        (0..n as i64).for_each(|level| _ = market.enter(order(Side::Buy, 100, -level)));
        for _ in 0..n {
            operate(market, OperatorCommand::Halt);
            market.enter(market_order(Side::Buy, 200));
            market.enter(order(Side::Sell, 100, 0));
            operate(market, OperatorCommand::Resume);
            operate(market, OperatorCommand::ForceOpen);
            assert_eq!(market.trades(), 1);
        }
    });
}

#[test]
fn an_opening_among_many_levels_and_brokers() {
    assert_scales(200, |market, n| {
        for (number, side) in (0..n).flat_map(|number| SIDES.map(|side| (number, side))) {
            market.enter(NewOrder { broker: broker(number), ..order(side, 100, number as i64) });
        }
        market.advance(market.day.open);
        assert_eq!(market.trades(), n);
    });
}

#[test]
fn orders_on_close_through_the_imbalance_and_an_extension() {
    assert_scales(200, |market, n| {
        let on_close = |order| NewOrder { time_in_force: TimeInForce::Closing, ..order };
        market.advance(market.day.open);
        for number in 0..n {
            market.enter(order(Side::Sell, 100, -5_000 - number as i64));
            let buy = on_close(order(Side::Buy, 400, 9_000 + number as i64));
            market.enter(NewOrder { broker: broker(number), ..buy });
        }
        for stage in [market.day.imbalance, market.day.close] {
            market.advance(stage);
            for number in 0..n as i64 {
                market.enter(on_close(order(Side::Sell, 100, -1 - number)));
                let passing = market.enter(on_close(order(Side::Sell, 100, -1)));
                market.require(Command::Cancel(passing));
            }
        }
        assert_eq!(phase(market), Phase::Extension);
        market.advance(market.day.extension_end);
        assert!(market.trades() >= n);
    });
}
