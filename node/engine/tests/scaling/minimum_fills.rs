//! Fill-or-kill and MinQty orders that fall one board lot short.

use tamarack_engine::*;

use crate::harness::*;

const SELF_TRADES: [SelfTrade; 3] =
    [SelfTrade::CancelNewest, SelfTrade::CancelOldest, SelfTrade::Decrement];

/// For each side, `scenario` rests orders there and returns the largest taker that they would fill.
/// Then n takers ask for one board lot more, and the last shows that they missed by no more.
#[track_caller]
fn assert_shortfalls_scale(scenario: impl Fn(&mut Market, Side, usize) -> NewOrder) {
    for side in [Side::Buy, Side::Sell] {
        assert_scales(200, |market, n| {
            market.advance(market.day.open);
            let largest = scenario(market, side, n);
            let more = |quantity| quantity + Quantity(100);
            let (quantity, min_quantity) = (more(largest.quantity), largest.min_quantity.map(more));
            for _ in 0..n {
                market.enter(NewOrder { quantity, min_quantity, ..largest });
                assert_eq!(market.trades(), 0);
            }
            market.enter(largest);
            assert!(market.trades() >= n / 4);
        });
    }
}

/// It reaches all that rests on `resting`.
fn fill_or_kill(resting: Side, shares: usize) -> NewOrder {
    NewOrder { time_in_force: TimeInForce::FillOrKill, ..order(resting.opposite(), shares, 50_000) }
}

fn keyed(order: NewOrder) -> NewOrder {
    NewOrder { self_trade_key: Some(name('K', 0)), ..order }
}

fn with(instruction: SelfTrade, order: NewOrder) -> NewOrder {
    NewOrder { self_trade: Some(instruction), ..keyed(order) }
}

/// Rests n board lots, one to an order, over so many levels.
fn rest(market: &mut Market, side: Side, n: usize, levels: usize) {
    for number in 0..n {
        let order = order(side, 100, -((number % levels) as i64));
        market.enter(NewOrder { broker: broker(number % 3), long_life: number % 5 == 0, ..order });
    }
}

#[test]
fn against_long_queues_or_many_levels() {
    for levels in [1, 10, usize::MAX] {
        assert_shortfalls_scale(|market, side, n| {
            rest(market, side, n, levels);
            fill_or_kill(side, 100 * n)
        });
    }
}

#[test]
fn against_icebergs_with_and_without_bypass() {
    for (bypass, shares_each) in [(false, 300), (true, 100)] {
        assert_shortfalls_scale(|market, side, n| {
            for level in 0..n as i64 {
                market.enter(NewOrder { display: Some(Quantity(100)), ..order(side, 300, -level) });
            }
            NewOrder { bypass, ..fill_or_kill(side, shares_each * n) }
        });
    }
}

#[test]
fn with_enough_beyond_the_limit_or_the_away_quote() {
    for protection in [Protection::DirectedAction, Protection::Cancel] {
        assert_shortfalls_scale(|market, side, n| {
            rest(market, side, 2 * n, usize::MAX);
            let furthest = price(side, 1 - n as i64);
            let [bid, offer] = [Side::Buy, Side::Sell].map(|it| (it == side).then_some(furthest));
            market.require(Command::AwayQuote { symbol: symbol(0), quote: Quote { bid, offer } });
            match protection {
                Protection::Cancel => NewOrder { protection, ..fill_or_kill(side, 100 * n) },
                _ => NewOrder { limit: Limit::At(furthest), ..fill_or_kill(side, 100 * n) },
            }
        });
    }
}

#[test]
fn while_the_book_changes_between_them() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        for level in 0..n as i64 {
            market.enter(keyed(order(Side::Sell, 100, -level)));
            let passing = market.enter(order(Side::Sell, 100, -level / 2));
            market.enter(with(SelfTrade::CancelOldest, fill_or_kill(Side::Sell, 200)));
            assert_eq!(market.trades(), 0);
            market.require(Command::Cancel(passing));
        }
    });
}

