//! The two engines agree where the production one answers from running totals. Mixed flow seldom
//! builds the long queues, or lines up the instructions, that those answers turn on.

use tamarack_engine::*;

use crate::agreement::engines_agree;
use crate::flow::{Dice, brokers, symbols};
use crate::script::{Script, Step, name, open_market, regular_day};
use crate::search::for_all;

/// One symbol's flow, about a previous close of $10.
struct Flow {
    dice: Dice,
    steps: Vec<Step>,
    /// How many prices each side has.
    width: i64,
    /// In percent of orders.
    keyed: i64,
    dark: i64,
}

impl Flow {
    fn open(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let terms = ListingTerms {
            long_life: true,
            market_on_close: true,
            market_maker: dice.maybe(50, &[name("MAKER")]),
            guaranteed_fill: Quantity(2_000),
            ..ListingTerms::default()
        };
        Self {
            steps: open_market(symbols()[0], terms, seed),
            width: dice.pick(&[1, 2, 4, 12]),
            keyed: dice.pick(&[0, 10, 30, 70]),
            dark: dice.pick(&[0, 10, 40]),
            dice,
        }
    }

    fn apply(&mut self, command: Command) {
        self.steps.push(Step::Apply(command));
    }

    fn lots(&mut self, most: i64) -> Quantity {
        Quantity(100 * self.dice.between(1, most) as u64)
    }

    fn order(&mut self, side: Side, cents_ahead: i64, lots_max: i64) -> NewOrder {
        let cents = 1_000 + if side == Side::Buy { cents_ahead } else { -cents_ahead };
        let (broker, id) = (self.dice.pick(&brokers()), name(&format!("o{}", self.steps.len())));
        let (quantity, limit) = (self.lots(lots_max), Limit::At(Price::cents(cents)));
        NewOrder {
            anonymous: self.dice.chance(30),
            jitney: self.dice.chance(5),
            ..NewOrder::plain(broker, id, symbols()[0], side, quantity, limit)
        }
    }

    fn resting(&mut self, side: Side, cents_ahead: i64) -> NewOrder {
        let mut order = self.order(side, cents_ahead, 4);
        order.self_trade_key = self.dice.maybe(self.keyed, &["K", "K", "L"]).map(name);
        order.long_life = self.dice.chance(12);
        if self.dice.chance(self.dark) {
            order.dark = true;
            let least = Some(self.lots(4));
            (order.min_quantity, order.min_interaction) =
                self.dice.pick(&[(None, None), (None, None), (least, None), (None, least)]);
        } else if self.dice.chance(25) {
            order.display = Some(Quantity(100));
        }
        order
    }

    /// It must fill all or much of its size, which is often about what it could take.
    fn taker(&mut self, side: Side, cents_ahead: i64) -> NewOrder {
        use SelfTrade::*;
        let lots_max = self.dice.pick(&[8, 30, 120]);
        let mut order = self.order(side, cents_ahead, lots_max);
        order.time_in_force = TimeInForce::FillOrKill;
        order.self_trade = self.dice.maybe(80, &[CancelNewest, CancelOldest, Decrement, Manage]);
        order.self_trade_key = Some(name("K"));
        order.guaranteed_fill = self.dice.chance(15);
        order.protection = self.dice.maybe(10, &[Protection::Cancel]).unwrap_or_default();
        let least = Some(self.lots(order.quantity.0 as i64 / 100));
        match self.dice.between(0, 9) {
            0..3 => {
                (order.dark, order.min_quantity) = (true, least);
                order.time_in_force = TimeInForce::ImmediateOrCancel;
            }
            3..5 => (order.dark, order.min_interaction) = (true, least),
            5 => order.bypass = true,
            _ => {}
        }
        order
    }

