//! One side's board lots as running totals by price, from the best price to the worst.

use std::cmp::Reverse;
use std::ops::Add;

use crate::collections::SumTree;
use crate::state::Size;
use crate::{Price, Quantity, Side};

/// The board lots of some orders.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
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
    /// The prices must differ.
    pub fn of(side: Side, volumes: impl IntoIterator<Item = (Price, Volume)>) -> Self {
        let entries = volumes.into_iter().map(|(price, it)| (Reverse(side.rank(price)), it));
        Self { side, by_rank: SumTree::of(entries.collect()) }
    }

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
