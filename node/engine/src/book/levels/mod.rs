//! One side of the visible book: price levels, each with queues linked through the orders' queue nodes.
//!
//! A level has a queue for Long Life orders and one for the rest, and each broker has the same
//! pair for its attributed orders there. So every step of CM-1 is a queue, already in time order.
//! A level that has always been short goes without brokers' queues: searching its nodes costs less.

mod depth;
mod groups;

use std::hint::cold_path;
use std::{iter, mem};

use hashbrown::hash_map::Entry;

pub(crate) use self::depth::{Depth, Volume};
use self::groups::Groups;
pub(crate) use self::groups::{Group, Position, Totals};
use super::ladder::Ladder;
use crate::collections::{Map, Pool, Slot};
use crate::model::*;
use crate::state::{
    BROKER_LIST, BrokerId, LEVEL_LIST, Order, OrderMut, Orders, Queue, QueueNodes, Size,
};

/// The most orders that a level holds without brokers' queues.
const SHORT_LENGTH_MAX: u32 = 32;

pub(crate) struct Levels {
    side: Side,
    ladder: Ladder,
    levels: Pool<Level>,
    /// Market orders that wait for a call. It is not on the ladder.
    pub market: Slot,
    by_broker: Map<BrokerQueue, Queue>,
    depth: Option<Depth>,
    /// The levels that have changed since the depth caught up, each with the price that it had.
    stale: Vec<(Slot, Price)>,
    groups: Option<Box<Groups>>,
}

/// Names one of a level's two queues, and a broker's part of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct BrokerQueue {
    queue: u32,
    broker: BrokerId,
}

impl BrokerQueue {
    fn new(level: Slot, broker: BrokerId, long_life: bool) -> Self {
        Self { queue: (level.index() * 2 + usize::from(long_life)) as u32, broker }
    }
}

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
    /// This and the next outlast the level, so that a slot which is used again and again is listed
    /// as stale only once.
    is_stale: bool,
    /// The running totals need not hear of its next change.
    is_unwatched: bool,
}

impl Levels {
    pub fn new(side: Side) -> Self {
        let mut levels = Pool::default();
        let market = levels.insert(Level { price: side.market_price(), ..Level::default() });
        let (by_broker, depth, stale, groups) = Default::default();
        Self { side, ladder: Ladder::new(side), levels, market, by_broker, depth, stale, groups }
    }

    pub fn best_price(&self) -> Option<Price> {
        self.ladder.best_price()
    }

    /// Whether any level's price reaches `price`.
    pub fn reaches(&self, price: Price) -> bool {
        self.ladder.reaches(price)
    }

    pub fn worst_price(&self) -> Option<Price> {
        self.ladder.worst_price()
    }

    pub fn best_first(&self) -> impl Iterator<Item = Slot> {
        self.ladder.best_first()
    }

    /// The levels whose price reaches `price`, best first.
    pub fn reaching(&self, price: Price) -> impl Iterator<Item = Slot> {
        self.best_first().take_while(move |&id| self.side.reaches(self.levels[id].price, price))
    }

    pub fn at(&self, price: Price) -> Option<Slot> {
        self.ladder.get(price)
    }

    pub fn level(&self, id: Slot) -> &Level {
        &self.levels[id]
    }

