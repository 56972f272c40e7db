//! How far the quotes can move before a dark order's working price does. It is the converse of the
//! formulas in `pegs`, and lets an auditor pass by whatever cannot have moved a price. Comments
//! speak of a buyer.

use std::ops::RangeInclusive;

use super::DarkView;
use crate::book::dark::{Family, Group, Summary};
use crate::model::*;
use crate::prices::BySide;
use crate::state::{Order, Terms};

/// The ranks that a best price may have. A missing price ranks lowest.
type Ranks = RangeInclusive<Option<i64>>;

/// A dark order's working price, and what it follows from.
#[derive(Clone)]
pub struct DarkPrice {
    /// Which order.
    pub order: OrderRef,
    /// There is none while it cannot trade.
    pub price: Option<Price>,
    /// The NBBO now.
    pub nbbo: Quote,
    /// Until its own terms or its symbol's phase change, the price stands while the quotes stay
    /// within these. There are none if other dark orders can move it too (DK-11).
    pub steady_within: Option<QuoteBounds>,
}

/// Bounds on each side of the local and the away quote.
#[derive(Clone)]
pub struct QuoteBounds(BySide<[Ranks; 2]>);

impl QuoteBounds {
    /// Whether the local quote stays within them when the level at `price` changes.
    pub fn allows_level(&self, side: Side, price: Price, is_emptied: bool) -> bool {
        let ([local, _], rank) = (&self.0[side], Some(side.rank(price)));
        // If the best level goes, the next is not known here, and is taken to be out of bounds.
        rank <= *local.end() && !(is_emptied && rank == *local.start())
    }

    /// Whether a new away quote is within them.
    pub fn allows_away(&self, quote: Quote) -> bool {
        let allows = |side: Side| self.0[side][1].contains(&quote.of(side).map(|it| side.rank(it)));
        Side::BOTH.into_iter().all(allows)
    }
}

impl DarkView<'_> {
    pub fn dark_price(&self, named: OrderRef, order: &Order, terms: &Terms) -> DarkPrice {
        let price = self.working_price(order, terms);
        // Any earlier opposite order may come to be too small for its MIS.
        let others = &self.book.dark[order.side.opposite()];
        let is_earlier = |root| others.node(root).summary.priority.min < order.priority;
        let may_be_held = !Summary::of(order, terms).interaction.max.is_zero()
            && others.roots(Group::All).any(is_earlier);
        let bounds = QuoteBounds(BySide::new(|side| self.bounds(side, order, terms, price)));
        let steady_within = (!may_be_held).then_some(bounds);
        DarkPrice { order: named, price, nbbo: self.nbbo, steady_within }
    }

    /// Those on one side of the local quote, and of the away quote.
    fn bounds(&self, side: Side, order: &Order, terms: &Terms, price: Option<Price>) -> [Ranks; 2] {
        let rank = |price: Option<Price>| price.map(|it| side.rank(it));
        let (at, up_to) = (|it| rank(it)..=rank(it), |it| None..=rank(it));
        let (local, away, best) = (self.local.of(side), self.away.of(side), self.nbbo.of(side));
        let free = || [(); 2].map(|()| None..=Some(i64::MAX));
        // An offer here holds it a tick below, so the nearest that does not is just above its tick.
        let above = |it| order.side.advance(self.book.ticks.round_back(side, it), Price(1));
        match Family::of(terms) {
            _ if self.book.status.phase != Phase::Continuous => free(),
            // DK-1: the least of its limit, the away offer, and a tick under the local offer.
            Family::Limit if side == order.side => free(),
            Family::Limit if price == Some(order.limit) => [up_to(price.map(above)), up_to(price)],
            Family::Limit if price.is_some() && price == away => {
                [up_to(price.map(above)), at(away)]
            }
            Family::Limit => [at(local), up_to(price)],
            // A peg follows the NBBO: whichever market sets it must stand, and the other not better it.
            _ if away == best => [up_to(best), at(away)],
            _ => [at(local), up_to(best)],
        }
    }
}