    /// Cancels or resizes an earlier order, which may have finished.
    fn change(&mut self) {
        let earlier = self.dice.between(0, self.steps.len() as i64 - 1) as usize;
        let Step::Apply(Command::Enter(NewOrder { broker, client_id, .. })) = self.steps[earlier]
        else {
            return;
        };
        let quantity = Some(self.lots(5));
        let command = match self.dice.chance(50) {
            true => Command::Cancel(Cancel { broker, client_id }),
            false => {
                Command::Amend(Amend { broker, client_id, quantity, limit: None, display: None })
            }
        };
        self.apply(command);
    }

    fn script(self) -> Script {
        Script { rules: Rules::default(), steps: self.steps }
    }
}

/// One side builds up, and the other tries to take it.
fn takers_with_a_minimum(seed: u64) -> Script {
    let mut flow = Flow::open(seed);
    let side = flow.dice.pick(&[Side::Buy, Side::Sell]);
    let head_start = flow.dice.pick(&[5, 20, 70]);
    for number in 0..200 {
        let cents = flow.dice.between(0, flow.width);
        let order = match number < head_start || flow.dice.chance(55) {
            true => flow.resting(side, -cents),
            false => flow.taker(side.opposite(), cents + 1),
        };
        flow.apply(Command::Enter(order));
        if flow.dice.chance(15) {
            flow.change();
        }
        if flow.dice.chance(3) {
            let [bid, offer] = [-cents, cents + 1].map(|it| Some(Price::cents(1_000 + it)));
            flow.apply(Command::AwayQuote { symbol: symbols()[0], quote: Quote { bid, offer } });
        }
    }
    flow.script()
}

/// Halts and reopenings of a crossed book, the close, and sales into the special session.
fn calls_and_the_special_session(seed: u64) -> Script {
    let mut flow = Flow::open(seed);
    flow.dark = 0;
    let operate = |flow: &mut Flow, command: fn(Symbol) -> OperatorCommand| {
        flow.apply(Command::Operator(command(symbols()[0])));
    };
    let bid_percent = flow.dice.pick(&[15, 50, 85]);
    let side = |flow: &mut Flow| if flow.dice.chance(bid_percent) { Side::Buy } else { Side::Sell };
    for _ in 0..3 {
        operate(&mut flow, OperatorCommand::Halt);
        for _ in 0..flow.dice.pick(&[5, 20, 90]) {
            let (side, cents) = (side(&mut flow), flow.dice.between(1 - flow.width, flow.width));
            let mut order = flow.resting(side, cents);
            order.limit = flow.dice.maybe(4, &[Limit::Market]).unwrap_or(order.limit);
            order.quantity += flow.dice.maybe(15, &[Quantity(30)]).unwrap_or_default();
            let calls_only = [TimeInForce::Opening, TimeInForce::Closing];
            order.time_in_force = flow.dice.maybe(15, &calls_only).unwrap_or_default();
            flow.apply(Command::Enter(order));
            if flow.dice.chance(15) {
                flow.change();
            }
        }
        operate(&mut flow, OperatorCommand::Resume);
        operate(&mut flow, OperatorCommand::ForceOpen);
    }
    flow.steps.push(Step::Advance(regular_day(Date(0), Date(1), seed).special_session));
    // Only those at the close are accepted.
    for _ in 0..80 {
        let (side, cents) = (side(&mut flow).opposite(), flow.dice.between(-2, 2));
        let mut order = flow.order(side, cents, 6);
        order.quantity += flow.dice.maybe(30, &[Quantity(30)]).unwrap_or_default();
        order.time_in_force = flow.dice.maybe(30, &[TimeInForce::FillOrKill]).unwrap_or_default();
        flow.apply(Command::Enter(order));
    }
    flow.script()
}

#[test]
fn the_engines_agree_on_takers_with_a_minimum() {
    for_all(100, takers_with_a_minimum, engines_agree);
}

#[test]
fn the_engines_agree_on_calls_and_the_special_session() {
    for_all(40, calls_and_the_special_session, engines_agree);
}
