//! Brokers as small numbers, each with its open orders by the names that it gave them.

use std::hash::BuildHasher;
use std::hint::cold_path;

use foldhash::fast::RandomState;

use super::{EntryLists, Order, OrderMut, Orders};
use crate::collections::{Directory, NameTable, Slot, index_by};
use crate::{Broker, ClientOrderId, OrderRef, Symbol};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BrokerId(Slot);

impl BrokerId {
    pub fn index(self) -> usize {
        self.0.index()
    }
}

/// Brokers that have had an order accepted or have been suspended since the last compaction.
#[derive(Default)]
pub(crate) struct Brokers {
    ids: Directory,
    states: Vec<BrokerState>,
    hasher: RandomState,
    pub entry_lists: EntryLists,
}

pub(crate) struct BrokerState {
    pub name: Broker,
    /// The kill switch is engaged.
    pub suspended: bool,
    pub open: NameTable,
}

impl Brokers {
    pub fn find(&self, name: &Broker) -> Option<BrokerId> {
        self.ids.find(name, |slot| self.states[slot.index()].name == *name).map(BrokerId)
    }

    /// As [`Self::find`], and quicker for the same name again.
    #[inline(always)]
    pub fn find_cached(&mut self, name: &Broker) -> Option<BrokerId> {
        self.ids.find_cached(name, |slot| self.states[slot.index()].name == *name).map(BrokerId)
    }

    pub fn intern(&mut self, name: Broker) -> BrokerId {
        self.find(&name).unwrap_or_else(|| {
            let slot = Slot::at(self.states.len());
            self.states.push(BrokerState { name, suspended: false, open: NameTable::default() });
            self.ids.insert(&name, slot);
            BrokerId(slot)
        })
    }

    pub fn name_hash(&self, client_id: &ClientOrderId) -> u32 {
        self.hasher.hash_one(client_id) as u32
    }

    pub fn order(&self, orders: &Orders, broker: &Broker, id: &ClientOrderId) -> Option<Slot> {
        self[self.find(broker)?].order(orders, self.name_hash(id), id)
    }

    pub fn order_ref(&self, order: &Order, symbol: Symbol) -> OrderRef {
        let broker = self[order.broker].name;
        OrderRef { id: order.id, broker, client_id: order.client_id, symbol, side: order.side }
    }

    /// Forgets an order that has finished.
    #[inline(always)]
    pub fn forget(&mut self, order: &mut OrderMut) {
        self[order.broker].open.remove(order.handles.name_hash, order.slot());
        self.entry_lists.remove(order);
    }

    /// In the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = &BrokerState> {
        self.states.iter()
    }

    pub fn are_mostly_idle(&self) -> bool {
        let idle = self.iter().filter(|broker| broker.open.len() == 0 && !broker.suspended);
        idle.count() * 2 > self.states.len()
    }
}

impl BrokerState {
    #[inline(always)]
    pub fn order(&self, orders: &Orders, hash: u32, client_id: &ClientOrderId) -> Option<Slot> {
        self.open.find(hash, |slot| {
            // Whoever names an order is about to take it out of its queue, as a rule.
            orders.nodes.prefetch(slot);
            orders[slot].client_id == *client_id
        })
    }

    /// Whether an open order has this name, which is seldom so.
    pub fn has_order(&self, orders: &Orders, hash: u32, client_id: &ClientOrderId) -> bool {
        self.open.may_hold(hash) && {
            cold_path();
            self.open.find(hash, |slot| orders[slot].client_id == *client_id).is_some()
        }
    }

    /// Its open orders, in order of entry.
    pub fn orders(&self, orders: &Orders) -> Vec<Slot> {
        let mut slots: Vec<_> = self.open.slots().collect();
        orders.sort_by_entry(&mut slots);
        slots
    }
}

index_by!(Brokers[BrokerId] -> BrokerState, steps 0, |brokers, id| brokers.states[id.index()]);
