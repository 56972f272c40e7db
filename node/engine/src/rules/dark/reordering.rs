//! Whether a change of quote can have let any dark order trade (DK-7).
//!
//! What a taker can do depends on how the crossed orders' prices compare, and not on what they are.
//! Most quotes leave that as it was, moving no price or carrying pegs along together. Orders that
//! could not trade then still cannot, whatever the reason, and none need be tried again.

use super::*;
use crate::book::dark::{Group, Next, PriceTerms, Summary};

/// It gives up after visiting this many nodes of a side, and the takers are then tried.
const VISITS_MAX: usize = 256;

/// What a change of quote does to some orders' unheld prices.
#[derive(Clone, Copy)]
pub(super) enum Move {
    /// Each stays at its limit, between these two.
    None([Price; 2]),
    /// All go from one price to another, or to the same.
    Together { from: Price, to: Price },
}

impl Move {
    fn keeps_order_with(self, other: Self) -> bool {
        match (self, other) {
            (Self::None(_), Self::None(_)) => true,
            (Self::Together { from, to }, Self::None([one, other]))
            | (Self::None([one, other]), Self::Together { from, to }) => {
                from == to || from.max(to) < one.min(other) || one.max(other) < from.min(to)
            }
            (Self::Together { from, to }, Self::Together { from: other_from, to: other_to }) => {
                from.cmp(&other_from) == to.cmp(&other_to)
            }
        }
    }
}

impl DarkView<'_> {
    /// True only if every dark order can do now just what it could at the quotes of `before`.
    pub(super) fn is_ordered_as(&self, before: &Self, moves: &mut Vec<Move>) -> bool {
        if (self.local, self.away) == (before.local, before.away) {
            return true;
        }
        moves.clear();
        let views = [before, self];
        Side::BOTH.into_iter().all(|side| {
            let best_opposite = views.map(|view| view.best_unheld(side.opposite()));
            let are_fair =
                |view: usize| views[view].is_fair_to_all(side.opposite(), best_opposite[view]);
            let (mut visits, mut is_kept) = (0, are_fair(0) && are_fair(1));
            self.book.dark[side].walk(Group::All, |node| {
                let crosses = |view: usize| {
                    let best = node.summary.best();
                    best_opposite[view].is_some_and(|it| views[view].reaches_unheld(best, it))
                };
                visits += 1;
                is_kept &= visits <= VISITS_MAX;
                if !is_kept {
                    return Next::Stop;
                }
                // Orders that reach nobody, before or after, may move as they like.
                if !crosses(0) && !crosses(1) {
                    return Next::Sibling;
                }
                match Self::move_of(views, &node.summary) {
                    Some(new) if moves.iter().all(|old| old.keeps_order_with(new)) => {
                        moves.push(new);
                        Next::Sibling
                    }
                    _ => {
                        // Smaller branches may each keep their order. One order that does not is
                        // final.
                        is_kept = !node.is_leaf();
                        Next::Children
                    }
                }
            });
            is_kept
        })
    }

    /// Whether DK-8 lets a taker of any size go as far as `limit`.
    fn is_fair_to_all(&self, side: Side, limit: Option<Price>) -> bool {
        let inside = self.inside(self.nbbo, side);
        inside.zip(limit).is_none_or(|(inside, limit)| side.reaches(inside, limit))
    }

    /// The one move that all of `orders` make, if they make the same.
    fn move_of(views: [&Self; 2], orders: &Summary) -> Option<Move> {
        let prices = |terms| views.map(|view| view.unheld(terms));
        let (best, worst) = (orders.best(), orders.worst());
        if let [Some(from), Some(to)] = prices(worst)
            && prices(best) == [Some(from), Some(to)]
        {
            return Some(Move::Together { from, to });
        }
        // The order most likely to be short of its limit has the lowest offset and highest limit.
        let ends = [worst, PriceTerms { limit_rank: best.limit_rank, ..worst }];
        let are_at_limits = ends.iter().all(|&terms| prices(terms) == [Some(terms.limit()); 2]);
        are_at_limits.then(|| Move::None(ends.map(PriceTerms::limit)))
    }
}
