//! Who trades with whom in a call (OP-3, MOC-8).

use std::iter::{self, Peekable};

use super::*;
use crate::collections::{Map, Slot};
use crate::rules::trades::{Fill, TradeSide};

const TIERS: [Tier; 2] = [Tier::Displayed, Tier::Reserve];

/// An order's displayed volume or its reserve, as it stands in a call.
#[derive(Clone, Copy)]
struct Portion {
    /// Lower fills first. The portions of a class are of one tier.
    class: (i64, i64),
    priority: u64,
    slot: Slot,
    tier: Tier,
    broker: Option<BrokerId>,
    left: Quantity,
}

/// A trade that the call is about to make.
struct Pair {
    /// The leader's, and the follower's.
    portions: [(Slot, Tier); 2],
    quantity: Quantity,
    step: AllocationStep,
}

impl Order {
    /// An order on close counts as displayed.
    fn call_volume(&self, tier: Tier) -> Quantity {
        let size = self.size();
        let shown = if self.location == Location::Visible { size.shown } else { size.lots };
        if tier == Tier::Displayed { shown } else { size.lots - shown }
    }
}

impl Matcher<'_> {
    /// Trades all that can trade at the call's price. The leading side goes by class and time, and
    /// each of its portions takes from the other side by class, own broker and time.
    pub(in crate::rules) fn run_call(&mut self, kind: TradeKind, call: Option<Call>) {
        let Some(Call { price, leading, .. }) = call else { return };
        // All are paired before any trades, since trading changes the queues that are being read.
        for Pair { portions, quantity, step } in self.pairs(leading, kind, price) {
            let [leader, follower] = portions.map(|(slot, tier)| {
                let is_visible = self.order(slot).location == Location::Visible;
                TradeSide::Order(slot, if is_visible { tier.part() } else { Part::Lots })
            });
            let fill = Fill { step, ..Fill::new(quantity, price, kind, portions[1].1) };
            self.trade(leading, leader, follower, &fill);
        }
    }

    fn pairs(&self, leading: Side, kind: TradeKind, price: Price) -> Vec<Pair> {
        let (side, orders) = (leading.opposite(), &self.state.orders);
        let portions = |side, reaching, tiers| self.portions(side, kind, price, reaching, tiers);
        let mut pairing = Pairing::new(orders, portions(leading, price, &TIERS));
        if kind == TradeKind::Closing {
            pairing.with_portions(&portions(side, price, &TIERS));
            return pairing.pairs;
        }
        // A symbol can open many times a day, and most of a long queue at the price may be left
        // each time. So that queue is only read as far as it trades.
        let levels = &self.book.visible[side];
        pairing.with_portions(&portions(side, side.advance(price, Price(1)), &[Tier::Displayed]));
        if let Some(level) = levels.at(price) {
            pairing.with_class(Tier::Displayed, |broker| levels.by_time(orders, level, broker));
        }
        // OP-3: reserve comes after all that is displayed, and is seldom needed.
        if !pairing.leaders.is_empty() {
            pairing.with_portions(&portions(side, price, &[Tier::Reserve]));
        }
        pairing.pairs
    }

    /// One side's portions in a call at `price`, by class and time: those in `tiers`, of market
    /// orders and of limits that reach `reaching`.
    fn portions(
        &self,
        side: Side,
        kind: TradeKind,
        price: Price,
        reaching: Price,
        tiers: &[Tier],
    ) -> Vec<Portion> {
        let (levels, orders) = (&self.book.visible[side], &self.state.orders);
        let visible = levels.reaching(reaching).chain([levels.market]);
        let visible = visible.flat_map(|level| levels.orders_at(orders, level));
        let on_close = self.on_close_orders(side, kind);
        let on_close = on_close.filter(|&slot| side.reaches(orders[slot].limit, reaching));
        let mut portions = Vec::new();
        for slot in visible.chain(on_close) {
            let order = &orders[slot];
            for &tier in tiers {
                let reserve = i64::from(tier == Tier::Reserve);
                let class = match kind {
                    // OP-3: displayed before reserve, and within each, guaranteed before those at
                    // the price.
                    TradeKind::Opening => (reserve, i64::from(order.call_price() == price)),
                    // MOC-8: by price, and only within one price is reserve last.
                    _ => (-side.rank(order.call_price()), reserve),
                };
                let (priority, broker) = (order.priority, order.preferred_broker());
                let left = order.call_volume(tier);
                let portion = Portion { class, priority, slot, tier, broker, left };
                portions.extend((!left.is_zero()).then_some(portion));
            }
        }
        portions.sort_unstable_by_key(|portion| (portion.class, portion.priority));
        portions
    }
}

/// Pairs the leading side with one class of the other after another.
struct Pairing<'a> {
    orders: &'a Orders,
    /// Those with something left, the next one last.
    leaders: Vec<Portion>,
    pairs: Vec<Pair>,
}

impl<'a> Pairing<'a> {
    fn new(orders: &'a Orders, mut leaders: Vec<Portion>) -> Self {
        leaders.reverse();
        Self { orders, leaders, pairs: Vec::new() }
    }

    /// With each class of `followers`, which are by class and time.
    fn with_portions(&mut self, followers: &[Portion]) {
        for class in followers.chunk_by(|one, next| one.class == next.class) {
            if self.leaders.is_empty() {
                return;
            }
            // Each broker's portions are linked, so that none searches through another's.
            let mut first_of_broker = Map::default();
            let mut next_of_broker = vec![None; class.len()];
            for (index, portion) in class.iter().enumerate().rev() {
                next_of_broker[index] =
                    portion.broker.and_then(|broker| first_of_broker.insert(broker, index));
            }
            let next_of_broker = &next_of_broker;
            self.with_class(class[0].tier, |broker| {
                let first = broker.map_or(Some(0), |it| first_of_broker.get(&it).copied());
                let next = move |&at: &usize| broker.map_or(Some(at + 1), |_| next_of_broker[at]);
                iter::successors(first, next).map_while(|at| Some(class.get(at)?.slot))
            });
        }
    }

    /// With one class, whose orders `queue` gives by time: everybody's, or one broker's attributed.
    fn with_class<Queue: Iterator<Item = Slot>>(
        &mut self,
        tier: Tier,
        queue: impl Fn(Option<BrokerId>) -> Queue,
    ) {
        let mut queues: Map<Option<BrokerId>, Peekable<Queue>> = Map::default();
        let mut taken: Map<Slot, Quantity> = Map::default();
        while let Some(leader) = self.leaders.last_mut() {
            let left = |slot| {
                self.orders[slot].call_volume(tier) - taken.get(&slot).copied().unwrap_or_default()
            };
            let mut first = |broker, step| {
                let queue = queues.entry(broker).or_insert_with(|| queue(broker).peekable());
                // An order is in its broker's queue and in everybody's, so the other may have used
                // it up.
                while queue.next_if(|&slot| left(slot).is_zero()).is_some() {}
                queue.peek().map(|&slot| (slot, step))
            };
            // Within a class, broker preference comes before time.
            let own = leader.broker.and_then(|it| first(Some(it), AllocationStep::SameBroker));
            let Some((slot, step)) = own.or_else(|| first(None, AllocationStep::Time)) else {
                return;
            };
            let quantity = leader.left.min(left(slot));
            *taken.entry(slot).or_default() += quantity;
            leader.left -= quantity;
            let portions = [(leader.slot, leader.tier), (slot, tier)];
            self.pairs.push(Pair { portions, quantity, step });
            self.leaders.pop_if(|leader| leader.left.is_zero());
        }
    }
}
