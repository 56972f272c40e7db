//! The prices that dark orders follow (DK-1 to DK-6, DK-9), and the prices at which they may be
//! taken (DK-8). Comments speak of a buyer.

use super::*;
use crate::book::dark::Family;
use crate::rules::allocation::Pass;

impl DarkView<'_> {
    /// The working price before any MIS hold, or `None` if not executable. A higher offset or
    /// limit never gives a lower price, which the searches rely on.
    pub(super) fn pegged(
        &self,
        side: Side,
        family: Family,
        offset: Price,
        limit: Price,
    ) -> Option<Price> {
        let ticks = &self.book.ticks;
        let (bid, offer) = (self.nbbo.of(side), self.nbbo.of(side.opposite()));
        let price = match family {
            Family::Limit => {
                // DK-1: short of the local offer, so that it never takes a displayed order.
                let local_offer = self.local.of(side.opposite());
                let inside = local_offer.map(|offer| ticks.behind(side, offer));
                side.within(side.within(limit, inside), self.away.of(side.opposite()))
            }
            // DK-6: every peg stands aside.
            _ if self.nbbo.is_locked_or_crossed() => return None,
            Family::Midpoint | Family::MidpointWithMinQuantity => {
                // DK-2: unlike the other pegs, it does not wait at its limit.
                self.nbbo.midpoint().filter(|&midpoint| side.reaches(limit, midpoint))?
            }
            Family::Primary => {
                // DK-3: a positive offset stops a tick short of the offer, or in a one-tick spread
                // at the midpoint.
                let in_range = side.within(side.advance(bid?, offset), Some(side.no_limit()));
                let pegged = ticks.round_back(side, in_range);
                match offer.filter(|_| offset > Price::ZERO).map(|it| ticks.behind(side, it)) {
                    Some(inside) if side.reaches(bid?, inside) => self.nbbo.midpoint()?,
                    inside => side.within(pegged, inside),
                }
            }
            Family::Market => {
                // DK-4: at least a tick short of the offer.
                let distance = offset.min(Price(-1));
                ticks.round_back(side, side.advance(offer?, distance))
            }
            Family::MinimumImprovement => {
                // DK-5: it drops back to the bid where a tick more would be the midpoint or beyond.
                let improved = ticks.ahead(side, bid?);
                let two_ticks = ticks.ahead(side, improved);
                // Where the tick changes size, a wider spread too can have it as its midpoint.
                let is_narrow = offer.is_some_and(|offer| side.reaches(two_ticks, offer));
                if is_narrow || self.nbbo.midpoint() == Some(improved) { bid? } else { improved }
            }
        };
        // A large passive offset can carry it out of the range of prices.
        Some(side.within(limit, Some(price)))
            .filter(|&price| side.reaches(price, side.opposite().no_limit()))
    }

    /// One tick inside the offer, which in a one-tick spread is the midpoint.
    pub(super) fn inside(&self, quote: Quote, side: Side) -> Option<Price> {
        let inside = self.book.ticks.behind(side, quote.of(side.opposite())?);
        let is_narrow = !quote.is_locked_or_crossed()
            && quote.of(side).is_some_and(|bid| side.reaches(bid, inside));
        if is_narrow { quote.midpoint() } else { Some(inside) }
    }

    /// How far an incoming dark or Seek Dark Liquidity order goes, if it can trade at all.
    pub fn taker_limit(&self, side: Side, limit: Price, terms: &Terms) -> Option<Price> {
        let opposite = side.opposite();
        let limit = match Family::of(terms) {
            Family::Limit => side.within(limit, self.away.of(opposite)),
            family => self.pegged(side, family, terms.kind.pricing().offset(), limit)?,
        };
        let Kind::SeekDark { reach, .. } = terms.kind else { return Some(limit) };
        let offer = self.nbbo.of(opposite);
        // DK-9: at the quote only if this exchange displays nothing there.
        let goes_to_quote = reach == SeekDark::AtQuote && self.local.of(opposite) != offer;
        Some(side.within(limit, if goes_to_quote { offer } else { self.inside(self.nbbo, side) }))
    }

    /// DK-8: the furthest price at which a taker may take a dark order, if any
    /// bound applies. Whether it is large is judged at `price`.
    pub(super) fn fair_limit(&self, pass: &Pass, nbbo: Quote, price: Price) -> Option<Price> {
        let side = pass.taker.side;
        let is_large = self.is_large(pass.state, pass.taker.stated(), price);
        if is_large { nbbo.of(side.opposite()) } else { self.inside(nbbo, side) }
    }

    /// DK-8: no fill of a taker of `stated` shares or fewer is fair beyond this, at any price.
    pub(super) fn furthest_fair(
        &self,
        state: &State,
        nbbo: Quote,
        side: Side,
        stated: Quantity,
    ) -> Option<Price> {
        let quote = nbbo.of(side.opposite())?;
        if self.is_large(state, stated, quote) {
            return Some(quote);
        }
        // A seller can become large by value just above the bid.
        let inside = self.inside(nbbo, side)?;
        let just_inside = side.advance(quote, Price(-1));
        side.best(Some(inside), self.is_large(state, stated, inside).then_some(just_inside))
    }

    fn is_large(&self, state: &State, stated: Quantity, price: Price) -> bool {
        let parameters = &state.rules.parameters;
        let value = i128::from(stated.0) * i128::from(price.0);
        stated > self.book.lots(parameters.large_order_lots)
            || value > parameters.large_order_value.0.into()
    }
}
