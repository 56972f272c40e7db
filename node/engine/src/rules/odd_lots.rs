//! The market maker's duties: odd lots (ODD-1 to ODD-3) and the minimum guaranteed fill (ODD-4).

use std::mem;

use super::allocation::{Action, Onward, Pass, Sources};
use super::reasons::Taker;
use super::trades::{Fill, TradeSide};
use super::*;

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
            let fill = Fill::new(size.odd, price, TradeKind::OddLot, Tier::OddLot);
            if self.is_observed() {
                let nbbo = local_on_arrival.best(self.book.status.away);
                self.explain(Taker::OddLot(slot, nbbo), [Action::Take(resting, fill)]);
            }
            let [taker, resting] = [slot, resting].map(|it| TradeSide::Order(it, Part::Odd));
            self.trade(side, taker, resting, &fill);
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
            let (odd_lots, price) = (&self.book.odd_lots[side], quote.of(side.opposite()));
            if let Some(price) = price.filter(|&it| odd_lots.reaches(side, it)) {
                due.extend(odd_lots.reaching(side, price).map(|it| (it, price)));
            }
        }
        // An odd lot's fill moves no quote (ODD-1), so the list holds good to the end.
        due.sort_unstable_by_key(|&(slot, _)| self.order(slot).priority);
        for (slot, price) in due.drain(..) {
            self.fill_from_maker(slot, maker, price);
        }
        self.scratch.odd_lots = due;
    }

    fn fill_from_maker(&mut self, slot: Slot, maker: Broker, price: Price) {
        let (side, size) = (self.order(slot).side, self.order(slot).size());
        let fill = Fill::new(size.odd, price, TradeKind::OddLot, Tier::MarketMaker);
        self.trade(side, TradeSide::Order(slot, Part::Odd), TradeSide::MarketMaker(maker), &fill);
    }

    /// Who fills odd lots and at what prices, if anybody does.
    fn maker_quote(&self, local: Quote) -> Option<(Broker, Quote)> {
        let status = &self.book.status;
        let maker = status.terms.market_maker?;
        if let Some(close) = self.book.special_session_price() {
            return Some((maker, Quote { bid: Some(close), offer: Some(close) }));
        }
        let nbbo = local.best(status.away);
        let usual = if self.state.switches.odd_lots_at_nbbo { nbbo } else { local };
        // ODD-3: a locked or crossed quote is none to guarantee, and an operator's replaces the
        // NBBO.
        let stands = !status.odd_lot_quote.unwrap_or(nbbo).is_locked_or_crossed();
        stands.then_some((maker, status.odd_lot_quote.unwrap_or(usual)))
    }

    /// The resting odd lot of the same size that an arriving one meets, and their price.
    fn resting_odd_lot(&mut self, slot: Slot, limit: Price, local: Quote) -> Option<(Slot, Price)> {
        let (side, size) = (self.order(slot).side, self.order(slot).size());
        let opposite = side.opposite();
        if let Some(close) = self.book.special_session_price() {
            let (odd_lots, orders) = (&mut self.book.odd_lots[opposite], &self.state.orders);
            return Some((odd_lots.earliest_in_special_session(orders, size.odd, close)?, close));
        }
        let nbbo =
            Some(local.best(self.book.status.away)).filter(|it| !it.is_locked_or_crossed())?;
        // ODD-3: they trade at the resting order's limit, which must be within the NBBO.
        let best = nbbo.of(side).unwrap_or(opposite.no_limit());
        let prices = [best, side.within(limit, nbbo.of(opposite))];
        let resting = self.book.odd_lots[opposite].of_size(opposite, size.odd, prices).next()?;
        Some((resting, self.order(resting).limit))
    }
}

impl Pass<'_> {
    /// Who guarantees this taker's fill and at what price, if anybody does.
    pub(super) fn guarantee(&self) -> Option<(Broker, Price)> {
        let (status, opposite) = (&self.book.status, self.taker.side.opposite());
        let is_eligible = self.terms.guaranteed_fill
            && self.terms.kind.is_visible()
            && self.reach.sources == Sources::All
            && self.state.switches.guaranteed_fill
            && status.phase == Phase::Continuous
            && !status.terms.guaranteed_fill.is_zero();
        let maker = status.terms.market_maker.filter(|_| is_eligible)?;
        let best = self.opposite().level(self.opposite().best_first().next()?);
        // The order must be small enough, and no other market may have a better price.
        let is_owed = self.taker.open() <= status.terms.guaranteed_fill + best.shown
            && self.book.nbbo().of(opposite) == Some(best.price);
        is_owed.then_some((maker, best.price))
    }

    pub(super) fn take_guarantee(&mut self, maker: Broker, price: Price) -> Onward {
        let fill = Fill::new(self.remaining, price, TradeKind::GuaranteedFill, Tier::MarketMaker);
        self.plan.push(Action::Guarantee(maker, fill));
        self.filled += fill.quantity;
        self.use_up(fill.quantity)
    }
}
