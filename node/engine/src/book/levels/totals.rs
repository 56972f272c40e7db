//! One side's running totals, which plain trading does not need and pays almost nothing for.
//!
//! There is no depth until a rule asks for it, and then it catches up with the levels each time that
//! one does. There are no groups until a rule gathers one.

use std::iter;

use super::{Level, Levels};
use crate::Price;
use crate::book::groups::Groups;
use crate::book::{Depth, Group, Totals, Volume};
use crate::collections::Slot;
use crate::state::{BrokerId, Order, Orders, Terms};

/// The depth is made afresh when more levels than this are stale, if they are a good part of all.
const STALE_LEVELS_FEW: usize = 256;

impl Level {
    fn volume(&self) -> Volume {
        Volume { lots: self.lots, shown: self.shown }
    }
}

impl Levels {
    /// The volume at one price, which may be the market orders'.
    pub fn volume_at(&self, price: Price) -> Volume {
        let id = if price == self.side.market_price() { Some(self.market) } else { self.at(price) };
        id.map_or(Volume::default(), |id| self.levels[id].volume())
    }

    /// It must have been updated since any level last changed.
    pub fn depth(&self) -> &Depth {
        debug_assert!(self.stale.is_empty(), "the depth is read before it has caught up");
        self.depth.as_ref().expect("the depth is updated before it is read")
    }

    pub fn update_depth(&mut self) {
        let are_few = self.stale.len() <= STALE_LEVELS_FEW.max(self.levels.slot_count() / 8);
        let Some(mut depth) = self.depth.take().filter(|_| are_few) else {
            return self.make_depth();
        };
        while let Some((id, old_price)) = self.stale.pop() {
            let level = &mut self.levels[id];
            (level.is_stale, level.is_unwatched) = (false, false);
            let price = level.price;
            depth.set(price, self.volume_at(price));
            if old_price != price {
                depth.set(old_price, self.volume_at(old_price));
            }
        }
        self.depth = Some(depth);
    }

    fn make_depth(&mut self) {
        self.stale.clear();
        for level in self.levels.values_mut() {
            (level.is_stale, level.is_unwatched) = (false, false);
        }
        let levels = iter::once(self.market).chain(self.best_first()).map(|id| self.level(id));
        self.depth = Some(Depth::of(self.side, levels.map(|level| (level.price, level.volume()))));
    }

    /// Hears that an order at a watched level is about to have `new` volume there.
    #[inline(never)]
    pub(super) fn note_change(
        &mut self,
        order: &Order,
        terms: &Terms,
        slot: Slot,
        id: Slot,
        new: Volume,
    ) {
        let level = &mut self.levels[id];
        if self.depth.is_some() && !level.is_stale {
            level.is_stale = true;
            self.stale.push((id, level.price));
        }
        level.is_unwatched = self.groups.is_none();
        if let Some(groups) = &mut self.groups {
            groups.update(order, terms, slot, id, new);
            if level.length == 1 && new.lots.is_zero() {
                groups.remove_level(id);
            }
        }
    }

    /// A group that has been gathered, unless it is empty.
    pub fn group(&self, group: Group) -> Option<&Totals> {
        self.groups.as_ref()?.get(group)
    }

    /// The orders of such a group, from the first.
    pub fn group_orders(&self, group: Group) -> impl Iterator<Item = Slot> {
        self.groups.iter().flat_map(move |groups| groups.slots(group))
    }

    pub fn gather_queue(
        &mut self,
        orders: &Orders,
        level: Slot,
        broker: Option<BrokerId>,
        long_life: bool,
    ) -> Option<&Totals> {
        let group = Group::Queue { level, broker, long_life };
        self.gather(|groups, levels| {
            groups.gather(orders, group, levels.queue(orders, level, broker, long_life));
        });
        self.group(group)
    }

    pub fn gather_not_jitney(&mut self, orders: &Orders, level: Slot) -> Option<&Totals> {
        let group = Group::NotJitney { level };
        self.gather(|groups, levels| {
            let members = levels.orders_at(orders, level).filter(|&slot| !orders[slot].jitney);
            groups.gather(orders, group, members);
        });
        self.group(group)
    }

    /// There may be no market order.
    pub fn gather_keyed(&mut self, orders: &Orders) {
        self.gather(|groups, levels| {
            let all = levels.best_first().flat_map(|level| levels.orders_at(orders, level));
            groups.gather_keyed(orders, all);
        });
    }

    pub fn gather_special_session(&mut self, orders: &Orders, price: Price) {
        self.gather(|groups, levels| {
            let reaching = levels.reaching(price).flat_map(|level| levels.orders_at(orders, level));
            groups.gather_special_session(orders, price, reaching);
        });
    }

    pub fn forget_groups(&mut self) {
        self.groups = None;
    }

    fn gather(&mut self, gather: impl FnOnce(&mut Groups, &Self)) {
        let mut groups = self.groups.take().unwrap_or_else(|| {
            self.levels.values_mut().for_each(|level| level.is_unwatched = false);
            Box::default()
        });
        gather(&mut groups, self);
        self.groups = Some(groups);
    }
}
