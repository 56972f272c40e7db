//! Running totals over groups of one side's visible orders, each in order of price and time.
//!
//! Few commands need them, and most books never have one. A group is gathered when a rule first
//! asks for it, and is then kept up to date until it empties or the day ends.

use std::cmp::Reverse;
use std::{iter, mem};

use super::{Levels, Volume};
use crate::collections::{Map, Slot, SumTree};
use crate::model::*;
use crate::state::{BrokerId, Order, Orders};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Group {
    /// One of a level's queues: everybody's orders, or one broker's attributed ones.
    Queue { level: Slot, broker: Option<BrokerId>, long_life: bool },
    /// A level's orders that may interfere with a cross.
    NotJitney { level: Slot },
    /// The orders at any price that have one self-trade key.
    Keyed { broker: BrokerId, key: SelfTradeKey, long_life: bool, attributed: bool },
    /// The orders that reach the special session's price, which all rank as if at it: everybody's,
    /// or one broker's attributed ones.
    SpecialSession { broker: Option<BrokerId> },
}

/// Where an order comes in a group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub rank: Reverse<i64>,
    pub priority: u64,
    pub slot: Slot,
}

pub(crate) type Totals = SumTree<Position, Volume>;

#[derive(Default)]
pub(super) struct Groups {
    totals: Map<Group, Totals>,
    /// Every keyed group has been gathered, so one that is absent is empty.
    has_keyed: bool,
    /// The same for the special session's groups.
    special_session_price: Option<Price>,
}

impl Levels {
    /// A group that has been gathered, unless it is empty.
    pub fn group(&self, group: Group) -> Option<&Totals> {
        self.groups.as_ref()?.totals.get(&group)
    }

    /// The orders of such a group, from the first.
    pub fn group_orders(&self, group: Group) -> impl Iterator<Item = Slot> {
        let (totals, mut last) = (self.group(group), None);
        iter::from_fn(move || {
            last = totals?.partition(|position, _| Some(position) > last).key_after;
            last.map(|position| position.slot)
        })
    }

    pub fn gather_queue(
        &mut self,
        orders: &Orders,
        level: Slot,
        broker: Option<BrokerId>,
        long_life: bool,
    ) -> Option<&Totals> {
        let group = Group::Queue { level, broker, long_life };
        if self.group(group).is_none() {
            let members = self.queue(orders, level, broker, long_life);
            self.groups().gather(orders, members, |it| it == group);
        }
        self.group(group)
    }

    pub fn gather_not_jitney(&mut self, orders: &Orders, level: Slot) -> Option<&Totals> {
        let group = Group::NotJitney { level };
        if self.group(group).is_none() {
            let all = self.orders_at(orders, level);
            // It is kept even if empty: gathering it again would visit all that it leaves out.
            self.groups().totals.insert(group, Totals::default());
            self.groups().gather(orders, all, |it| it == group);
        }
        self.group(group)
    }

    /// Gathers every keyed group at once, so that no further key costs a pass over the side.
    pub fn gather_keyed(&mut self, orders: &Orders) {
        if !mem::replace(&mut self.groups().has_keyed, true) {
            let all = self.orders_reaching(orders, self.side.opposite().no_limit());
            self.groups().gather(orders, all, |it| matches!(it, Group::Keyed { .. }));
        }
    }

    pub fn gather_special_session(&mut self, orders: &Orders, price: Price) {
        if self.groups().special_session_price.replace(price).is_none() {
            let all = self.orders_reaching(orders, price);
            self.groups().gather(orders, all, |it| matches!(it, Group::SpecialSession { .. }));
        }
    }

    pub fn forget_groups(&mut self) {
        self.groups = None;
    }

    fn orders_reaching(&self, orders: &Orders, price: Price) -> Vec<Slot> {
        self.reaching(price).flat_map(|level| self.orders_at(orders, level)).collect()
    }

    fn groups(&mut self) -> &mut Groups {
        self.groups.get_or_insert_with(|| {
            // From here on, a change at any level may concern a group.
            self.levels.values_mut().for_each(|level| level.is_unwatched = false);
            Box::default()
        })
    }
}

impl Groups {
    /// Follows a change in the volume of an order. With none, it has left.
    pub fn update(&mut self, order: &Order, terms: &Terms, slot: Slot, new: Volume) {
        for (group, position) in self.memberships(order, terms, slot) {
            let is_gathered = match group {
                Group::Queue { .. } | Group::NotJitney { .. } => self.totals.contains_key(&group),
                Group::Keyed { .. } => self.has_keyed,
                Group::SpecialSession { .. } => true,
            };
            if is_gathered {
                let totals = self.totals.entry(group).or_default();
                totals.set(position, new);
                // A broker can make up any number of keys, so empty groups cannot stay.
                if totals.is_empty() && !matches!(group, Group::NotJitney { .. }) {
                    self.totals.remove(&group);
                }
            }
        }
    }

    /// Follows the leaving of a level's last order.
    pub fn remove_level(&mut self, level: Slot) {
        self.totals.remove(&Group::NotJitney { level });
    }

    /// Makes the groups that are `wanted`, from `slots` that include all their orders.
    fn gather(
        &mut self,
        orders: &Orders,
        slots: impl IntoIterator<Item = Slot>,
        wanted: impl Fn(Group) -> bool,
    ) {
        let mut entries: Map<Group, Vec<_>> = Map::default();
        for slot in slots {
            let order = &orders[slot];
            let memberships = self.memberships(order, orders.terms(order), slot);
            for (group, position) in memberships.filter(|&(group, _)| wanted(group)) {
                entries.entry(group).or_default().push((position, Volume::of(order.size())));
            }
        }
        self.totals.extend(entries.into_iter().map(|(group, it)| (group, Totals::of(it))));
    }

    /// Each group that an order at a level belongs in, whether or not it has been gathered.
    fn memberships(
        &self,
        order: &Order,
        terms: &Terms,
        slot: Slot,
    ) -> impl Iterator<Item = (Group, Position)> + use<> {
        let &Order { broker, long_life, side, limit, priority, jitney, .. } = order;
        let (level, own) = (order.handles.level, order.preferred_broker());
        let at = |price| Position { rank: Reverse(side.rank(price)), priority, slot };
        let queue = |broker| Some((Group::Queue { level: level?, broker, long_life }, at(limit)));
        let keyed = |key| Group::Keyed { broker, key, long_life, attributed: own.is_some() };
        let session_price = self.special_session_price.filter(|&it| side.reaches(limit, it));
        let session = |broker| Some((Group::SpecialSession { broker }, at(session_price?)));
        let all = [
            queue(None),
            own.and(queue(own)),
            level.filter(|_| !jitney).map(|level| (Group::NotJitney { level }, at(limit))),
            terms.self_trade_key.map(|key| (keyed(key), at(limit))),
            session(None),
            own.and(session(own)),
        ];
        all.into_iter().flatten()
    }
}
