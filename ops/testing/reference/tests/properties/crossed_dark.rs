//! The engines agree on dark books that rest crossed.
//!
//! Mixed flow trades its crossed orders away. Here most have a size condition or are post-only, so
//! they pile up and hold each other, and each change sets only a few free.

use tamarack_engine::*;

use crate::agreement::engines_agree;
use crate::flow::{Dice, brokers, symbols};
use crate::script::{Script, Step, name, regular_day};
use crate::search::for_all;

const STEPS: usize = 160;

struct Flow {
    dice: Dice,
    /// The previous close, in cents.
    close: i64,
    /// How far prices stray, in cents.
    width: i64,
    lots_max: i64,
    /// These are in percent of orders.
    pegged: i64,
    min_interaction: i64,
    min_quantity: i64,
    post_only: i64,
    keyed: i64,
    visible: i64,
    entered: Vec<NewOrder>,
}

pub fn generate(seed: u64) -> Script {
    let mut dice = Dice::new(seed);
    let edition = dice.weighted(&[(7, Edition::Y2024), (1, Edition::Y2015)]);
    let mut rules = Rules { edition, ..Rules::default() };
    rules.parameters.large_order_lots = dice.pick(&[4, 50]);
    rules.parameters.privileged_min_quantity_lots = 1;
    let mut flow = Flow {
        // The tick changes at the first, and 400 shares at the last are just not large.
        close: dice.pick(&[50, 1_000, 1_000, 25_000]),
        width: dice.pick(&[1, 3, 6]),
        lots_max: dice.pick(&[4, 10, 40]),
        pegged: dice.pick(&[0, 30, 80]),
        min_interaction: if edition == Edition::Y2024 { dice.pick(&[0, 45, 90]) } else { 0 },
        min_quantity: dice.pick(&[0, 40, 90]),
        post_only: dice.pick(&[0, 10, 70]),
        keyed: dice.pick(&[0, 30, 90]),
        visible: dice.pick(&[0, 10, 25]),
        entered: Vec::new(),
        dice,
    };
    let day = regular_day(Date(0), Date(1), seed);
    let terms =
        ListingTerms { long_life: true, board_lot: Some(Quantity(100)), ..ListingTerms::default() };
    let listing = Listing { symbol: symbols()[0], previous_close: Price::cents(flow.close), terms };
    let list = Command::Operator(OperatorCommand::List(vec![listing]));
    let mut steps = vec![Step::Schedule(day), Step::Apply(list), Step::Advance(day.open)];
    steps.extend((0..STEPS).map(|_| Step::Apply(flow.command())));
    Script { rules, steps }
}

impl Flow {
    fn command(&mut self) -> Command {
        let recent = &self.entered[self.entered.len().saturating_sub(40)..];
        if let Some(NewOrder { broker, client_id, quantity, side, .. }) =
            self.dice.maybe(20, recent)
        {
            let less = Quantity(quantity.0.saturating_sub(self.lots(3).0));
            let amend = Amend { broker, client_id, quantity: None, limit: None, display: None };
            return match self.dice.between(0, 3) {
                0 => Command::Cancel(Cancel { broker, client_id }),
                1 => Command::Amend(Amend { limit: Some(self.limit(side)), ..amend }),
                _ => Command::Amend(Amend { quantity: Some(less), ..amend }),
            };
        }
        if self.dice.chance(20) {
            let bid = self.close + self.dice.between(-self.width - 1, self.width / 2);
            let offer = bid + self.dice.between(0, 2 * self.width + 1);
            let [bid, offer] = [bid, offer].map(|it| self.dice.maybe(93, &[Price::cents(it)]));
            return Command::AwayQuote { symbol: symbols()[0], quote: Quote { bid, offer } };
        }
        let order = self.order();
        self.entered.push(order);
        Command::Enter(order)
    }

    fn order(&mut self) -> NewOrder {
        use SelfTrade::*;
        let (broker, side) =
            (self.dice.pick(&brokers()[..2]), self.dice.pick(&[Side::Buy, Side::Sell]));
        let (id, limit) = (name(&format!("o{}", self.entered.len())), self.limit(side));
        let mut order =
            NewOrder::plain(broker, id, symbols()[0], side, self.lots(self.lots_max), limit);
        if self.dice.chance(25) {
            order.time_in_force = self.dice.pick(&[
                TimeInForce::FillOrKill,
                TimeInForce::FillOrKill,
                TimeInForce::ImmediateOrCancel,
            ]);
            order.quantity += self.lots(3 * self.lots_max);
            order.seek_dark = self.dice.maybe(30, &[SeekDark::Inside, SeekDark::AtQuote]);
        } else {
            order.post_only = self.dice.chance(self.post_only);
            order.long_life = self.dice.chance(10);
        }
        if self.dice.chance(self.keyed) {
            let instructions = [CancelNewest, Manage, CancelOldest, Decrement];
            order.self_trade =
                self.dice.maybe(70, &instructions[..if order.long_life { 2 } else { 4 }]);
            order.self_trade_key = Some(name(self.dice.pick(&["K", "K", "L"])));
        }
        order.anonymous = self.dice.chance(30);
        if order.seek_dark.is_some() || !self.dice.chance(self.visible) {
            self.darken(&mut order);
        } else if order.time_in_force == TimeInForce::Day {
            order.limit = self.limit(side.opposite());
        }
        order
    }

    fn darken(&mut self, order: &mut NewOrder) {
        use Peg::*;
        order.dark = true;
        order.peg = self.dice.maybe(
            self.pegged,
            &[Midpoint, Midpoint, Midpoint, Primary, Market, MinimumImprovement],
        );
        let offsets = [-2, -1, 0, 1, 3].map(Price::cents);
        order.peg_offset = match order.peg {
            Some(Primary) => self.dice.maybe(80, &offsets),
            Some(Market) => self.dice.maybe(50, &offsets[..3]),
            _ => None,
        };
        let sizes = [order.quantity, self.lots(order.quantity.0 as i64 / 100)];
        order.min_interaction = self.dice.maybe(self.min_interaction, &sizes);
        order.min_quantity = self.dice.maybe(self.min_quantity, &sizes);
    }

    /// One that leans to the aggressive side.
    fn limit(&mut self, side: Side) -> Limit {
        let ahead = self.dice.between(-1, self.width);
        Limit::At(Price::cents(self.close + if side == Side::Buy { ahead } else { -ahead }))
    }

    fn lots(&mut self, most: i64) -> Quantity {
        Quantity(100 * self.dice.between(1, most) as u64)
    }
}

#[test]
fn the_engines_agree_on_crossed_dark_books() {
    for_all(400, generate, engines_agree);
}
