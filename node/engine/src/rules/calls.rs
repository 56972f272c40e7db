//! What the opening and closing calls share: finding the price (OP-1), and pairing the two sides'
//! volume (OP-3, MOC-8).

use std::cmp::Reverse;

use super::Matcher;
use super::trades::{Deal, Hand};
use crate::collections::{Map, Slot};
use crate::state::{BrokerId, Order, Part, Place};
use crate::{AllocationStep, Price, PriceRange, Quantity, Side, Tier, TradeKind};

/// What a call would do at one price.
#[derive(Clone, Copy)]
pub(super) struct Call {
    pub price: Price,
    pub volume: Quantity,
    /// All displayed volume of market and better-priced orders would fill (OP-2).
    pub fills_guaranteed: bool,
    imbalance: Quantity,
}

/// One side's volume from the best limit down: each limit's rank, and the totals down to it.
struct Depth {
    side: Side,
    steps: Vec<(i64, Volume)>,
}

#[derive(Clone, Copy, Default)]
struct Volume {
    lots: Quantity,
    shown: Quantity,
}

const MARKET_RANK: i64 = i64::MAX;

impl Order {
    fn call_rank(&self) -> i64 {
        if self.market { MARKET_RANK } else { self.side.rank(self.limit) }
    }
}

impl Depth {
    /// The volume with a limit of at least this rank.
    fn reaching(&self, rank: i64) -> Volume {
        let reaching = self.steps.partition_point(|&(other, _)| other >= rank);
        self.steps[..reaching].last().map_or(Volume::default(), |&(_, total)| total)
    }

    fn lots_at(&self, price: Price) -> Quantity {
        self.reaching(self.side.rank(price)).lots
    }

    fn guaranteed_at(&self, price: Price) -> Quantity {
        self.reaching(self.side.rank(price) + 1).shown
    }

    fn limits(&self) -> impl Iterator<Item = Price> {
        self.steps.iter().filter(|step| step.0 != MARKET_RANK).map(|step| self.side.price(step.0))
    }
}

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
    /// The best price among the ticks in `range`, if any has volume.
    ///
    /// Nothing changes between two neighbouring limits but the distance from the last sale, so the
    /// best tick is at or next to a limit, the last sale, or an end of the range.
    pub(super) fn find_call(&self, kind: TradeKind, range: PriceRange) -> Option<Call> {
        let (ticks, last) = (&self.book.ticks, self.book.status.today.last);
        let [buys, sells] = Side::BOTH.map(|side| self.depth(side, kind));
        let landmarks = buys.limits().chain(sells.limits()).chain([last, range.low, range.high]);
        let mut candidates: Vec<_> = landmarks
            .flat_map(|at| [ticks.behind(Side::Buy, at), at, ticks.ahead(Side::Buy, at)])
            .filter(|&price| range.contains(price) && price.is_in_range() && ticks.contains(price))
            .collect();
        candidates.sort_unstable();
        candidates.dedup();
        let calls = candidates.into_iter().map(|price| {
            let (bought, sold) = (buys.lots_at(price), sells.lots_at(price));
            let volume = bought.min(sold);
            let guaranteed = buys.guaranteed_at(price).max(sells.guaranteed_at(price));
            let imbalance = bought.max(sold) - volume;
            Call { price, volume, fills_guaranteed: guaranteed <= volume, imbalance }
        });
        calls.filter(|call| !call.volume.is_zero()).max_by_key(|call| {
            let can_open = kind == TradeKind::Opening && call.fills_guaranteed;
            let distance = call.price.0.abs_diff(last.0);
            (call.volume, can_open, Reverse(call.imbalance), Reverse(distance), call.price)
        })
    }

    /// Leaves out the levels that nothing on the other side reaches.
    fn depth(&self, side: Side, kind: TradeKind) -> Depth {
        let (own, other) = (&self.book.visible[side], &self.book.visible[side.opposite()]);
        let mut furthest = other.best_price();
        if !other.level(other.market()).lots.is_zero() {
            furthest = Some(side.opposite().no_limit());
        }
        let mut steps = Vec::new();
        for order in self.on_close_orders(kind).map(|slot| self.order(slot)) {
            if order.side == side {
                steps.push((
                    order.call_rank(),
                    Volume { lots: order.size().lots, ..Volume::default() },
                ));
            } else {
                furthest = order.side.best(furthest, Some(order.limit));
            }
        }
        for id in furthest.into_iter().flat_map(|price| own.reaching(price).chain([own.market()])) {
            let level = own.level(id);
            let rank = if id == own.market() { MARKET_RANK } else { side.rank(level.price) };
            steps.push((rank, Volume { lots: level.lots, shown: level.shown }));
        }
        steps.sort_unstable_by_key(|&(rank, _)| Reverse(rank));
        let mut total = Volume::default();
        for (_, volume) in &mut steps {
            total = Volume { lots: total.lots + volume.lots, shown: total.shown + volume.shown };
            *volume = total;
        }
        steps.reverse();
        steps.dedup_by_key(|&mut (rank, _)| rank);
        steps.reverse();
        Depth { side, steps }
    }

    fn on_close_orders(&self, kind: TradeKind) -> impl Iterator<Item = Slot> {
        (kind == TradeKind::Closing).then(|| self.book.on_close.values()).into_iter().flatten()
    }

    /// Trades all that can trade at `price`. The side with less volume leads, by class and time,
    /// and each of its portions takes from the other side by class, own broker and time.
    pub(super) fn run_call(&mut self, kind: TradeKind, price: Price) {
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
