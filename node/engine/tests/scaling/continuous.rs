//! Continuous trading in the visible book, with many orders that have no part in each command.

use tamarack_engine::*;

use crate::harness::*;

fn cross(market: &mut Market, shares: usize, kind: CrossKind) {
    let cross = Cross {
        broker: broker(0),
        client_id: market.new_client_id(),
        symbol: symbol(0),
        quantity: Quantity(shares as u64),
        price: price(Side::Buy, 0),
        anonymous: false,
        account: None,
        kind,
    };
    market.require(Command::Cross(cross));
}

/// The client buys both symbols at their previous close.
fn contingent(related_shares: usize) -> CrossKind {
    CrossKind::Contingent(ContingentTerms {
        client_side: Side::Buy,
        related_symbol: symbol(1),
        related_client_side: Side::Buy,
        related_quantity: Quantity(related_shares as u64),
        related_price: price(Side::Buy, 0),
    })
}

#[test]
fn contingent_crosses_that_the_book_falls_short_of() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        market.list(symbol(1), Market::terms());
        for symbol in (0..2 * n).map(|number| symbol(number % 2)) {
            market.enter(NewOrder { symbol, ..order(Side::Sell, 100, 0) });
        }
        for _ in 0..n {
            // The legs have no common share but the whole.
            cross(market, 100 * n, contingent(100 * n + 100));
            assert_eq!(market.trades(), 2);
        }
    });
}

#[test]
fn contingent_crosses_behind_many_jitney_orders() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        market.list(symbol(1), Market::terms());
        let offer = order(Side::Sell, 100, 0);
        (0..n).for_each(|_| _ = market.enter(NewOrder { jitney: true, ..offer }));
        for _ in 0..n {
            market.enter(NewOrder { broker: broker(1), ..offer });
            market.enter(NewOrder { symbol: symbol(1), ..offer });
            cross(market, 100, contingent(100));
            assert_eq!(market.engine.open_order_count(broker(1)), 0);
        }
    });
}

#[test]
fn broker_preference_and_crosses_in_a_long_queue_of_many_brokers() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        let of = |number, order| NewOrder { broker: broker(number), ..order };
        (1..=2 * n).for_each(|number| _ = market.enter(of(number, order(Side::Buy, 100, 0))));
        for number in (n + 1..=2 * n).rev() {
            market.enter(of(number, order(Side::Sell, 100, 0)));
            assert_eq!(market.engine.open_order_count(broker(number)), 0);
            market.enter(order(Side::Buy, 100, 0));
            cross(market, 200, CrossKind::Regular);
            assert_eq!(market.trades(), 2);
        }
    });
}

#[test]
fn stops_that_wait_while_others_cascade() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        let stop =
            |at| NewOrder { stop: Some(price(Side::Buy, at)), ..order(Side::Buy, 100, 50_000) };
        for level in 1..=n as i64 {
            market.enter(order(Side::Sell, 100, -level));
            market.enter(stop(level));
            market.enter(stop(20_000 + level));
        }
        market.enter(order(Side::Buy, 100, 1));
        assert_eq!(market.trades(), n);
    });
}

#[test]
fn odd_lots_and_guaranteed_fills_under_a_moving_quote() {
    assert_scales(200, |market, n| {
        let (market_maker, guaranteed_fill) = (Some(broker(9)), Quantity(500));
        market.advance(market.day.open);
        market.list(symbol(1), ListingTerms { market_maker, guaranteed_fill, ..Market::terms() });
        let order =
            |side, shares, cents| NewOrder { symbol: symbol(1), ..order(side, shares, cents) };
        for level in 0..n as i64 {
            market.enter(order(Side::Sell, 100, -level));
            market.enter(order(Side::Buy, 30, -10 - level));
        }
        for _ in 0..n {
            market.enter(NewOrder { guaranteed_fill: true, ..order(Side::Buy, 330, 50_000) });
            assert_eq!(market.trades(), 3);
        }
    });
}

#[test]
fn long_life_requests_that_are_held_and_counted() {
    assert_scales(400, |market, n| {
        market.advance(market.day.open);
        for number in 1..=n {
            let cancel @ Cancel { broker, client_id } =
                market.enter(NewOrder { long_life: true, ..order(Side::Buy, 200, 0) });
            let quantity = Some(Quantity(100));
            let amend = Amend { broker, client_id, quantity, limit: None, display: None };
            market.require(Command::Amend(amend));
            market.require(Command::Cancel(cancel));
            assert_eq!(market.engine.held_count(), 2 * number);
        }
        market.advance(market.day.open + Nanos::seconds(2));
        assert_eq!(market.engine.held_count(), 0);
    });
}

#[test]
fn away_quotes_and_their_withdrawal_among_many_symbols() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        (1..=n).for_each(|number| market.list(symbol(number), Market::terms()));
        let quote = Quote { bid: Some(price(Side::Buy, -1)), offer: None };
        for symbol in (1..=n).map(symbol) {
            market.require(Command::AwayQuote { symbol, quote });
            market.require(Command::WithdrawAwayQuotes);
            assert_eq!(market.engine.statistics(symbol).map(|it| it.away), Some(Quote::default()));
            market.require(Command::Operator(OperatorCommand::Delist(symbol)));
        }
    });
}

/// An array that shifted to make room would do so only now and then, so this needs a large book.
#[test]
fn orders_that_come_and_go_at_the_far_end_of_a_sorted_index() {
    assert_scales(10_000, |market, n| {
        market.advance(market.day.open);
        let stops = (0..n as i64).rev().map(|level| {
            market.enter(NewOrder {
                stop: Some(price(Side::Buy, 1 + level)),
                ..order(Side::Buy, 100, 0)
            })
        });
        for cancel in stops.collect::<Vec<_>>().into_iter().rev() {
            market.require(Command::Cancel(cancel));
        }
    });
}
