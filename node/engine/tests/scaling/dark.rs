//! Dark orders that rest crossed, and takers that get nothing from them.
//!
//! Each scenario is written for one `side`, and is played for both and for each way of pricing.

#![expect(clippy::print_stdout, reason = "a failure must say which variant it was")]

use tamarack_engine::*;

use crate::harness::{Market, assert_scales, broker, name, order, price, symbol};

#[derive(Clone, Copy, Debug)]
enum Pricing {
    /// Each side has one limit, and the two cross.
    OneLimit,
    /// Each order has a crossing limit of its own, further ahead than the last.
    RisingLimits,
    /// Midpoint pegs with seven limits.
    Midpoint,
    /// Midpoint pegs, each with a limit of its own.
    MidpointWithRisingLimits,
    /// Primary pegs with seven offsets, all of which bring them to the far side of the spread.
    Primary,
}

struct Play<'a> {
    market: &'a mut Market,
    n: usize,
    side: Side,
    other: Side,
    pricing: Pricing,
    priced: i64,
}

/// How far from the previous close the away quote is, in cents. No limit goes as far.
const QUOTE: i64 = 30_000;

fn assert_all_scale(scenario: impl Fn(&mut Play)) {
    assert_all_scale_from(150, scenario);
}

/// Pricing a ladder searches one tree within another, and both deepen quickly while they are small.
const LADDER_LENGTH: usize = 500;

fn assert_all_scale_from(n: usize, scenario: impl Fn(&mut Play)) {
    for pricing in [
        Pricing::OneLimit,
        Pricing::RisingLimits,
        Pricing::Midpoint,
        Pricing::MidpointWithRisingLimits,
        Pricing::Primary,
    ] {
        for side in [Side::Buy, Side::Sell] {
            println!("{side:?}, {pricing:?}");
            assert_scales(n, |market, n| {
                market.advance(market.day.open);
                let mut play = Play { market, n, side, other: side.opposite(), pricing, priced: 0 };
                play.quote(0);
                scenario(&mut play);
            });
        }
    }
}

