//! Brokers as small numbers, each with its open orders by the names that it gave them.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Map, Orders, Slot};
use crate::{Broker, ClientOrderId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BrokerId(pub u32);

/// Brokers that have had an order accepted or have been suspended since the last compaction.
#[derive(Default)]
pub(crate) struct Brokers {
    ids: Map<Broker, BrokerId>,
    members: Vec<Member>,
    hasher: RandomState,
}

pub(crate) struct Member {
    pub name: Broker,
    /// The kill switch is engaged.
    pub suspended: bool,
    /// Each name's hash is kept here, so that growing the table visits no order.
    open: HashTable<(u32, Slot)>,
}

/// The table wants entropy in the top bits as well as the bottom ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Brokers {
    #[inline(always)]
    pub fn find(&self, name: &Broker) -> Option<BrokerId> {
        self.ids.get(name).copied()
    }

    pub fn intern(&mut self, name: Broker) -> BrokerId {
        *self.ids.entry(name).or_insert_with(|| {
            self.members.push(Member { name, suspended: false, open: HashTable::new() });
            BrokerId(self.members.len() as u32 - 1)
        })
    }

    #[inline(always)]
    pub fn name_hash(&self, client_id: &ClientOrderId) -> u32 {
        self.hasher.hash_one(client_id) as u32
    }

    #[inline(always)]
    pub fn order(&self, orders: &Orders, broker: &Broker, id: &ClientOrderId) -> Option<Slot> {
        self[self.find(broker)?].order(orders, self.name_hash(id), id)
    }

    /// In the order of their numbers.
    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.members.iter()
    }

    pub fn are_mostly_idle(&self) -> bool {
        let idle = self.iter().filter(|member| member.open.is_empty() && !member.suspended);
        idle.count() * 2 > self.members.len()
    }
}

impl Member {
    #[inline(always)]
    pub fn order(&self, orders: &Orders, hash: u32, client_id: &ClientOrderId) -> Option<Slot> {
        let named = |&(other, slot): &_| other == hash && orders[slot].client_id == *client_id;
        self.open.find(widen(hash), named).map(|&(_, slot)| slot)
    }

    #[inline(always)]
    pub fn add(&mut self, hash: u32, slot: Slot) {
        self.open.insert_unique(widen(hash), (hash, slot), |&(hash, _)| widen(hash));
    }

    #[inline(always)]
    pub fn remove(&mut self, hash: u32, slot: Slot) {
        if let Ok(entry) = self.open.find_entry(widen(hash), |&(_, other)| other == slot) {
            entry.remove();
        }
    }

    pub fn order_count(&self) -> usize {
        self.open.len()
    }

    /// Its open orders, in order of entry.
    pub fn orders(&self, orders: &Orders) -> Vec<Slot> {
        let mut slots: Vec<_> = self.open.iter().map(|&(_, slot)| slot).collect();
        orders.sort_by_entry(&mut slots);
        slots
    }
}

impl Index<BrokerId> for Brokers {
    type Output = Member;
    fn index(&self, id: BrokerId) -> &Member {
        &self.members[id.0 as usize]
    }
}

impl IndexMut<BrokerId> for Brokers {
    fn index_mut(&mut self, id: BrokerId) -> &mut Member {
        &mut self.members[id.0 as usize]
    }
}
