//! What bounds an incoming order's price: the tick limit (CM-4), order protection (CM-8), and for
//! dark orders the away quote or the peg (DK-1, DK-9).

use super::allocation::{Reach, Sources};
use super::*;
use crate::RejectReason::{DarkMarketWithoutQuote, PostOnlyWouldTrade};
use crate::prices::band;

impl Book {
    /// The furthest limit that an order may have now.
    pub(super) fn cap(&self, state: &State, side: Side) -> Option<Price> {
        let quote = self.cap_quote(side).filter(|_| self.status.phase == Phase::Continuous)?;
        let distance = match self.status.terms.tick_limit {
            TickLimit::Standard => band(&state.rules.parameters.tick_limits, quote),
            TickLimit::Unlimited => return None,
            TickLimit::Fixed(distance) => distance,
        };
        // A cap between two ticks moves to the less aggressive one.
        Some(self.ticks.in_range(self.ticks.round_back(side, side.advance(quote, distance))))
    }

    /// The cap, if `limit` is beyond it.
    pub(super) fn cap_short_of(&self, state: &State, side: Side, limit: Price) -> Option<Price> {
        // A limit short of the quote is short of the cap, which then need not be worked out.
        self.cap_quote(side).filter(|&quote| side.reaches(limit, quote))?;
        self.cap(state, side).filter(|&cap| !side.reaches(cap, limit))
    }

    /// The opposite price from which the cap is measured.
    pub(super) fn cap_quote(&self, side: Side) -> Option<Price> {
        self.visible[side.opposite()].best_price().or_else(|| self.status.away.of(side.opposite()))
    }

    /// False only if a taker with this limit can meet no board lot.
    pub(super) fn may_meet(&self, side: Side, limit: Price) -> bool {
        self.visible[side.opposite()].reaches(limit)
            || (self.has_hidden_orders() && self.may_meet_dark(side, limit))
    }

    /// DK-8 allows no dark fill outside the NBBO.
    #[inline(never)]
    fn may_meet_dark(&self, side: Side, limit: Price) -> bool {
        self.nbbo().of(side).is_none_or(|price| side.reaches(limit, price))
            && !self.dark[side.opposite()].is_empty()
    }

    /// The away price that an order may neither trade through nor lock.
    pub(super) fn protected_price(&self, side: Side, terms: &Terms) -> Option<Price> {
        let applies = terms.protection != Protection::DirectedAction
            && self.status.phase == Phase::Continuous;
        self.status.away.of(side.opposite()).filter(|_| applies)
    }

    /// What an incoming order may take, if anything.
    pub(super) fn reach(&self, side: Side, limit: Price, terms: &Terms) -> Option<Reach> {
        let limit = side.within(limit, self.protected_price(side, terms));
        let dark_limit = || DarkView::new(self).taker_limit(side, limit, terms);
        let (limit, sources) = match terms.kind {
            Kind::Plain | Kind::Iceberg { .. } if terms.bypass => (limit, Sources::Displayed),
            Kind::Plain | Kind::Iceberg { .. } => (limit, Sources::All),
            // STS-1: dark orders stay out of the special session.
            _ if self.status.phase != Phase::Continuous => return None,
            Kind::Dark { .. } => (dark_limit()?, Sources::All),
            Kind::SeekDark { .. } => (dark_limit()?, Sources::DarkBefore(u64::MAX)),
        };
        Some(Reach { limit, sources })
    }

    /// The checks on an order that is about to arrive, which depend on the book as it stands.
    pub(super) fn check_arrival(
        &self,
        state: &State,
        side: Side,
        limit: Limit,
        size: Size,
        terms: &Terms,
    ) -> Verdict {
        // CM-5: a dark market order rests at its cap, so it must have one.
        let needs_cap = limit == Limit::Market && terms.kind.is_dark();
        require(!needs_cap || self.cap(state, side).is_some(), DarkMarketWithoutQuote)?;
        // ODD-2: post-only governs board lots alone.
        let must_not_take = terms.post_only && !size.lots.is_zero();
        let would_trade =
            must_not_take && self.could_take_displayed(side, limit.price(side), terms);
        require(!would_trade, PostOnlyWouldTrade)
    }

    fn could_take_displayed(&self, side: Side, limit: Price, terms: &Terms) -> bool {
        let reach = self.reach(side, limit, terms).filter(|_| self.status.phase.is_matching());
        reach
            .is_some_and(|it| it.takes_visible() && self.visible[side.opposite()].reaches(it.limit))
    }
}