impl Play<'_> {
    fn dark(&mut self, side: Side, lots: usize) -> NewOrder {
        self.priced += 1;
        let at = |cents_ahead| NewOrder { dark: true, ..order(side, 100 * lots, cents_ahead) };
        match self.pricing {
            Pricing::OneLimit => at(2),
            Pricing::RisingLimits => at(self.priced),
            Pricing::Midpoint => {
                NewOrder { peg: Some(Peg::Midpoint), ..at(5_000 + self.priced % 7) }
            }
            Pricing::MidpointWithRisingLimits => {
                NewOrder { peg: Some(Peg::Midpoint), ..at(5_000 + self.priced) }
            }
            Pricing::Primary => {
                let peg_offset = Some(Price::cents(3 * QUOTE + self.priced % 7));
                NewOrder { peg: Some(Peg::Primary), peg_offset, ..at(2 * QUOTE) }
            }
        }
    }

    /// Its MIS is its size.
    fn mis(&mut self, side: Side, lots: usize) -> NewOrder {
        let order = self.dark(side, lots);
        NewOrder { min_interaction: Some(order.quantity), ..order }
    }

    /// Its MinQty is its size.
    fn min_quantity(&mut self, side: Side, lots: usize) -> NewOrder {
        let order = self.dark(side, lots);
        NewOrder { min_quantity: Some(order.quantity), ..order }
    }

    /// Enters `n` orders, none of which may trade.
    fn enter_each(&mut self, order: impl Fn(&mut Self, usize) -> NewOrder) -> Vec<Cancel> {
        let numbers = 0..self.n;
        let enter = |i| {
            let order = order(self, i);
            self.enter(order)
        };
        numbers.map(enter).collect()
    }

    fn enter(&mut self, order: NewOrder) -> Cancel {
        let entered = self.market.enter(order);
        assert_eq!(self.market.trades(), 0, "{order:?}");
        entered
    }

    /// No two quotes are the same, and each moves the midpoint.
    fn quote(&mut self, number: usize) {
        let bid = Some(price(Side::Buy, -QUOTE - number as i64 % 3));
        let offer = Some(price(Side::Sell, -QUOTE - 2 * number as i64));
        self.market.require(Command::AwayQuote { symbol: symbol(0), quote: Quote { bid, offer } });
    }

    fn move_quotes(&mut self) {
        for number in 1..=self.n {
            self.quote(number);
            assert_eq!(self.market.trades(), 0);
        }
    }

    /// Takes a lot off an order of `lots`.
    fn shrink(&mut self, Cancel { broker, client_id }: Cancel, lots: usize) {
        let quantity = Some(Quantity(100 * (lots as u64 - 1)));
        let amend = Amend { broker, client_id, quantity, limit: None, display: None };
        self.market.require(Command::Amend(amend));
    }

    /// Moves the quotes while the orders are cancelled, in a scattered order.
    fn cancel_under_moving_quotes(&mut self, orders: &[Cancel]) {
        for number in 0..orders.len() {
            self.market.apply(Command::Cancel(orders[number * 7 % orders.len()]));
            self.quote(number);
        }
    }

    fn alternate(&self, i: usize) -> Side {
        if i.is_multiple_of(2) { self.side } else { self.other }
    }

    /// Each order's MIS is above the size of all before it.
    fn ladder(&mut self) -> Vec<Cancel> {
        self.enter_each(|play, i| play.mis(play.alternate(i), 2 * i + 2))
    }

    /// Sends each kind of fill-or-kill or MinQty taker `n` times, and none may trade.
    fn fail_to_fill(&mut self, lots: usize, change: impl Fn(NewOrder) -> NewOrder) {
        let visible = order(self.side, 100 * lots, QUOTE);
        let fill_or_kill = NewOrder { time_in_force: TimeInForce::FillOrKill, ..visible };
        let min_quantity = NewOrder {
            time_in_force: TimeInForce::ImmediateOrCancel,
            min_quantity: Some(visible.quantity),
            ..visible
        };
        for taker in [
            fill_or_kill,
            NewOrder { seek_dark: Some(SeekDark::Inside), ..fill_or_kill },
            NewOrder { dark: true, ..min_quantity },
            NewOrder { seek_dark: Some(SeekDark::AtQuote), ..min_quantity },
        ] {
            self.enter_each(|_, _| change(taker));
        }
    }
}

fn keyed(order: NewOrder, self_trade: Option<SelfTrade>) -> NewOrder {
    NewOrder { self_trade, self_trade_key: Some(name('K', 0)), ..order }
}

fn immediate(order: NewOrder) -> NewOrder {
    NewOrder { time_in_force: TimeInForce::ImmediateOrCancel, ..order }
}

#[test]
fn orders_that_hold_each_other_by_mis() {
    assert_all_scale(|play| {
        let ladder = play.ladder();
        play.move_quotes();
        play.cancel_under_moving_quotes(&ladder);
    });
}

#[test]
fn a_ladder_behind_large_orders_that_are_out_of_reach() {
    assert_all_scale(|play| {
        for side in [play.side, play.other] {
            play.enter(NewOrder { peg: Some(Peg::Primary), ..order(side, 1_000_000, QUOTE) });
        }
        play.ladder();
        play.move_quotes();
    });
}

#[test]
fn a_ladder_whose_orders_shrink_until_their_mis_lapses() {
    assert_all_scale(|play| {
        for (i, order) in play.ladder().into_iter().enumerate().rev().step_by(3) {
            if play.market.engine.order(order.broker, order.client_id).is_some() {
                play.shrink(order, 2 * i + 2);
            }
            play.quote(i);
        }
    });
}

