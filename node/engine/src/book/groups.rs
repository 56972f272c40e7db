//! Running totals over groups of one side's visible orders, each in order of price and time.
//!
//! Few commands need them, and most books never have one. A group is gathered when a rule first
//! asks for it, and is then kept up to date until it empties or the day ends.

use std::cmp::Reverse;
use std::iter;

use hashbrown::hash_map::Entry;

use super::Volume;
use crate::collections::{Map, Slot, SumTree};
use crate::state::{BrokerId, Order, Orders, Terms};
use crate::{Price, SelfTradeKey};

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

/// An order's place in a group.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub rank: Reverse<i64>,
    pub priority: u64,
    pub slot: Slot,
}

impl Position {
    fn at(price: Price, order: &Order, slot: Slot) -> Self {
        Self { rank: Reverse(order.side.rank(price)), priority: order.priority, slot }
    }
}

pub(crate) type Totals = SumTree<Position, Volume>;

type Membership = (Group, Position);

#[derive(Clone, Default)]
pub(super) struct Groups {
    totals: Map<Group, Totals>,
    /// Every keyed group has been gathered, so one that is absent is empty.
    has_keyed: bool,
    /// The same for the special session's groups.
    special_session_price: Option<Price>,
}

impl Groups {
    pub fn get(&self, group: Group) -> Option<&Totals> {
        self.totals.get(&group)
    }

    /// A group's orders, from the first.
    pub fn slots(&self, group: Group) -> impl Iterator<Item = Slot> {
        let (totals, mut last) = (self.get(group), None);
        iter::from_fn(move || {
            last = Some(totals?.key_after(last)?);
            last.map(|position| position.slot)
        })
    }

    /// Gathers a group within one level from its `members`, unless it is here already.
    pub fn gather(&mut self, orders: &Orders, group: Group, members: impl Iterator<Item = Slot>) {
        let Entry::Vacant(vacant) = self.totals.entry(group) else { return };
        let entry = |slot| {
            let order = &orders[slot];
            (Position::at(order.limit, order, slot), Volume::of(order.size()))
        };
        let totals = Totals::of(members.map(entry).collect());
        if !totals.is_empty() || group.is_kept_empty() {
            vacant.insert(totals);
        }
    }

    /// Gathers every keyed group from `all` the side's orders, unless they are here already.
    pub fn gather_keyed(&mut self, orders: &Orders, all: impl Iterator<Item = Slot>) {
        if !self.has_keyed {
            self.has_keyed = true;
            self.gather_each(orders, all, |order, slot| keyed(order, orders.terms(order), slot));
        }
    }

    /// The same for the special session's groups, from the orders `reaching` its price.
    pub fn gather_special_session(
        &mut self,
        orders: &Orders,
        price: Price,
        reaching: impl Iterator<Item = Slot>,
    ) {
        if self.special_session_price.replace(price).is_none() {
            self.gather_each(orders, reaching, |order, slot| special_session(order, price, slot));
        }
    }

    fn gather_each<M: IntoIterator<Item = Membership>>(
        &mut self,
        orders: &Orders,
        slots: impl Iterator<Item = Slot>,
        memberships: impl Fn(&Order, Slot) -> M,
    ) {
        let mut entries: Map<Group, Vec<_>> = Map::default();
        for slot in slots {
            let order = &orders[slot];
            for (group, position) in memberships(order, slot) {
                entries.entry(group).or_default().push((position, Volume::of(order.size())));
            }
        }
        self.totals.extend(entries.into_iter().map(|(group, it)| (group, Totals::of(it))));
    }

    /// Follows a change in the volume of an order at `level`. With none, it has left.
    pub fn update(&mut self, order: &Order, terms: &Terms, slot: Slot, level: Slot, new: Volume) {
        let long_life = order.long_life;
        let queues = brokers(order).map(|broker| Group::Queue { level, broker, long_life });
        for group in queues.chain((!order.jitney).then_some(Group::NotJitney { level })) {
            if self.totals.contains_key(&group) {
                self.set((group, Position::at(order.limit, order, slot)), new);
            }
        }
        if let Some(membership) = keyed(order, terms, slot).filter(|_| self.has_keyed) {
            self.set(membership, new);
        }
        if let Some(price) = self.special_session_price
            && order.side.reaches(order.limit, price)
        {
            special_session(order, price, slot).for_each(|membership| self.set(membership, new));
        }
    }

    /// Follows the leaving of a level's last order.
    pub fn remove_level(&mut self, level: Slot) {
        self.totals.remove(&Group::NotJitney { level });
    }

    fn set(&mut self, (group, position): Membership, volume: Volume) {
        let totals = self.totals.entry(group).or_default();
        totals.set(position, volume);
        if totals.is_empty() && !group.is_kept_empty() {
            self.totals.remove(&group);
        }
    }
}

impl Group {
    /// Gathering this one again would visit all the orders that it leaves out.
    fn is_kept_empty(self) -> bool {
        matches!(self, Self::NotJitney { .. })
    }
}

/// Whose queues an order is in: everybody's, and its broker's if it is attributed.
fn brokers(order: &Order) -> impl Iterator<Item = Option<BrokerId>> + use<> {
    iter::once(None).chain(order.preferred_broker().map(Some))
}

fn keyed(order: &Order, terms: &Terms, slot: Slot) -> Option<Membership> {
    let &Order { broker, long_life, limit, .. } = order;
    let (key, attributed) = (terms.self_trade_key?, order.preferred_broker().is_some());
    Some((Group::Keyed { broker, key, long_life, attributed }, Position::at(limit, order, slot)))
}

fn special_session(
    order: &Order,
    price: Price,
    slot: Slot,
) -> impl Iterator<Item = Membership> + use<> {
    let position = Position::at(price, order, slot);
    brokers(order).map(move |broker| (Group::SpecialSession { broker }, position))
}
