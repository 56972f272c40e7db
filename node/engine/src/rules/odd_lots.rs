//! Odd lots, and the market maker that fills them (ODD-1 to ODD-3).

use std::mem;

use super::Matcher;
use super::trades::{Deal, Hand};
use crate::collections::Slot;
use crate::state::Part;
use crate::{Broker, Price, Quote, Side, Tier, TradeKind};

impl Matcher<'_> {
    /// Fills a taker's odd part from the market maker, or else from a resting odd lot.
    pub(super) fn fill_incoming_odd_lot(&mut self, slot: Slot, local_on_arrival: Quote) {
        let order = self.order(slot);
        let (side, size) = (order.side, order.size());
        let limit = side.within(order.limit, self.book.protected_price(side, self.terms(slot)));
        if let Some((maker, quote)) = self.maker_quote(local_on_arrival)
            && let Some(price) = quote.of(side.opposite()).filter(|&at| side.reaches(limit, at))
        {
            self.fill_from_maker(slot, maker, price);
        } else if let Some((resting, price)) = self.resting_odd_lot(slot, limit, local_on_arrival) {
            let deal = Deal::new(size.odd, price, TradeKind::OddLot, Tier::OddLot);
            self.trade(side, Hand::Order(slot, Part::Odd), Hand::Order(resting, Part::Odd), &deal);
        }
    }

    /// Fills the booked odd lots that the market maker's quote has reached, by time.
    pub(super) fn fill_booked_odd_lots(&mut self) {
        if self.book.odd_lots.iter().all(|side| side.is_empty()) {
            return;
        }
        let Some((maker, quote)) = self.maker_quote(self.book.local()) else { return };
        let mut due = mem::take(&mut self.scratch.odd_lots);
        for side in Side::BOTH {
            let odd_lots = &self.book.odd_lots[side];
            if let Some(price) = quote.of(side.opposite()).filter(|&it| odd_lots.reaches(side, it))
            {
                due.extend(odd_lots.reaching(side, price).map(|it| (it, price)));
            }
        }
        due.sort_unstable_by_key(|&(slot, _)| self.order(slot).priority);
        for (slot, price) in due.drain(..) {
            self.fill_from_maker(slot, maker, price);
        }
        self.scratch.odd_lots = due;
    }

    fn fill_from_maker(&mut self, slot: Slot, maker: Broker, price: Price) {
        let (side, size) = (self.order(slot).side, self.order(slot).size());
        let deal = Deal::new(size.odd, price, TradeKind::OddLot, Tier::MarketMaker);
        self.trade(side, Hand::Order(slot, Part::Odd), Hand::MarketMaker(maker), &deal);
    }

    /// Who fills odd lots and at what prices, if anybody does.
    #[inline(always)]
    fn maker_quote(&self, local: Quote) -> Option<(Broker, Quote)> {
        let status = &self.book.status;
        let maker = status.terms.market_maker?;
        if let Some(close) = self.book.special_session_price() {
            return Some((maker, Quote { bid: Some(close), offer: Some(close) }));
        }
        let nbbo = local.best(status.away);
        let usual = if self.state.switches.odd_lots_at_nbbo { nbbo } else { local };
        let stands = !status.odd_lot_quote.unwrap_or(nbbo).is_locked_or_crossed();
        stands.then_some((maker, status.odd_lot_quote.unwrap_or(usual)))
    }

    /// The resting odd lot of the same size that `taker` meets, and their price.
    fn resting_odd_lot(
        &mut self,
        taker: Slot,
        limit: Price,
        local: Quote,
    ) -> Option<(Slot, Price)> {
        let (side, size) = (self.order(taker).side, self.order(taker).size());
        let opposite = side.opposite();
        if let Some(close) = self.book.special_session_price() {
            let (odd_lots, orders) = (&mut self.book.odd_lots[opposite], &self.state.orders);
            return Some((odd_lots.earliest_in_special_session(orders, size.odd, close)?, close));
        }
        let nbbo =
            Some(local.best(self.book.status.away)).filter(|it| !it.is_locked_or_crossed())?;
        let best = nbbo.of(side).unwrap_or(opposite.no_limit());
        let prices = [best, side.within(limit, nbbo.of(opposite))];
        let resting = self.book.odd_lots[opposite].of_size(opposite, size.odd, prices).next()?;
        Some((resting, self.order(resting).limit))
    }
}
