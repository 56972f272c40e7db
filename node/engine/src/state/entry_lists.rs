//! The open orders in order of entry, kept apart by broker, symbol and side, so that whatever
//! cancels many of them visits no others and can stop part of the way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::queue_nodes::ENTRY_LIST;
use super::{BrokerId, Order, OrderMut, Orders, Queue, QueueNodes, SymbolId};
use crate::collections::{Map, Pool, Slot, SortedMap};
use crate::{OrderId, Side};

/// Which of a broker's orders in a symbol.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Class {
    Buy,
    Sell,
    /// Those of either side whose cancel is held. A mass cancel passes them over.
    CancelHeld,
}

impl Class {
    pub const ALL: &[Self] = &[Self::Buy, Self::Sell, Self::CancelHeld];

    /// What a mass cancel of this side, or of both, is for.
    pub fn of(side: Option<Side>) -> &'static [Self] {
        match side {
            Some(Side::Buy) => &[Self::Buy],
            Some(Side::Sell) => &[Self::Sell],
            None => &[Self::Buy, Self::Sell],
        }
    }
}

/// Some of the open orders.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    Nothing,
    Symbol(SymbolId),
    Broker(BrokerId, &'static [Class]),
    BrokerInSymbol(BrokerId, SymbolId, &'static [Class]),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Key {
    broker: BrokerId,
    symbol: SymbolId,
    class: Class,
}

/// The orders with one key. It exists only while there are some.
struct EntryList {
    key: Key,
    length: u32,
    queue: Queue,
    /// Where a walk has got to. It is kept here, because that order may finish before its turn.
    cursor: Option<Slot>,
    /// Its positions in its broker's list and its symbol's.
    in_broker: u32,
    in_symbol: u32,
}

#[derive(Default)]
pub(crate) struct EntryLists {
    lists: Pool<EntryList>,
    by_key: Map<Key, Slot>,
    of_broker: Vec<[Vec<Slot>; 3]>,
    of_symbol: Vec<Vec<Slot>>,
    /// The list that each class last joined, which may have closed since.
    recent: [Option<Slot>; 3],
    /// Cancels are held in any order, so these are sorted rather than linked.
    cancel_held: SortedMap<(Slot, OrderId), Slot>,
}

/// Merges the lists of a scope in order of entry. No two walks may share a list, and no
/// order may join one that is being walked.
#[derive(Default)]
pub(crate) struct Walk {
    /// Each list, by a number no higher than that of its next order.
    heads: BinaryHeap<Reverse<(OrderId, Key)>>,
}

impl EntryLists {
    /// Adds an order that was entered after all the others.
    #[inline(always)]
    pub fn add(&mut self, nodes: &mut QueueNodes, order: &Order, slot: Slot) {
        let class = if order.side == Side::Buy { Class::Buy } else { Class::Sell };
        let id = self.join(Key { broker: order.broker, symbol: order.symbol, class });
        nodes[slot].entry_list = Some(id);
        self.lists[id].queue.push(nodes, ENTRY_LIST, slot);
    }

    #[inline(always)]
    pub fn remove(&mut self, order: &mut OrderMut) {
        let slot = order.slot();
        let Some(id) = order.nodes[slot].entry_list else { return };
        let list = &mut self.lists[id];
        if list.key.class == Class::CancelHeld {
            self.cancel_held.set((id, order.id), None);
        } else {
            let links = order.nodes.unlink(ENTRY_LIST, slot);
            list.queue.trim(links);
            // Its slot is about to be reused, so a walk must not come back to it.
            if list.cursor == Some(slot) {
                list.cursor = links.later;
            }
        }
        list.length -= 1;
        if list.length == 0 {
            self.close(id);
        }
    }

    /// Moves an order to [`Class::CancelHeld`], where it stays until it finishes.
    pub fn hold_cancel(&mut self, order: &mut OrderMut) {
        self.remove(order);
        let key = Key { broker: order.broker, symbol: order.symbol, class: Class::CancelHeld };
        let (list, slot) = (self.join(key), order.slot());
        order.nodes[slot].entry_list = Some(list);
        self.cancel_held.insert((list, order.id), slot);
    }

    /// How many orders are in a scope, unless that is more than `limit`.
    pub fn count(&self, scope: Scope, limit: usize) -> Option<usize> {
        self.within(scope).try_fold(0, |count, id| {
            Some(count + self.lists[id].length as usize).filter(|&count| count <= limit)
        })
    }

    /// The symbols that have orders in a scope, in no useful order and some more than once.
    pub fn symbols(&self, scope: Scope) -> impl Iterator<Item = SymbolId> {
        self.within(scope).map(|id| self.lists[id].key.symbol)
    }

    /// Starts a walk through a scope's orders in the symbols that are `wanted`.
    pub fn walk(&mut self, scope: Scope, wanted: impl Fn(SymbolId) -> bool) -> Walk {
        let ids = self.within(scope).filter(|&id| wanted(self.lists[id].key.symbol));
        let heads = ids.collect::<Vec<_>>().into_iter().map(|id| {
            let list = &mut self.lists[id];
            list.cursor = list.queue.first;
            Reverse((OrderId(0), list.key))
        });
        Walk { heads: heads.collect() }
    }

    /// A walk's first order that was entered `after` that one, in a symbol that is still `wanted`.
    pub fn next(
        &mut self,
        walk: &mut Walk,
        after: OrderId,
        orders: &Orders,
        wanted: impl Fn(SymbolId) -> bool,
    ) -> Option<Slot> {
        loop {
            let mut head = walk.heads.peek_mut()?;
            let Reverse((number, key)) = *head;
            match wanted(key.symbol).then(|| self.next_with(key, after, orders)).flatten() {
                // A head's number can be out of date, so it is trusted only once it has been
                // confirmed.
                Some(slot) if orders[slot].id == number => return Some(slot),
                Some(slot) => *head = Reverse((orders[slot].id, key)),
                None => _ = PeekMut::pop(head),
            }
        }
    }

    fn next_with(&mut self, key: Key, after: OrderId, orders: &Orders) -> Option<Slot> {
        // By key, since the list may have emptied and its slot gone to another.
        let id = *self.by_key.get(&key)?;
        if key.class == Class::CancelHeld {
            let [low, high] = [after.0.saturating_add(1), u64::MAX].map(|it| (id, OrderId(it)));
            return self.cancel_held.between(low, high).next();
        }
        let cursor = &mut self.lists[id].cursor;
        while let Some(passed) = cursor.filter(|&slot| orders[slot].id <= after) {
            *cursor = orders.nodes[passed].links[ENTRY_LIST].later;
        }
        *cursor
    }

    fn within(&self, scope: Scope) -> impl Iterator<Item = Slot> {
        let (of_symbol, classes) = match scope {
            Scope::Nothing => (None, &[][..]),
            // A symbol has one list for all classes.
            Scope::Symbol(symbol) => (self.of_symbol.get(usize::from(symbol.0)), &[][..]),
            Scope::Broker(_, classes) | Scope::BrokerInSymbol(_, _, classes) => (None, classes),
        };
        let of_class = move |&class: &Class| match scope {
            Scope::Broker(broker, _) => {
                Some(&self.of_broker.get(broker.index())?[class as usize][..])
            }
            Scope::BrokerInSymbol(broker, symbol, _) => {
                self.by_key.get(&Key { broker, symbol, class }).map(std::slice::from_ref)
            }
            _ => None,
        };
        of_symbol
            .into_iter()
            .flatten()
            .chain(classes.iter().filter_map(of_class).flatten())
            .copied()
    }

    /// The list with this key, counting one more order.
    #[inline(always)]
    fn join(&mut self, key: Key) -> Slot {
        // Orders come in runs from one sender, so the last list often spares the look-up.
        let is_open_for_key = |&id: &Slot| self.lists[id].key == key && self.lists[id].length > 0;
        let recent = self.recent[key.class as usize].filter(is_open_for_key);
        let id =
            recent.or_else(|| self.by_key.get(&key).copied()).unwrap_or_else(|| self.open(key));
        self.recent[key.class as usize] = Some(id);
        self.lists[id].length += 1;
        id
    }

    #[inline(never)]
    fn open(&mut self, key: Key) -> Slot {
        let of_broker = &mut row(&mut self.of_broker, key.broker.index())[key.class as usize];
        let of_symbol = row(&mut self.of_symbol, key.symbol.0.into());
        let (in_broker, in_symbol) = (of_broker.len() as u32, of_symbol.len() as u32);
        let (queue, cursor) = Default::default();
        let list = EntryList { key, length: 0, queue, cursor, in_broker, in_symbol };
        let id = self.lists.insert(list);
        of_broker.push(id);
        of_symbol.push(id);
        self.by_key.insert(key, id);
        id
    }

    #[inline(never)]
    fn close(&mut self, id: Slot) {
        let EntryList { key, in_broker, in_symbol, .. } = self.lists[id];
        let of_broker = &mut self.of_broker[key.broker.index()][key.class as usize];
        if let Some(moved) = swap_out(of_broker, in_broker) {
            self.lists[moved].in_broker = in_broker;
        }
        if let Some(moved) = swap_out(&mut self.of_symbol[usize::from(key.symbol.0)], in_symbol) {
            self.lists[moved].in_symbol = in_symbol;
        }
        self.by_key.remove(&key);
        self.lists.release(id);
    }
}

fn row<T: Default>(table: &mut Vec<T>, index: usize) -> &mut T {
    if table.len() <= index {
        table.resize_with(index + 1, T::default);
    }
    &mut table[index]
}

/// Removes what is at `position`, and returns what has been moved there.
fn swap_out(list: &mut Vec<Slot>, position: u32) -> Option<Slot> {
    list.swap_remove(position as usize);
    list.get(position as usize).copied()
}
