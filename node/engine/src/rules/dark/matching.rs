//! Resting dark orders that have come to cross trade with each other (DK-7).
//!
//! Any number of them can rest crossed and unable to trade, and this runs after every change. So it
//! looks only at takers that the change can concern, and notes the counterparties of those that it
//! rules out: until a quote brings one of those within reach, the next search passes them by.

use std::cell::LazyCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use super::reordering::Move;
use super::volume::{Coverage, Covers, forbidden};
use super::*;
use crate::book::dark::{Extremes, Group, Next, Node, PriceTerms, Shape, Summary, Wanted};
use crate::rules::allocation::{Pass, Reach, Sources};

/// A node that may hold a taker. The oldest ranks highest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    priority: Reverse<u64>,
    side: Side,
    id: Slot,
    /// The furthest that its orders could take a dark order, leaving out MIS holds.
    limit: Price,
}

/// A search's lists, kept from one to the next so that their memory is reused.
#[derive(Default)]
pub(in crate::rules) struct TakerSearch {
    candidates: BinaryHeap<Candidate>,
    /// Each node looked into, with its counterparties if it was ruled out as a whole.
    findings: Vec<(Side, Slot, Option<Extremes>)>,
    moves: Vec<Move>,
}

impl Matcher<'_> {
    /// Makes one pass with the oldest possible taker, and says whether there was one. Since the last
    /// search, no order earlier than `from_priority` has changed, though the quotes may have.
    pub(in crate::rules) fn match_dark_orders(&mut self, from_priority: u64) -> bool {
        let quotes = (self.book.local(), self.book.status.away);
        let (local, away) = mem::replace(&mut self.book.dark.searched_at, quotes);
        if self.book.dark[Side::Buy].is_empty() || self.book.dark[Side::Sell].is_empty() {
            return false;
        }
        let view = DarkView::new(self.book);
        let Some(crossed) = view.crossed() else { return false };
        // A quote that has reordered the crossed orders' prices may have freed any of them.
        let before = DarkView::at(self.book, local, away);
        let is_as_before = view.is_ordered_as(&before, &mut self.scratch.dark_takers.moves);
        let from_priority = if is_as_before { from_priority } else { 0 };
        let taker = view.plan_oldest_taker(self.state, self.scratch, crossed, from_priority);
        // Last first, so that a branch comes after its children.
        while let Some((side, id, counterparties)) = self.scratch.dark_takers.findings.pop() {
            self.book.dark[side].learn(id, counterparties);
        }
        let Some((taker, reach)) = taker else { return false };
        if self.is_observed() {
            self.explain_plan(taker, reach);
        }
        self.execute(taker);
        true
    }
}