#[test]
fn reading_the_working_prices_of_a_ladder() {
    assert_all_scale_from(LADDER_LENGTH, |play| {
        for order in play.ladder() {
            assert!(play.market.engine.order(order.broker, order.client_id).is_some());
        }
        assert_eq!(play.market.engine.orders_of(broker(0)).len(), play.n);
    });
}

#[test]
fn takers_that_pass_held_orders() {
    for min_interaction in [None, Some(Quantity(500))] {
        assert_all_scale(|play| {
            let small = NewOrder { dark: true, min_interaction, ..order(play.other, 500, 20_000) };
            play.enter(small);
            play.enter_each(|play, i| play.mis(play.side, 10 + i % 5));
            play.enter_each(|play, _| immediate(order(play.other, 2_000, 10_000)));
            play.enter_each(|play, _| NewOrder { dark: true, ..order(play.other, 2_000, 10_000) });
            play.move_quotes();
        });
    }
}

#[test]
fn takers_between_orders_too_small_and_too_large() {
    assert_all_scale(|play| {
        play.enter_each(|play, i| play.mis(play.other, if i % 2 == 0 { 1 } else { 100 }));
        play.enter_each(|play, _| immediate(play.mis(play.side, 10)));
        play.enter_each(|play, _| play.mis(play.side, 10));
        play.move_quotes();
    });
}

#[test]
fn a_min_quantity_that_small_orders_cannot_reach() {
    assert_all_scale(|play| {
        let small = play.enter_each(|play, i| play.dark(play.other, 1 + i % 3));
        let block = play.min_quantity(play.side, 2 * play.n + 1);
        play.enter(block);
        play.move_quotes();
        // These would be enough, but they came later.
        play.enter_each(|play, i| play.dark(play.other, 1 + i));
        play.move_quotes();
        play.cancel_under_moving_quotes(&small);
    });
}

#[test]
fn min_quantities_that_are_each_just_out_of_reach() {
    assert_all_scale(|play| {
        play.enter(NewOrder { peg: Some(Peg::Primary), ..order(play.other, 1_000_000, QUOTE) });
        let orders = play.enter_each(|play, i| match i % 2 {
            0 => play.dark(play.other, 2),
            _ => play.min_quantity(play.side, i + 2),
        });
        play.move_quotes();
        for (i, &small) in orders.iter().enumerate().step_by(2) {
            play.shrink(small, 2);
            play.quote(i);
        }
    });
}

#[test]
fn min_quantities_that_only_their_owners_orders_could_fill() {
    for instruction in [SelfTrade::CancelNewest, SelfTrade::CancelOldest, SelfTrade::Decrement] {
        assert_all_scale(|play| {
            play.enter_each(|play, _| keyed(play.dark(play.other, 1), None));
            play.enter_each(|play, i| {
                keyed(play.min_quantity(play.side, i + 1), Some(instruction))
            });
            play.move_quotes();
        });
    }
}

#[test]
fn min_quantities_that_whole_orders_cannot_add_up_to() {
    assert_all_scale(|play| {
        play.enter_each(|play, _| play.min_quantity(play.other, 2));
        for fifths in 1..=5 {
            let odd = play.min_quantity(play.side, fifths * play.n / 5 * 2 - 1);
            play.enter(odd);
        }
        play.move_quotes();
    });
}

#[test]
fn post_only_orders_that_rest_crossed() {
    assert_all_scale(|play| {
        let orders = play.enter_each(|play, i| {
            let order = if i % 3 == 0 { Play::dark } else { Play::mis };
            NewOrder { post_only: true, ..order(play, play.alternate(i), 1 + i * 7 % 50) }
        });
        play.enter_each(|play, _| immediate(play.mis(play.side, 100)));
        play.cancel_under_moving_quotes(&orders);
    });
}

