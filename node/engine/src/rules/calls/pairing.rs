//! Who trades with whom in a call (OP-3, MOC-8).

use crate::collections::{Map, Slot};
use crate::rules::Matcher;
use crate::rules::trades::{Deal, Hand};
use crate::state::{BrokerId, Part, Place};
use crate::{AllocationStep, Price, Quantity, Side, Tier, TradeKind};

/// An order's displayed volume or its reserve, as it stands in a call.
struct Portion {
    /// Lower fills first.
    class: (i64, i64),
    priority: u64,
    slot: Slot,
    tier: Tier,
    broker: Option<BrokerId>,
    left: Quantity,
    /// The same broker's next portion.
    next_of_broker: Option<usize>,
}

impl Matcher<'_> {
    /// Trades all that can trade at `price`. The side with less volume leads, by class and time,
    /// and each of its portions takes from the other side by class, own broker and time.
    pub(in crate::rules) fn run_call(&mut self, kind: TradeKind, price: Price) {
        let [buys, sells] = Side::BOTH.map(|side| self.portions(side, kind, price));
        let total = |portions: &[Portion]| portions.iter().map(|it| it.left).sum::<Quantity>();
        let (side, leaders, followers) = match total(&buys) <= total(&sells) {
            true => (Side::Buy, buys, sells),
            false => (Side::Sell, sells, buys),
        };
        let mut followers = Followers::new(followers);
        for mut leader in leaders {
            while !leader.left.is_zero()
                && let Some((follower, step)) = followers.next_for(leader.broker)
            {
                let quantity = leader.left.min(follower.left);
                leader.left -= quantity;
                follower.left -= quantity;
                let deal = Deal { step, ..Deal::new(quantity, price, kind, follower.tier) };
                self.trade(side, self.hand(&leader), self.hand(follower), &deal);
            }
        }
    }

    fn hand(&self, portion: &Portion) -> Hand {
        let is_visible = self.order(portion.slot).place == Place::Visible;
        Hand::Order(portion.slot, if is_visible { portion.tier.part() } else { Part::Lots })
    }

    /// One side's volume that reaches `price`, by class and time.
    fn portions(&self, side: Side, kind: TradeKind, price: Price) -> Vec<Portion> {
        let (levels, orders) = (&self.book.visible[side], &self.state.orders);
        let visible = levels.reaching(price).chain([levels.market()]);
        let visible = visible.flat_map(|level| levels.orders_at(orders, level));
        let mut portions = Vec::new();
        for slot in visible.chain(self.on_close_orders(kind)) {
            let order = &orders[slot];
            if order.side != side || !side.reaches(order.limit, price) {
                continue;
            }
            let shown =
                if order.place == Place::Visible { order.size().shown } else { order.size().lots };
            for (tier, left) in
                [(Tier::Displayed, shown), (Tier::Reserve, order.size().lots - shown)]
            {
                let reserve = i64::from(tier == Tier::Reserve);
                let class = match kind {
                    TradeKind::Opening => {
                        (reserve, i64::from(order.call_rank() == side.rank(price)))
                    }
                    _ => (-order.call_rank(), reserve),
                };
                let (priority, broker) = (order.priority, order.preferred_broker());
                let portion =
                    Portion { class, priority, slot, tier, broker, left, next_of_broker: None };
                portions.extend((!left.is_zero()).then_some(portion));
            }
        }
        portions.sort_unstable_by_key(|portion| (portion.class, portion.priority));
        portions
    }
}

/// The portions of the side with more volume.
struct Followers {
    portions: Vec<Portion>,
    /// No portion before this one has anything left.
    first: usize,
    /// The same for each broker's own.
    first_of_broker: Map<BrokerId, usize>,
}

impl Followers {
    fn new(mut portions: Vec<Portion>) -> Self {
        let mut first_of_broker = Map::default();
        for (index, portion) in portions.iter_mut().enumerate().rev() {
            portion.next_of_broker =
                portion.broker.and_then(|it| first_of_broker.insert(it, index));
        }
        Self { portions, first: 0, first_of_broker }
    }

    fn next_for(&mut self, broker: Option<BrokerId>) -> Option<(&mut Portion, AllocationStep)> {
        while self.portions.get(self.first)?.left.is_zero() {
            self.first += 1;
        }
        let own = broker.and_then(|broker| self.first_own(broker));
        Some(match own.filter(|&own| self.portions[own].class == self.portions[self.first].class) {
            Some(own) => (&mut self.portions[own], AllocationStep::SameBroker),
            None => (&mut self.portions[self.first], AllocationStep::Time),
        })
    }

    fn first_own(&mut self, broker: BrokerId) -> Option<usize> {
        let first = self.first_of_broker.get_mut(&broker)?;
        while self.portions[*first].left.is_zero() {
            *first = self.portions[*first].next_of_broker?;
        }
        Some(*first)
    }
}
