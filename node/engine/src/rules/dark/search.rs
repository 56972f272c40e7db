//! Working prices with MIS holds (DK-11), for one order or as bounds on a whole branch.
//!
//! An order is held at the working price of an earlier one that is too small for it, which may be
//! held in turn. However long that chain, two links of it give the price. Among the orders too
//! small and too early for a buyer, take the earliest seller that works at or below some price.
//! Any buyer that could hold that seller is smaller and earlier still, so no seller holds it down
//! to that price. Whether such a seller exists can thus be judged from the buyers' unheld prices.

use std::cmp::Reverse;

use super::*;
use crate::book::dark::{DarkTrees, Group, PriceTerms, Shape, Summary, TooSmall};

/// No order under a node does better than `best`. If it `is_met`, one does as well.
#[derive(Clone, Copy)]
pub(super) struct Bound<T> {
    pub best: T,
    pub is_met: bool,
}

impl DarkView<'_> {
    /// The price at which a dark order rests, or `None` if it cannot trade now.
    pub fn working_price(&self, order: &Order, terms: &Terms) -> Option<Price> {
        let is_trading = self.book.status.phase == Phase::Continuous;
        let is_executable = is_trading && order.location == Location::Dark;
        is_executable.then(|| self.price(Summary::of(order, terms).best()))?
    }

    /// The working price of an order with these terms.
    pub(super) fn price(&self, terms: PriceTerms) -> Option<Price> {
        Some(self.held(terms.side, self.unheld(terms)?, terms.too_small))
    }

    /// Whether an order with these terms works at `price` or better.
    pub(super) fn reaches(&self, terms: PriceTerms, price: Price) -> bool {
        self.reaches_unheld(terms, price) && self.held(terms.side, price, terms.too_small) == price
    }

    pub(super) fn reaches_unheld(&self, terms: PriceTerms, price: Price) -> bool {
        self.unheld(terms).is_some_and(|it| terms.side.reaches(it, price))
    }

    pub(super) fn unheld(&self, terms: PriceTerms) -> Option<Price> {
        self.pegged(terms.side, terms.family, terms.offset, terms.limit())
    }

    /// No order on `side` works at a better price than this. It is a quick bound, and seldom loose.
    pub(super) fn side_ceiling(&self, side: Side) -> Option<Price> {
        let prices = self.book.dark[side].extremes.iter().filter_map(|terms| self.unheld(terms));
        prices.max_by_key(|&price| side.rank(price))
    }

    /// The best price on a side, leaving out MIS holds.
    pub(super) fn best_unheld(&self, side: Side) -> Option<Price> {
        let rank = self.best(side, Group::All, None, |orders, _| {
            // With one offset, the order that has the best limit works at the bound itself.
            let best = side.rank(self.unheld(orders.best())?);
            Some(Bound { best, is_met: orders.offset.is_one_value() })
        });
        rank.map(|rank| side.price(rank))
    }

    /// `price`, held back to the working price of any opposite order that is `too_small`.
    pub(super) fn held(&self, side: Side, price: Price, too_small: TooSmall) -> Price {
        self.held_by(side, price, too_small, |holders, unheld| {
            // This is the second link, whose holders count at their unheld prices.
            let as_it_is = |_: &Summary, best| Bound { best, is_met: true };
            let best = self.held_by(side.opposite(), unheld, holders.best().too_small, as_it_is);
            // The holds on several orders can differ, but one order has only one.
            let is_met = holders.interaction.max.is_zero() || holders.priority.is_one_value();
            Bound { best, is_met }
        })
    }

    /// The same, where `price_of` gives some holders' best price from their best unheld price.
    fn held_by(
        &self,
        side: Side,
        price: Price,
        too_small: TooSmall,
        price_of: impl Fn(&Summary, Price) -> Bound<Price>,
    ) -> Price {
        if too_small.interaction.is_zero() {
            return price;
        }
        // A holder is one that works at a better price for this side than `price` is.
        let side = side.opposite();
        let rank = self.best(side, Group::All, Some(side.rank(price)), |holders, to_beat| {
            let unheld = too_small.may_include(holders).then(|| self.unheld(holders.best()))?;
            let bound = price_of(holders, unheld.filter(|&it| Some(side.rank(it)) > to_beat)?);
            let is_met = bound.is_met && too_small.includes_best(holders);
            Some(Bound { best: side.rank(bound.best), is_met })
        });
        rank.map_or(price, |rank| side.price(rank))
    }

    /// The best that any of a group's orders does, or `best` if none does better, by branch and
    /// bound. `bound` is also told the best so far, and must be met at a leaf.
    pub(super) fn best<T: Copy + Ord>(
        &self,
        side: Side,
        group: Group,
        mut best: Option<T>,
        bound: impl Fn(&Summary, Option<T>) -> Option<Bound<T>>,
    ) -> Option<T> {
        let trees = &self.book.dark[side];
        trees.roots(group).for_each(|root| descend(trees, [root], &bound, &mut best));
        best
    }
}

fn descend<T: Copy + Ord, const N: usize>(
    trees: &DarkTrees,
    siblings: [Slot; N],
    bound: &impl Fn(&Summary, Option<T>) -> Option<Bound<T>>,
    best: &mut Option<T>,
) {
    let nodes = siblings.map(|id| trees.node(id));
    let mut siblings = nodes.map(|node| Some((bound(&node.summary, *best)?, node)));
    // Of two that promise the same, the earlier is less likely to be held or too late.
    siblings.sort_unstable_by_key(|it| {
        it.map(|(bound, node)| (Reverse(bound.best), !bound.is_met, node.summary.priority.min))
    });
    for (promise, node) in siblings.into_iter().flatten() {
        match node.shape {
            // The first sibling may have done so well that the second cannot better it.
            _ if Some(promise.best) <= *best => {}
            Shape::Branch { children, .. } if !promise.is_met => {
                descend(trees, children, bound, best)
            }
            _ => *best = Some(promise.best),
        }
    }
}