#[test]
fn takers_that_need_more_than_there_is() {
    assert_all_scale(|play| {
        play.enter_each(|play, i| NewOrder { broker: broker(i % 3), ..play.dark(play.other, 1) });
        play.enter_each(|play, _| play.mis(play.other, 2 * play.n));
        play.enter_each(|play, _| play.min_quantity(play.other, 2 * play.n));
        play.fail_to_fill(play.n + 1, |taker| taker);
    });
}

#[test]
fn takers_that_need_more_than_the_visible_and_dark_books_together() {
    assert_all_scale(|play| {
        play.enter_each(|play, _| play.dark(play.other, 1));
        play.enter_each(|play, i| order(play.other, 100, -5_000 - i as i64));
        play.fail_to_fill(2 * play.n + 1, |taker| taker);
    });
}

#[test]
fn fill_or_kill_takers_whose_mis_leaves_them_too_little() {
    assert_all_scale(|play| {
        play.enter_each(|play, _| play.dark(play.other, 1));
        play.enter_each(|play, i| play.dark(play.other, if i % 2 == 0 { 2 } else { 3 }));
        let taker = NewOrder {
            dark: true,
            time_in_force: TimeInForce::FillOrKill,
            min_interaction: Some(Quantity(200)),
            ..order(play.side, 300 * play.n, QUOTE)
        };
        play.enter_each(|_, _| taker);
    });
}

#[test]
fn takers_that_would_need_their_owners_orders() {
    for instruction in [SelfTrade::CancelNewest, SelfTrade::CancelOldest, SelfTrade::Decrement] {
        assert_all_scale(|play| {
            play.enter_each(|play, i| {
                let order = play.dark(play.other, 1);
                if i % 2 == 0 { keyed(order, None) } else { order }
            });
            play.fail_to_fill(play.n / 2 + 1, |taker| keyed(taker, Some(instruction)));
        });
    }
}

#[test]
fn takers_that_their_owners_order_stops_half_way() {
    for anonymous in [false, true] {
        assert_all_scale(|play| {
            play.enter_each(|play, _| play.dark(play.other, 1));
            let own = NewOrder { anonymous, ..keyed(play.dark(play.other, 1), None) };
            play.enter(own);
            play.enter_each(|play, _| NewOrder { anonymous, ..play.dark(play.other, 1) });
            play.fail_to_fill(2 * play.n, |taker| keyed(taker, Some(SelfTrade::CancelNewest)));
        });
    }
}

#[test]
fn takers_that_an_owners_visible_order_stops() {
    assert_all_scale(|play| {
        play.enter_each(|play, _| play.dark(play.other, 1));
        play.enter(keyed(order(play.other, 100, -5_000), None));
        play.enter(order(play.other, 100 * play.n, -5_000));
        play.fail_to_fill(play.n + 1, |taker| keyed(taker, Some(SelfTrade::CancelNewest)));
    });
}

#[test]
fn small_takers_that_pass_over_orders_at_the_quote() {
    for side in [Side::Buy, Side::Sell] {
        assert_scales(150, |market, n| {
            market.advance(market.day.open);
            let quote =
                Quote { bid: Some(price(Side::Buy, -5)), offer: Some(price(Side::Sell, -5)) };
            let small = |side, shares, ahead| NewOrder { dark: true, ..order(side, shares, ahead) };
            let terms = ListingTerms { board_lot: Some(Quantity(10)), ..Market::terms() };
            market.list(symbol(1), terms);
            market.require(Command::AwayQuote { symbol: symbol(1), quote });
            for (side, ahead) in [(side.opposite(), -5), (side, 5)] {
                for _ in 0..n {
                    market.enter(NewOrder { symbol: symbol(1), ..small(side, 10, ahead) });
                    assert_eq!(market.trades(), 0);
                }
            }
        });
    }
}

