//! One side's board lots as running totals by price, from the best price to the worst.
//!
//! Plain trading does not need them and pays almost nothing for them. There is no depth until a rule
//! asks for it, and then it catches up with the levels each time that one does.

use std::cmp::Reverse;
use std::iter;
use std::ops::Add;

use super::{Level, Levels};
use crate::collections::SumTree;
use crate::model::*;
use crate::state::Size;

/// The depth is made afresh when more levels than this are stale, if they are a good part of all.
const STALE_LEVELS_FEW: usize = 256;

impl Level {
    pub(super) fn volume(&self) -> Volume {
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
        // Building a tree from sorted levels is quicker than setting many of its keys.
        let Some(mut depth) = self.depth.take().filter(|_| are_few) else {
            return self.make_depth();
        };
        while let Some((id, old_price)) = self.stale.pop() {
            let level = &mut self.levels[id];
            (level.is_stale, level.is_unwatched) = (false, false);
            let price = level.price;
            depth.set(price, self.volume_at(price));
            // The level emptied, and its slot has gone to another price.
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
        let entries = levels.map(|it| (Reverse(self.side.rank(it.price)), it.volume()));
        self.depth = Some(Depth { side: self.side, by_rank: SumTree::of(entries.collect()) });
    }
}

/// The board lots of some orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Volume {
    /// Reserve included.
    pub lots: Quantity,
    pub shown: Quantity,
}

impl Volume {
    pub fn of(Size { lots, shown, .. }: Size) -> Self {
        Self { lots, shown }
    }
}

impl Add for Volume {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { lots: self.lots + other.lots, shown: self.shown + other.shown }
    }
}

/// Market orders are at [`Side::market_price`].
#[derive(Clone)]
pub(crate) struct Depth {
    side: Side,
    by_rank: SumTree<Reverse<i64>, Volume>,
}

impl Side {
    /// Ahead of every limit, even the furthest that the exchange takes.
    pub(crate) fn market_price(self) -> Price {
        self.price(i64::MAX)
    }
}

impl Depth {
    pub fn set(&mut self, price: Price, volume: Volume) {
        self.by_rank.set(Reverse(self.side.rank(price)), volume);
    }

    /// The volume at `price` or better.
    pub fn reaching(&self, price: Price) -> Volume {
        self.first_where(|other, _| !self.side.reaches(other, price)).0
    }

    /// The volume at better prices.
    pub fn ahead_of(&self, price: Price) -> Volume {
        self.first_where(|other, _| self.side.reaches(price, other)).0
    }

    /// The best price that is worse than `price`.
    pub fn price_behind(&self, price: Price) -> Option<Price> {
        self.first_where(|other, _| !self.side.reaches(other, price)).1
    }

    /// The volume ahead of the first price that passes `test`, and that price. The test is given the
    /// volume that reaches a price, and once passed must be passed at every worse one.
    pub fn first_where(&self, test: impl Fn(Price, Volume) -> bool) -> (Volume, Option<Price>) {
        let price = |Reverse(rank)| self.side.price(rank);
        let partition = self.by_rank.partition(|rank, total| test(price(rank), total));
        (partition.sum_before, partition.key_after.map(price))
    }
}