impl DarkView<'_> {
    /// The best unheld bid and offer, if they meet.
    fn crossed(&self) -> Option<(Price, Price)> {
        // The ceilings need no search, and most books stop here.
        if self.side_ceiling(Side::Buy)? < self.side_ceiling(Side::Sell)? {
            return None;
        }
        let (bid, offer) = (self.best_unheld(Side::Buy)?, self.best_unheld(Side::Sell)?);
        (bid >= offer).then_some((bid, offer))
    }

    fn plan_oldest_taker(
        &self,
        state: &State,
        scratch: &mut Scratch,
        (bid, offer): (Price, Price),
        from: u64,
    ) -> Option<(Slot, Reach)> {
        // These tests search no tree.
        let candidate = |side: Side, id| {
            let node = self.book.dark[side].node(id);
            let takers =
                Some(&node.summary).filter(|it| it.has_taker && it.priority.max >= from)?;
            let fair = self.furthest_fair(state, self.nbbo, side, takers.stated_max);
            let limit = side.within(self.unheld(takers.best())?, fair);
            let crosses = side.reaches(limit, if side == Side::Buy { offer } else { bid });
            let priority = Reverse(takers.priority.min);
            Some(Candidate { priority, side, id, limit })
                .filter(|&it| crosses && self.may_reach_counterparty(it, Self::unheld))
        };
        let Scratch { plan, frontiers, dark_takers, .. } = scratch;
        let TakerSearch { candidates, findings, .. } = dark_takers;
        candidates.clear();
        for side in Side::BOTH {
            let roots = self.book.dark[side].roots(Group::All);
            candidates.extend(roots.filter_map(|root| candidate(side, root)));
        }
        // The oldest comes first, so the first leaf that can take is the taker of DK-7.
        while let Some(takers @ Candidate { side, id, .. }) = candidates.pop() {
            let shape = self.book.dark[side].node(id).shape;
            let children = match shape {
                Shape::Branch { children, .. } => children.map(|it| candidate(side, it)),
                Shape::Leaf(_) => [None; 2],
            };
            // With at most one child left, it is cheaper to ask about that one.
            let is_asked = matches!(shape, Shape::Leaf(_)) || !children.contains(&None);
            if is_asked && !self.may_reach_counterparty(takers, Self::price) {
                continue;
            }
            match shape {
                _ if is_asked && !self.may_take(state, takers) => {}
                Shape::Branch { .. } => {
                    candidates.extend(children.into_iter().flatten());
                    findings.push((side, id, None));
                    continue;
                }
                Shape::Leaf(taker) => {
                    let order = &state.orders[taker];
                    let limit = self.working_price(order, state.orders.terms(order))?;
                    // DK-7: the younger of each pair takes.
                    let reach = Reach { limit, sources: Sources::DarkBefore(order.priority) };
                    Pass::new(self.book, state, taker, reach, plan).run(frontiers);
                    if !plan.is_empty() {
                        return Some((taker, reach));
                    }
                }
            }
            // None of them can take. Noting what they lack lets later searches pass them by.
            findings.push((side, id, Some(self.counterparties(state, takers))));
        }
        None
    }

    /// False only if their counterparties are known, and out of reach at the prices of `price`.
    fn may_reach_counterparty(
        &self,
        takers: Candidate,
        price: impl Fn(&Self, PriceTerms) -> Option<Price>,
    ) -> bool {
        let (side, trees) = (takers.side, &self.book.dark[takers.side]);
        let Some(known) = trees.counterparties(trees.node(takers.id)) else { return true };
        let Some(furthest) = known.takers.and_then(|it| price(self, it)) else { return false };
        let limit = side.within(takers.limit, Some(furthest));
        known.resting.iter().filter_map(|it| price(self, it)).any(|it| side.reaches(limit, it))
    }

    /// False only if none of `takers` can take anything. It asks on behalf of an order that has the
    /// most favourable traits of them all.
    fn may_take(&self, state: &State, Candidate { side, id, limit, .. }: Candidate) -> bool {
        let takers = self.book.dark[side].node(id);
        // The holds are costly to find, and needless if sizes or times rule everything out.
        let limit = LazyCell::new(|| side.within(limit, self.price(takers.summary.best())));
        self.has_enough_for(state, takers, |orders| self.coverage_reaching(orders, *limit))
    }

    /// Whether the opposite orders that `coverage` counts are enough for any of `takers` to act.
    fn has_enough_for(&self, state: &State, takers: &Node, coverage: impl Covers) -> bool {
        let Summary { side, fill, .. } = takers.summary;
        // A lone MinQty taker's own orders are of no use to it. For any other, a cancellation under
        // its self-trade instruction is something done.
        let taker = match takers.shape {
            Shape::Leaf(slot) if !fill.min.is_zero() => Some(&state.orders[slot]),
            _ => None,
        };
        let unusable = taker.into_iter().flat_map(|it| forbidden(it, state.orders.terms(it)));
        let (wanted, needed) = (Wanted::by(&takers.summary), fill.min.max(Quantity(1)));
        self.has_volume(side.opposite(), unusable, &wanted, needed, coverage)
    }

    /// The extremes of some opposite orders, without one of which none of `takers` can take
    /// anything, whatever the quotes and holds.
    fn counterparties(&self, state: &State, takers: Candidate) -> Extremes {
        let Candidate { side, id, limit, .. } = takers;
        let node = self.book.dark[side].node(id);
        let in_reach = |orders: &Summary| {
            let reaches = |terms| self.reaches_unheld(terms, limit);
            Coverage::of(reaches(orders.best()), || reaches(orders.worst()))
        };
        // If all that is in reach now is too little, a taker needs one of the others.
        let may_suffice = self.has_enough_for(state, node, in_reach);
        let (wanted, furthest) = (Wanted::by(&node.summary), node.summary.best().limit());
        let mut extremes = Extremes::default();
        self.book.dark[side.opposite()].walk(Group::All, |Node { summary: orders, .. }| {
            let best = orders.best();
            // No quote can make two orders trade whose limits do not meet.
            let may_meet = wanted.admits_any(orders) && side.reaches(furthest, best.limit());
            if may_meet && !extremes.covers(best) {
                match if may_suffice { Coverage::None } else { in_reach(orders) } {
                    Coverage::All => {}
                    Coverage::None if wanted.admits_all(orders) => extremes.cover(best),
                    _ => return Next::Children,
                }
            }
            Next::Sibling
        });
        extremes
    }
}