/// Orders of every dark kind, with cancels, amendments and moving quotes. Each seed has its own mix.
/// Books that are mostly post-only or all-or-none are left out: their cost does grow with them.
#[test]
fn random_dark_flow() {
    let given = std::env::var("TAMARACK_SEEDS").ok().and_then(|seed| seed.parse().ok());
    for seed in given.map_or(0..24, |seed| seed..seed + 1) {
        println!("seed {seed}");
        assert_scales(500, |market, n| {
            market.advance(market.day.open);
            let mut flow = RandomFlow::new(seed, n);
            (0..n).for_each(|_| flow.play_one(market));
        });
    }
}

struct RandomFlow {
    draws: Draws,
    /// How far prices stray, in cents.
    width: u64,
    lots_max: u64,
    /// These are in percent of orders.
    pegged: u64,
    min_interaction: u64,
    min_quantity: u64,
    post_only: u64,
    keyed: u64,
    entered: Vec<(Cancel, u64)>,
}

impl RandomFlow {
    fn new(seed: u64, n: usize) -> Self {
        let mut draws = Draws::new(&Seed::for_scenario(seed, Date(0)));
        let mut pick =
            |choices: [u64; 3]| choices[draws.between(DrawStream::Slices, 0, 2) as usize];
        Self {
            width: pick([3, 20, n as u64]),
            lots_max: pick([5, 100, n as u64]),
            pegged: pick([0, 50, 100]),
            min_interaction: pick([0, 50, 100]),
            min_quantity: pick([0, 50, 100]),
            post_only: pick([0, 3, 10]),
            keyed: pick([0, 0, 50]),
            entered: Vec::new(),
            draws,
        }
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.draws.between(DrawStream::Slices, 0, bound - 1)
    }

    fn chance(&mut self, percent: u64) -> bool {
        self.below(100) < percent
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn play_one(&mut self, market: &mut Market) {
        let command = match self.below(10) {
            0 | 1 => {
                let [bid, offer] = [Side::Buy, Side::Sell]
                    .map(|side| Some(price(side, -1 - self.below(self.width) as i64)));
                Command::AwayQuote { symbol: symbol(0), quote: Quote { bid, offer } }
            }
            2 if !self.entered.is_empty() => {
                let index = self.below(self.entered.len() as u64) as usize;
                let (cancel @ Cancel { broker, client_id }, lots) = self.entered[index];
                let quantity = Some(Quantity(100 * (1 + self.below(lots))));
                let amend = Amend { broker, client_id, quantity, limit: None, display: None };
                if self.chance(50) { Command::Cancel(cancel) } else { Command::Amend(amend) }
            }
            _ => {
                let order = self.order();
                return self.entered.push((market.enter(order), order.quantity.0 / 100));
            }
        };
        market.apply(command);
    }

    fn order(&mut self) -> NewOrder {
        use {Peg::*, SelfTrade::*};
        let (side, lots) = (self.pick(&[Side::Buy, Side::Sell]), 1 + self.below(self.lots_max));
        let mut order = order(side, 100 * lots as usize, self.below(self.width) as i64 - 1);
        (order.broker, order.dark) = (broker(self.below(3) as usize), true);
        if self.chance(self.pegged) {
            order.peg = Some(self.pick(&[Midpoint, Midpoint, Primary, Market, MinimumImprovement]));
            order.peg_offset =
                (order.peg == Some(Primary)).then(|| Price::cents(self.below(5) as i64));
        }
        let least = Quantity(100 * (1 + self.below(lots)));
        order.min_interaction = self.chance(self.min_interaction).then_some(least);
        order.min_quantity = self.chance(self.min_quantity).then_some(least);
        if self.chance(15) {
            order.time_in_force =
                self.pick(&[TimeInForce::FillOrKill, TimeInForce::ImmediateOrCancel]);
            order.seek_dark = self.chance(30).then_some(SeekDark::AtQuote);
        } else {
            order.post_only = self.chance(self.post_only);
        }
        if self.chance(self.keyed) {
            order = keyed(order, Some(self.pick(&[CancelNewest, CancelOldest, Decrement])));
        }
        order
    }
}
