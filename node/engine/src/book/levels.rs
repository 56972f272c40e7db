//! One side of the visible book: price levels, each with queues threaded through its orders.
//!
//! A level has a queue for Long Life orders and one for the rest, and each broker has the same
//! pair for its attributed orders there. So every step of CM-1 is a queue, already in time order.
//! A level that has always been short goes without brokers' queues: searching it costs less.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter;

use hashbrown::hash_map::Entry;

use crate::state::{BrokerId, Links, Map, Order, Orders, Pool, Size, Slot, SortedMap};
use crate::{Price, Quantity, Side};

/// The most orders that a level holds without brokers' queues.
const SHORT_LENGTH_MAX: u32 = 8;

pub(crate) struct Levels {
    side: Side,
    best_price: Option<Price>,
    /// By rank.
    ladder: SortedMap<i64, Slot>,
    levels: Pool<Level>,
    /// Market orders that wait for a call. It is not on the ladder.
    market: Slot,
    by_broker: Map<BrokerQueue, Queue>,
}

/// A level, a broker, and whether the orders are Long Life.
type BrokerQueue = (Slot, BrokerId, bool);

#[derive(Default)]
pub(crate) struct Level {
    pub price: Price,
    pub shown: Quantity,
    /// Its board lots, reserve included.
    pub lots: Quantity,
    /// By whether the orders are Long Life.
    queues: [Queue; 2],
    length: u32,
    has_broker_queues: bool,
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
    #[inline(always)]
    fn push(&mut self, orders: &mut Orders, thread: usize, slot: Slot) {
        orders[slot].wiring.links[thread] = Links { earlier: self.last, later: None };
        match self.last.replace(slot) {
            Some(last) => orders[last].wiring.links[thread].later = Some(slot),
            None => self.first = Some(slot),
        }
    }