    /// One queue in time order: everybody's orders, or one broker's attributed ones.
    pub fn queue<'a>(
        &self,
        orders: &'a Orders,
        level: Slot,
        broker: Option<BrokerId>,
        long_life: bool,
    ) -> impl Iterator<Item = Slot> + use<'a> {
        let Level { queues, has_broker_queues, .. } = self.levels[level];
        // Without brokers' queues, the level is short enough to go through for one broker's orders.
        let (first, list) = match (broker, queues[usize::from(long_life)].first) {
            (Some(broker), Some(_)) if has_broker_queues => {
                let queue = self.by_broker.get(&BrokerQueue::new(level, broker, long_life));
                (queue.and_then(|queue| queue.first), BROKER_LIST)
            }
            (_, first) => (first, LEVEL_LIST),
        };
        iter::successors(first, move |&slot| orders.nodes[slot].links[list].later)
            .filter(move |&slot| broker.is_none() || orders.nodes[slot].broker == broker)
    }

    /// The orders of a level by time alone, Long Life or not.
    pub fn by_time<'a>(
        &self,
        orders: &'a Orders,
        level: Slot,
        broker: Option<BrokerId>,
    ) -> impl Iterator<Item = Slot> + use<'a> {
        let queue = |long_life| self.queue(orders, level, broker, long_life).peekable();
        let mut queues = [true, false].map(queue);
        iter::from_fn(move || {
            let firsts =
                queues.iter_mut().filter_map(|it| Some((orders[*it.peek()?].priority, it)));
            firsts.min_by_key(|&(priority, _)| priority)?.1.next()
        })
    }

    /// The orders of one level, in no useful order.
    pub fn orders_at<'a>(
        &self,
        orders: &'a Orders,
        id: Slot,
    ) -> impl Iterator<Item = Slot> + use<'a> {
        self.queue(orders, id, None, true).chain(self.queue(orders, id, None, false))
    }

    /// All its orders, those at market included, in no useful order.
    pub fn all_orders(&self, orders: &Orders) -> impl Iterator<Item = Slot> {
        self.best_first().chain([self.market]).flat_map(|level| self.orders_at(orders, level))
    }

    /// Puts an order's board lots at the back of their queues.
    #[inline(always)]
    pub fn push(&mut self, order: &mut OrderMut) {
        debug_assert!(order.handles.level.is_none(), "an order joins a second level");
        let size = order.size();
        let id = if order.market { self.market } else { self.level_for(order.limit) };
        order.handles.level = Some(id);
        let (slot, long_life, broker) = (order.slot(), order.long_life, order.preferred_broker());
        let level = self.recount(order, id, Size::default(), size);
        level.length += 1;
        order.nodes[slot].broker = broker;
        level.queues[usize::from(long_life)].push(order.nodes, LEVEL_LIST, slot);
        // Once made they stay until the level empties, or one order could make them again and
        // again.
        if level.length == SHORT_LENGTH_MAX + 1 && !level.has_broker_queues {
            self.make_broker_queues(order.nodes, id);
        } else if let Some(broker) = broker.filter(|_| level.has_broker_queues) {
            self.push_for_broker(order.nodes, BrokerQueue::new(id, broker, long_life), slot);
        }
    }

    /// Adjusts the totals for an order that keeps its time priority and is about to have `size`.
    #[inline(always)]
    pub fn resize(&mut self, order: &OrderMut, size: Size) {
        if let Some(id) = order.handles.level {
            self.recount(order, id, order.size(), size);
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, order: &mut OrderMut) {
        let Some(id) = order.handles.level else { return };
        let (slot, long_life, broker) = (order.slot(), order.long_life, order.preferred_broker());
        let level = self.recount(order, id, order.size(), Size::default());
        order.handles.level = None;
        level.length -= 1;
        debug_assert_eq!(level.length == 0, level.lots.is_zero(), "a level's total has drifted");
        level.queues[usize::from(long_life)].trim(order.nodes.unlink(LEVEL_LIST, slot));
        let (price, is_empty) = (level.price, level.length == 0);
        if let Some(broker) = broker.filter(|_| level.has_broker_queues) {
            self.remove_for_broker(order.nodes, BrokerQueue::new(id, broker, long_life), slot);
        }
        if is_empty && id != self.market {
            self.ladder.remove(price);
            self.levels.release(id);
        }
    }

    /// Swaps one order's share of the totals. No number of orders can overflow them.
    #[inline(always)]
    fn recount(&mut self, order: &OrderMut, id: Slot, old: Size, new: Size) -> &mut Level {
        if !self.levels[id].is_unwatched {
            cold_path();
            self.note_change(order, order.terms(), order.slot(), id, Volume::of(new));
        }
        let level = &mut self.levels[id];
        level.shown = level.shown - old.shown + new.shown;
        level.lots = level.lots - old.lots + new.lots;
        level
    }

    /// Tells the running totals that an order at a watched level is about to have `new` there.
    #[inline(never)]
    fn note_change(&mut self, order: &Order, terms: &Terms, slot: Slot, id: Slot, new: Volume) {
        let level = &mut self.levels[id];
        if self.depth.is_some() && !mem::replace(&mut level.is_stale, true) {
            self.stale.push((id, level.price));
        }
        // The depth needs to hear only once, but a group needs to hear of every change.
        level.is_unwatched = self.groups.is_none();
        if let Some(groups) = &mut self.groups {
            groups.update(order, terms, slot, new);
            if level.length == 1 && new.lots.is_zero() {
                groups.remove_level(id);
            }
        }
    }

    /// Asserts that each level's totals are those of its orders, and its queues in time order.
    pub fn check_invariants(&self, orders: &Orders) {
        assert_eq!(self.best_price(), self.best_first().next().map(|id| self.levels[id].price));
        for id in self.best_first().chain([self.market]) {
            let (level, mut total, mut length) = (&self.levels[id], Volume::default(), 0);
            for long_life in [true, false] {
                let queue = || self.queue(orders, id, None, long_life).map(|slot| &orders[slot]);
                assert!(queue().is_sorted_by_key(|it| it.priority), "a queue is out of time order");
                for order in queue() {
                    assert!(order.market || order.limit == level.price, "an order is misplaced");
                    (total, length) = (total + Volume::of(order.size()), length + 1);
                }
            }
            assert_eq!((total, length), (level.volume(), level.length), "a level's totals are off");
        }
    }

    #[inline(always)]
    fn level_for(&mut self, price: Price) -> Slot {
        self.ladder.get_or_insert(price, || {
            // A level that has been released is empty.
            let id = self.levels.reuse().unwrap_or_else(|| self.levels.insert(Level::default()));
            let level = &mut self.levels[id];
            (level.price, level.has_broker_queues) = (price, false);
            id
        })
    }

    #[cold]
    fn make_broker_queues(&mut self, nodes: &mut QueueNodes, id: Slot) {
        self.levels[id].has_broker_queues = true;
        for long_life in [false, true] {
            let mut next = self.levels[id].queues[usize::from(long_life)].first;
            while let Some(slot) = next {
                if let Some(broker) = nodes[slot].broker {
                    self.push_for_broker(nodes, BrokerQueue::new(id, broker, long_life), slot);
                }
                next = nodes[slot].links[LEVEL_LIST].later;
            }
        }
    }

    #[inline(never)]
    fn push_for_broker(&mut self, nodes: &mut QueueNodes, key: BrokerQueue, slot: Slot) {
        self.by_broker.entry(key).or_default().push(nodes, BROKER_LIST, slot);
    }

    #[inline(never)]
    fn remove_for_broker(&mut self, nodes: &mut QueueNodes, key: BrokerQueue, slot: Slot) {
        let links = nodes.unlink(BROKER_LIST, slot);
        // A queue records only its ends, so an order from its middle needs no look-up.
        let was_at_an_end = links.earlier.is_none() || links.later.is_none();
        if was_at_an_end && let Entry::Occupied(mut queue) = self.by_broker.entry(key) {
            queue.get_mut().trim(links);
            if queue.get().first.is_none() {
                queue.remove();
            }
        }
    }
}