#[test]
fn stopped_by_an_order_of_their_own_with_enough_behind_it() {
    for (instruction, levels) in SELF_TRADES.into_iter().zip([1, 10, usize::MAX]) {
        assert_shortfalls_scale(|market, side, n| {
            let worst = 1 - levels.min(n) as i64;
            for number in 0..n {
                let order = order(side, 100, -((number % levels) as i64));
                market.enter(NewOrder { broker: broker(number % 3), long_life: true, ..order });
            }
            let last = NewOrder { anonymous: true, long_life: true, ..order(side, 100, worst) };
            market.enter(keyed(last));
            market.enter(NewOrder { quantity: Quantity(1_000), ..last });
            with(instruction, fill_or_kill(side, 100 * n))
        });
    }
}

#[test]
fn each_stopped_by_a_key_of_its_own_in_one_queue() {
    assert_scales(200, |market, n| {
        market.advance(market.day.open);
        let key = |number| Some(name('K', number));
        for number in 0..n {
            market.enter(NewOrder { self_trade_key: key(number), ..order(Side::Sell, 100, 0) });
        }
        for number in 0..n {
            let taker = with(SelfTrade::CancelNewest, fill_or_kill(Side::Sell, 100 * (number + 1)));
            market.enter(NewOrder { self_trade_key: key(number), ..taker });
            assert_eq!(market.trades(), 0);
        }
    });
}

#[test]
fn among_many_orders_of_their_own_that_they_would_cancel() {
    assert_shortfalls_scale(|market, side, n| {
        rest(market, side, n, usize::MAX);
        (0..n as i64).for_each(|level| _ = market.enter(keyed(order(side, 100, -level))));
        with(SelfTrade::CancelOldest, fill_or_kill(side, 100 * n))
    });
}

#[test]
fn with_a_dark_order_that_counts_and_one_that_does_not() {
    assert_shortfalls_scale(|market, side, n| {
        rest(market, side, n, usize::MAX);
        let dark = NewOrder { dark: true, ..order(side, 500, -(n as i64)) };
        market.enter(dark);
        market.enter(NewOrder {
            min_interaction: Some(Quantity(900_000)),
            quantity: Quantity(900_000),
            ..dark
        });
        fill_or_kill(side, 100 * n + 500)
    });
}

fn min_quantity(resting: Side, shares: usize, least: usize) -> NewOrder {
    NewOrder {
        dark: true,
        min_quantity: Some(Quantity(least as u64)),
        time_in_force: TimeInForce::ImmediateOrCancel,
        ..fill_or_kill(resting, shares)
    }
}

#[test]
fn dark_takers_with_a_min_quantity_or_an_interaction_size() {
    assert_shortfalls_scale(|market, side, n| {
        rest(market, side, n, usize::MAX);
        min_quantity(side, 200 * n, 100 * n)
    });
    assert_shortfalls_scale(|market, side, n| {
        rest(market, side, n, usize::MAX);
        let min_interaction = Some(Quantity(50 * n as u64));
        NewOrder { dark: true, min_interaction, ..fill_or_kill(side, 100 * n) }
    });
}

#[test]
fn min_quantity_takers_that_their_own_orders_would_decrement() {
    assert_shortfalls_scale(|market, side, n| {
        for _ in 0..2 * n {
            market.enter(keyed(order(side, 100, 0)));
            market.enter(order(side, 100, 0));
        }
        with(SelfTrade::Decrement, min_quantity(side, 200 * n, 100 * n))
    });
}

#[test]
fn in_the_special_session() {
    assert_shortfalls_scale(|market, side, n| {
        (0..n as i64).for_each(|level| _ = market.enter(order(side, 100, level)));
        market.enter(order(side, 1_000, -1));
        market.advance(market.day.special_session);
        NewOrder { limit: Limit::At(price(side, 0)), ..fill_or_kill(side, 100 * n) }
    });
}
