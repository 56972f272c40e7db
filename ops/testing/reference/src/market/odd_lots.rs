//! ODD-1 to ODD-4: odd lots, and the market maker's obligations.

use super::*;

/// The quotes that govern odd lots at one moment. With none, nothing fills.
#[derive(Clone, Copy, Default)]
pub struct OddLotQuotes {
    /// Where the market maker fills.
    maker: Option<Quote>,
    /// Two odd lots trade with each other at or inside this.
    between_orders: Option<Quote>,
}

impl Market<'_> {
    pub fn odd_lot_quotes(&self) -> OddLotQuotes {
        if let Some(close) = self.special_session_price() {
            let quote = Some(Quote { bid: Some(close), offer: Some(close) });
            return OddLotQuotes { maker: quote, between_orders: quote };
        }
        if self.book.phase != Phase::Continuous {
            return OddLotQuotes::default();
        }
        let nbbo = Some(self.book.nbbo()).filter(|&nbbo| !locked_or_crossed(nbbo));
        let maker = match self.book.odd_lot_quote {
            Some(quote) => Some(quote).filter(|&quote| !locked_or_crossed(quote)),
            None if self.switches().odd_lots_at_nbbo => nbbo,
            None => nbbo.and(Some(self.book.local())),
        };
        OddLotQuotes { maker, between_orders: nbbo }
    }

    /// ODD-2, then the end of ODD-3: the market maker, or else a resting odd lot of the same size.
    pub fn fill_incoming_odd_part(&mut self, id: OrderId, quotes: OddLotQuotes) {
        let order = self.book.order(id);
        let reach = order.side.at_most(order.bound(), self.protected_price(&order.stated));
        self.offer_odd_part_to_maker(id, reach, quotes);
        let taker = self.book.order(id);
        let Some(quote) = quotes.between_orders.filter(|_| !taker.odd.is_zero()) else { return };
        let same_size =
            |o: &Order| o.side != taker.side && o.odd == taker.odd && o.limit != Limit::Market;
        let close = self.special_session_price();
        let best = (self.book.by_time(same_size).into_iter())
            .map(|id| self.book.order(id))
            .map(|order| (order, close.unwrap_or(order.bound())))
            .filter(|&(order, price)| order.reaches(price) && taker.reaches(price))
            .filter(|&(_, price)| at_or_inside(quote, price))
            .min_by_key(|&(order, price)| order.side.rank(price));
        if let Some((resting, price)) = best {
            let fill = Fill::new(taker.odd, price, Tier::OddLot, TradeKind::OddLot);
            self.trade(fill, &taker, Tier::OddLot, &resting);
        }
    }

    /// ODD-3.
    pub fn fill_booked_odd_lots(&mut self) {
        let quotes = self.odd_lot_quotes();
        for id in self.book.by_time(|order| !order.odd.is_zero()) {
            self.offer_odd_part_to_maker(id, self.book.order(id).bound(), quotes);
        }
    }

    fn offer_odd_part_to_maker(&mut self, id: OrderId, reach: Price, quotes: OddLotQuotes) {
        let order = self.book.order(id);
        let price = quotes.maker.and_then(|quote| order.side.opposite().of(quote));
        if let Some(price) = price.filter(|&price| order.side.reaches(reach, price)) {
            let fill = Fill::new(order.odd, price, Tier::MarketMaker, TradeKind::OddLot);
            self.trade_with_maker(id, Tier::OddLot, fill);
        }
    }

    /// ODD-4: the price at which an incoming order is guaranteed its fill.
    pub fn guarantee(&self, order: &Order) -> Option<Price> {
        let far = order.side.opposite();
        let best = far.of(self.book.local())?;
        let guaranteed = self.book.listing.terms.guaranteed_fill;
        let offered = self.switches().guaranteed_fill
            && self.book.phase == Phase::Continuous
            && !guaranteed.is_zero();
        let eligible =
            order.stated.guaranteed_fill && !is_unlit(&order.stated) && !order.stated.bypass;
        let small_enough = order.open() <= guaranteed + self.book.displayed_at(far, best);
        (offered && eligible && small_enough && far.of(self.book.nbbo()) == Some(best))
            .then_some(best)
    }

    pub fn give_guaranteed_fill(&mut self, id: OrderId, price: Price) {
        let lots = self.book.order(id).lots;
        let fill = Fill::new(lots, price, Tier::MarketMaker, TradeKind::GuaranteedFill);
        self.trade_with_maker(id, Tier::Reserve, fill);
    }

    fn trade_with_maker(&mut self, id: OrderId, part: Tier, fill: Fill) {
        if let Some(broker) = self.book.listing.terms.market_maker
            && !fill.quantity.is_zero()
        {
            let maker = Party { broker, order: None, anonymous: false, open: Quantity::ZERO };
            let party = self.take_from(id, part, fill.quantity);
            self.print(fill, self.book.order(id).side, party, maker);
        }
    }
}