    #[inline(always)]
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
        Self {
            side,
            best_price: None,
            ladder: SortedMap::default(),
            levels,
            market,
            by_broker: Map::default(),
        }
    }

    #[inline]
    pub fn best_price(&self) -> Option<Price> {
        self.best_price
    }

    pub fn worst_price(&self) -> Option<Price> {
        self.ladder.first().map(|(rank, _)| self.side.price(rank))
    }

    pub fn best_first(&self) -> impl Iterator<Item = Slot> {
        self.ladder.values().rev()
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
        let (first, thread) = self.start(level, broker, long_life);
        iter::successors(first, move |&slot| orders[slot].wiring.links[thread].later)
            .filter(move |&slot| is_of(&orders[slot], broker))
    }

    /// The first order and the thread of the shortest queue that holds all of such a queue's orders.
    #[inline]
    fn start(&self, id: Slot, broker: Option<BrokerId>, long_life: bool) -> (Option<Slot>, usize) {
        let level = &self.levels[id];
        let first = level.queues[usize::from(long_life)].first;
        match broker {
            Some(broker) if level.has_broker_queues && first.is_some() => {
                let queue = self.by_broker.get(&(id, broker, long_life));
                (queue.and_then(|queue| queue.first), OF_BROKER)
            }
            _ => (first, OF_LEVEL),
        }
    }

    /// The orders of some levels by time alone, whatever their price and Long Life.
    pub fn by_time<'a, L: IntoIterator<Item = Slot>>(
        &self,
        orders: &'a Orders,
        levels: L,
        broker: Option<BrokerId>,
    ) -> impl Iterator<Item = Slot> + use<'a, L> {
        let entry = move |(slot, thread): (Option<Slot>, usize)| {
            slot.map(|slot| Reverse((orders[slot].priority, slot, thread)))
        };
        let heads = levels
            .into_iter()
            .flat_map(|level| [true, false].map(|long_life| self.start(level, broker, long_life)));
        let mut heads: BinaryHeap<_> = heads.filter_map(entry).collect();
        let merged = iter::from_fn(move || {
            let Reverse((_, slot, thread)) = heads.pop()?;
            heads.extend(entry((orders[slot].wiring.links[thread].later, thread)));
            Some(slot)
        });
        merged.filter(move |&slot| is_of(&orders[slot], broker))
    }

    /// The orders of one level, in no useful order.
    pub fn orders_at(&self, orders: &Orders, level: Slot) -> impl Iterator<Item = Slot> {
        self.queue(orders, level, None, true).chain(self.queue(orders, level, None, false))
    }

    /// Puts an order's board lots at the back of their queues.
    #[inline(always)]
    pub fn push(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &mut orders[slot];
        let id = if order.market { self.market } else { self.level_for(order.limit) };
        order.wiring.level = Some(id);
        let (size, is_attributed) = (order.size(), order.preferred_broker().is_some());
        let level = &mut self.levels[id];
        level.shown += size.shown;
        level.lots += size.lots;
        level.length += 1;
        level.queues[usize::from(order.long_life)].push(orders, OF_LEVEL, slot);
        if level.has_broker_queues {
            if is_attributed {
                self.push_for_broker(orders, id, slot);
            }
        } else if level.length > SHORT_LENGTH_MAX {
            self.make_broker_queues(orders, id);
        }
    }

    /// Adjusts the totals for an order that keeps its place and is about to have `size`.
    #[inline]
    pub fn resize(&mut self, order: &Order, size: Size) {
        if let Some(id) = order.wiring.level {
            let level = &mut self.levels[id];
            level.shown = level.shown - order.size().shown + size.shown;
            level.lots = level.lots - order.size().lots + size.lots;
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &mut orders[slot];
        let Some(id) = order.wiring.level.take() else { return };
        let (links, long_life, broker) =
            (order.wiring.links, order.long_life, order.preferred_broker());
        let level = &mut self.levels[id];
        level.shown -= order.size().shown;
        level.lots -= order.size().lots;
        level.length -= 1;
        level.queues[usize::from(long_life)].close_gap(orders, OF_LEVEL, links[OF_LEVEL]);
        let is_empty = level.length == 0;
        if let Some(broker) = broker.filter(|_| level.has_broker_queues) {
            self.remove_for_broker(orders, (id, broker, long_life), links[OF_BROKER]);
        }
        if is_empty && id != self.market {
            self.ladder.remove(self.side.rank(self.levels[id].price));
            self.levels.release(id);
            self.best_price = self.ladder.last().map(|(rank, _)| self.side.price(rank));
        }
    }

    #[inline(always)]
    fn level_for(&mut self, price: Price) -> Slot {
        self.ladder.get_or_insert(self.side.rank(price), || {
            self.best_price = self.side.best(self.best_price, Some(price));
            self.levels.insert(Level { price, ..Level::default() })
        })
    }

    #[cold]
    fn make_broker_queues(&mut self, orders: &mut Orders, id: Slot) {
        self.levels[id].has_broker_queues = true;
        for Queue { first: mut next, .. } in self.levels[id].queues {
            while let Some(slot) = next {
                self.push_for_broker(orders, id, slot);
                next = orders[slot].wiring.links[OF_LEVEL].later;
            }
        }
    }

    fn push_for_broker(&mut self, orders: &mut Orders, id: Slot, slot: Slot) {
        let order = &orders[slot];
        if let Some(broker) = order.preferred_broker() {
            let queue = self.by_broker.entry((id, broker, order.long_life)).or_default();
            queue.push(orders, OF_BROKER, slot);
        }
    }

    fn remove_for_broker(&mut self, orders: &mut Orders, key: BrokerQueue, links: Links) {
        if let Entry::Occupied(mut queue) = self.by_broker.entry(key) {
            queue.get_mut().close_gap(orders, OF_BROKER, links);
            if queue.get().first.is_none() {
                queue.remove();
            }
        }
    }
}

/// Whether an order is in this broker's queue, or with no broker, in everybody's.
fn is_of(order: &Order, broker: Option<BrokerId>) -> bool {
    broker.is_none() || order.preferred_broker() == broker
}
