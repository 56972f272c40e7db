//! Whatever cancels many orders costs what it finds, and a share of it no more than the share.

use tamarack_engine::*;

use crate::harness::*;

fn mass_cancel(symbol: Option<Symbol>, side: Option<Side>) -> Command {
    Command::MassCancel(MassCancel { broker: broker(0), symbol, side })
}

fn rest_bids(market: &mut Market, count: usize, long_life: bool) {
    market.advance(market.day.open);
    (0..count).for_each(|_| _ = market.enter(NewOrder { long_life, ..order(Side::Buy, 100, -1) }));
}

fn repeat_in_vain(market: &mut Market, count: usize, command: Command) {
    for _ in 0..count {
        market.require(command.clone());
        assert_eq!(market.events, []);
    }
}

#[test]
fn mass_cancels_of_another_symbol_scale() {
    assert_scales(200, |market, n| {
        market.list(symbol(1), Market::terms());
        rest_bids(market, n, false);
        repeat_in_vain(market, n, mass_cancel(Some(symbol(1)), None));
    });
}

#[test]
fn mass_cancels_of_the_other_side_scale_however_many_symbols_the_broker_is_in() {
    assert_scales(200, |market, n| {
        for number in 1..n {
            market.list(symbol(number), Market::terms());
            market.enter(NewOrder { symbol: symbol(number), ..order(Side::Buy, 100, -1) });
        }
        repeat_in_vain(market, n, mass_cancel(None, Some(Side::Sell)));
    });
}

#[test]
fn mass_cancels_over_cancels_that_are_held_scale() {
    assert_scales(200, |market, n| {
        rest_bids(market, n, true);
        market.require(mass_cancel(None, None));
        assert_eq!(market.engine.held_count(), n);
        repeat_in_vain(market, n, mass_cancel(None, None));
    });
}

#[test]
fn kill_switches_of_a_broker_that_once_had_many_orders_scale() {
    assert_scales(200, |market, n| {
        let kill =
            Command::Operator(OperatorCommand::KillSwitch { broker: broker(0), engaged: true });
        rest_bids(market, n, false);
        market.require(kill.clone());
        repeat_in_vain(market, n, kill);
    });
}

/// The most steps that a share of ten takes, while `begin`'s work empties a book of `n` orders.
fn longest_share(n: usize, begin: impl Fn(&mut Market)) -> u64 {
    let mut market = Market::new();
    rest_bids(&mut market, n, false);
    market.advance(market.day.special_session);
    market.engine.grant_share(10, &mut Vec::new());
    let before = steps_taken();
    begin(&mut market);
    let mut longest = steps_taken() - before;
    while market.engine.owed_work().is_some() {
        let before = steps_taken();
        market.engine.grant_share(10, &mut Vec::new());
        longest = longest.max(steps_taken() - before);
    }
    assert_eq!(market.engine.open_order_count(broker(0)), 0);
    longest
}

#[test]
fn a_share_of_work_costs_the_same_in_a_larger_book() {
    let beginnings: [fn(&mut Market); 4] = [
        |market| market.advance(market.day.end),
        |market| market.require(mass_cancel(None, None)),
        |market| market.require(Command::Operator(OperatorCommand::Delist(symbol(0)))),
        |market| {
            let kill = OperatorCommand::KillSwitch { broker: broker(0), engaged: true };
            market.require(Command::Operator(kill));
        },
    ];
    for begin in beginnings {
        let [small, large] = [300, 3_000].map(|n| longest_share(n, begin));
        assert!(large < 2 * small, "{small} steps among 300 orders, and {large} among 3,000");
    }
}
