//! One side of the visible book: price levels, each with queues threaded through its orders.
//!
//! A level has a queue for Long Life orders and one for the rest, and each broker has the same
//! pair for its attributed orders there. So every step of CM-1 is a queue, already in time order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter;

use hashbrown::hash_map::Entry;

use super::ladder::Ladder;
use crate::state::{BrokerId, Links, Map, Order, Orders, Pool, Size, Slot};
use crate::{Price, Quantity, Side};

pub(crate) struct Levels {
    side: Side,
    ladder: Ladder,
    levels: Pool<Level>,
    /// Market orders that wait for a call. It is not on the ladder.
    market: Slot,
    by_broker: Map<(Slot, BrokerId, bool), Queue>,
}

#[derive(Default)]
pub(crate) struct Level {
    pub price: Price,
    pub shown: Quantity,
    /// Its board lots, reserve included.
    pub lots: Quantity,
    /// By whether the orders are Long Life.
    queues: [Queue; 2],
}

#[derive(Clone, Copy, Default)]
struct Queue {
    first: Option<Slot>,
    last: Option<Slot>,
}

/// Which of an order's links a queue uses.
const OF_LEVEL: usize = 0;
const OF_BROKER: usize = 1;

impl Queue {
    #[inline]
    fn push(&mut self, orders: &mut Orders, thread: usize, slot: Slot) {
        orders[slot].wiring.links[thread] = Links { earlier: self.last, later: None };
        match self.last.replace(slot) {
            Some(last) => orders[last].wiring.links[thread].later = Some(slot),
            None => self.first = Some(slot),
        }
    }

    #[inline]
    fn close_gap(&mut self, orders: &mut Orders, thread: usize, Links { earlier, later }: Links) {
        match earlier {
            Some(earlier) => orders[earlier].wiring.links[thread].later = later,
            None => self.first = later,
        }
        match later {
            Some(later) => orders[later].wiring.links[thread].earlier = earlier,
            None => self.last = earlier,
        }
    }
}

impl Levels {
    pub fn new(side: Side) -> Self {
        let mut levels = Pool::default();
        let market = levels.insert(Level { price: side.no_limit(), ..Level::default() });
        Self { side, ladder: Ladder::default(), levels, market, by_broker: Map::default() }
    }

    #[inline]
    pub fn best_price(&self) -> Option<Price> {
        self.ladder.best().map(|(rank, _)| self.side.price(rank))
    }

    pub fn worst_price(&self) -> Option<Price> {
        self.ladder.worst().map(|(rank, _)| self.side.price(rank))
    }

    pub fn best_first(&self) -> impl Iterator<Item = Slot> {
        self.ladder.best_first()
    }

    /// The levels whose price reaches `price`, best first.
    pub fn reaching(&self, price: Price) -> impl Iterator<Item = Slot> {
        self.best_first().take_while(move |&id| self.side.reaches(self.levels[id].price, price))
    }

    pub fn at(&self, price: Price) -> Option<Slot> {
        self.ladder.get(self.side.rank(price))
    }

    pub fn market(&self) -> Slot {
        self.market
    }

    #[inline]
    pub fn level(&self, id: Slot) -> &Level {
        &self.levels[id]
    }

    /// One queue in time order: everybody's orders, or one broker's attributed ones.
    #[inline]
    pub fn queue<'a>(
        &self,
        orders: &'a Orders,
        level: Slot,
        broker: Option<BrokerId>,
        long_life: bool,
    ) -> impl Iterator<Item = Slot> + use<'a> {
        let first = self.levels[level].queues[usize::from(long_life)].first;
        let (first, thread) = match broker {
            Some(broker) if first.is_some() => {
                let queue = self.by_broker.get(&(level, broker, long_life));
                (queue.and_then(|queue| queue.first), OF_BROKER)
            }
            _ => (first, OF_LEVEL),
        };
        iter::successors(first, move |&slot| orders[slot].wiring.links[thread].later)
    }

    /// The orders of some levels by time alone, whatever their price and Long Life.
    pub fn by_time<'a, L: IntoIterator<Item = Slot>>(
        &self,
        orders: &'a Orders,
        levels: L,
        broker: Option<BrokerId>,
    ) -> impl Iterator<Item = Slot> + use<'a, L> {
        let thread = if broker.is_some() { OF_BROKER } else { OF_LEVEL };
        let entry = move |slot: Slot| Reverse((orders[slot].priority, slot));
        let heads = levels.into_iter().flat_map(|level| {
            [true, false].map(|long_life| self.queue(orders, level, broker, long_life).next())
        });
        let mut heads: BinaryHeap<_> = heads.flatten().map(entry).collect();
        iter::from_fn(move || {
            let Reverse((_, slot)) = heads.pop()?;
            heads.extend(orders[slot].wiring.links[thread].later.map(entry));
            Some(slot)
        })
    }

    /// The orders of one level, in no useful order.
    pub fn orders_at(&self, orders: &Orders, level: Slot) -> impl Iterator<Item = Slot> {
        self.queue(orders, level, None, true).chain(self.queue(orders, level, None, false))
    }

    /// Puts an order's board lots at the back of their queues.
    #[inline]
    pub fn push(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &mut orders[slot];
        let (price, long_life, broker) = (order.limit, order.long_life, order.preferred_broker());
        let make = || self.levels.insert(Level { price, ..Level::default() });
        let id = match order.market {
            true => self.market,
            false => self.ladder.get_or_insert(self.side.rank(price), make),
        };
        order.wiring.level = Some(id);
        let level = &mut self.levels[id];
        level.shown += order.size.shown;
        level.lots += order.size.lots;
        level.queues[usize::from(long_life)].push(orders, OF_LEVEL, slot);
        if let Some(broker) = broker {
            let queue = self.by_broker.entry((id, broker, long_life)).or_default();
            queue.push(orders, OF_BROKER, slot);
        }
    }

    /// Adjusts the totals for an order that keeps its place and is about to have `size`.
    #[inline]
    pub fn resize(&mut self, order: &Order, size: Size) {
        if let Some(id) = order.wiring.level {
            let level = &mut self.levels[id];
            level.shown = level.shown - order.size.shown + size.shown;
            level.lots = level.lots - order.size.lots + size.lots;
        }
    }

    #[inline]
    pub fn remove(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &mut orders[slot];
        self.resize(order, Size::default());
        let Some(id) = order.wiring.level.take() else { return };
        let (links, long_life) = (order.wiring.links, order.long_life);
        if let Some(broker) = order.preferred_broker()
            && let Entry::Occupied(mut queue) = self.by_broker.entry((id, broker, long_life))
        {
            queue.get_mut().close_gap(orders, OF_BROKER, links[OF_BROKER]);
            if queue.get().first.is_none() {
                queue.remove();
            }
        }
        let level = &mut self.levels[id];
        level.queues[usize::from(long_life)].close_gap(orders, OF_LEVEL, links[OF_LEVEL]);
        if level.lots.is_zero() && id != self.market {
            self.ladder.remove(self.side.rank(level.price));
            self.levels.release(id);
        }
    }
}
