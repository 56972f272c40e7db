//! Resting dark orders that have come to cross trade with each other (DK-7).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::DarkView;
use super::search::Wanted;
use crate::book::{Family, Node, Shape, Summary};
use crate::collections::Slot;
use crate::rules::allocation::{Pass, Reach, Sources};
use crate::rules::{Matcher, Scratch};
use crate::state::State;
use crate::{Price, Quantity, Side};

/// Branches that may hold a taker, the oldest on top, each with the furthest that it could go.
pub(in crate::rules) type Takers = BinaryHeap<(Reverse<u64>, Side, Family, Slot, Price)>;

impl Matcher<'_> {
    /// Makes one pass with the oldest possible taker, and says whether there was one.
    pub(in crate::rules) fn match_dark_orders(&mut self) -> bool {
        if self.book.dark.iter().any(|side| side.is_empty()) {
            return false;
        }
        let taker = DarkView::new(self.book).plan_oldest_taker(self.state, self.scratch);
        taker.map(|taker| self.execute(taker)).is_some()
    }
}

impl DarkView<'_> {
    fn plan_oldest_taker(&self, state: &State, scratch: &mut Scratch) -> Option<Slot> {
        if self.side_ceiling(Side::Buy)? < self.side_ceiling(Side::Sell)? {
            return None;
        }
        let (bid, offer) = (self.best_unheld(Side::Buy)?, self.best_unheld(Side::Sell)?);
        if bid < offer {
            return None;
        }
        let candidate = |side: Side, family, id| {
            let node = self.book.dark[side].node(id);
            let oldest = Reverse(node.summary.priority_min);
            let unheld = self.unheld(side, family, &node.summary)?;
            let best_opposite = if side == Side::Buy { offer } else { bid };
            // The cheaper tests come first.
            let may_take = |limit| self.may_take(state, side, limit, &node.summary);
            if !side.reaches(unheld, best_opposite) || !may_take(unheld) {
                return None;
            }
            let limit = self.ceiling(side, family, node)?;
            (limit == unheld || may_take(limit)).then_some((oldest, side, family, id, limit))
        };
        let Scratch { plan, frontiers, dark_takers: oldest_first, .. } = scratch;
        oldest_first.clear();
        for side in Side::BOTH {
            let roots = self.book.dark[side].roots(None);
            oldest_first.extend(roots.filter_map(|(family, root)| candidate(side, family, root)));
        }
        while let Some((Reverse(priority), side, family, id, limit)) = oldest_first.pop() {
            match self.book.dark[side].node(id).shape {
                Shape::Branch { children, .. } => {
                    let children = children.into_iter();
                    oldest_first
                        .extend(children.filter_map(|child| candidate(side, family, child)));
                }
                Shape::Leaf(taker) => {
                    let reach = Reach { limit, sources: Sources::DarkBefore(priority) };
                    Pass::plan(self.book, state, taker, reach, plan, frontiers);
                    if !plan.is_empty() {
                        return Some(taker);
                    }
                }
            }
        }
        None
    }

    /// False only if none of `takers`, going no further than `limit`, can take anything. It asks
    /// on behalf of an order that has the most favourable traits of them all.
    fn may_take(&self, state: &State, side: Side, limit: Price, takers: &Summary) -> bool {
        // Being large matters only for a fill within a tick of the NBBO, so none is worth more.
        let highest_price = limit.max(self.nbbo.bid.unwrap_or(limit));
        let highest_price = self.book.ticks.ahead(Side::Buy, highest_price);
        let fair = self.fair_limit(state, self.nbbo, side, takers.stated_max, highest_price);
        let wanted = Wanted {
            limit: side.within(limit, fair),
            before_priority: takers.taker_priority_max,
            interaction: takers.interaction_min,
            stated: takers.stated_max,
            remaining: takers.open_max,
        };
        let resting = side.opposite();
        let reaches =
            |price: Option<Price>| price.is_some_and(|it| resting.reaches(it, wanted.limit));
        let is_wanted = |family: Family, node: &Node| {
            wanted.admits(&node.summary) && reaches(self.ceiling(resting, family, node))
        };
        let mut volume = Quantity::ZERO;
        self.book.dark[resting].any(is_wanted, |_, node, _| {
            volume += node.summary.open_max;
            volume >= takers.fill_min
        })
    }
}
