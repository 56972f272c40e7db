//! ODD-1 to ODD-4: odd lots, and the market maker's obligations.

use super::*;

/// The quotes that govern odd lots at one moment. With none, nothing fills.
#[derive(Clone, Copy)]
pub struct OddLotQuotes {
    /// Where the market maker fills.
    maker: Option<Quote>,
    /// Two odd lots trade with each other at or inside this.
    between_orders: Option<Quote>,
}

impl Market<'_> {
    pub fn odd_lot_quotes(&self) -> OddLotQuotes {
        // ODD-3: outside continuous trading they fill only in the special session, at the close.
        if !self.book.is_continuous() {
            let close = self.special_session_price();
            let quote = close.map(|_| Quote { bid: close, offer: close });
            return OddLotQuotes { maker: quote, between_orders: quote };
        }
        let nbbo = Some(self.book.nbbo()).filter(|&nbbo| !locked_or_crossed(nbbo));
        let maker = match self.book.odd_lot_quote {
            Some(quote) => Some(quote).filter(|&quote| !locked_or_crossed(quote)),
            None if self.switches().odd_lots_at_nbbo => nbbo,
            // Edition 2014 fills at the local quote, though a locked NBBO still stops it.
            None => nbbo.and(Some(self.book.local())),
        };
        OddLotQuotes { maker, between_orders: nbbo }
    }

    /// ODD-2, then the end of ODD-3: the market maker, or else a resting odd lot of the same size.
    pub fn fill_incoming_odd_part(&mut self, id: OrderId, quotes: OddLotQuotes) {
        let order = self.order(id);
        // CM-8: the market maker's quote may be worse than the away one.
        self.offer_odd_part_to_maker(&order, self.protected_price(&order), quotes);
        let Order { odd, .. } = self.order(id);
        let Some(quote) = quotes.between_orders.filter(|_| !odd.is_zero()) else { return };
        let same_size =
            |o: &Order| o.side != order.side && o.odd == odd && o.limit != Limit::Market;
        // Of equal prices the first is chosen, which is the earliest.
        let best = (self.book.by_time(same_size).into_iter())
            .map(|other| (other, self.special_session_price().unwrap_or(other.bound())))
            .filter(|&(other, at)| {
                other.reaches(at) && order.reaches(at) && at_or_inside(quote, at)
            })
            .min_by_key(|&(other, price)| other.side.rank(price));
        if let Some((resting, price)) = best {
            let [first, second] = [id, resting.id].map(|id| self.take_from(id, Tier::OddLot, odd));
            let fill = Fill::new(odd, price, Tier::OddLot, TradeKind::OddLot);
            self.print(fill, order.side, first, second);
        }
    }

    /// ODD-3.
    pub fn fill_booked_odd_lots(&mut self) {
        let quotes = self.odd_lot_quotes();
        for order in self.book.by_time(|order| !order.odd.is_zero()) {
            self.offer_odd_part_to_maker(&order, None, quotes);
        }
    }

    fn offer_odd_part_to_maker(&mut self, order: &Order, cap: Option<Price>, quotes: OddLotQuotes) {
        let (side, reach) = (order.side, order.side.at_most(order.bound(), cap));
        let price = quotes.maker.and_then(|quote| side.far(quote));
        if let Some(price) = price.filter(|&price| side.reaches(reach, price)) {
            self.trade_with_maker(order, order.odd, price, TradeKind::OddLot);
        }
    }

    /// ODD-4: the price at which an incoming order is guaranteed its fill.
    pub fn guarantee(&self, order: &Order) -> Option<Price> {
        let (side, size) = (order.side, self.book.listing.terms.guaranteed_fill);
        let offered =
            self.switches().guaranteed_fill && self.book.is_continuous() && !size.is_zero();
        // OP-4's takers are in the book already, and are not guaranteed anything.
        let eligible =
            order.guaranteed_fill && !(order.is_unlit() || order.bypass || order.is_in_book());
        let best = (offered && eligible).then(|| side.far(self.book.local()))??;
        let small_enough = order.open() <= size + self.book.displayed_at(side.opposite(), best);
        (small_enough && side.far(self.book.nbbo()) == Some(best)).then_some(best)
    }

    pub fn trade_with_maker(&mut self, order: &Order, size: Quantity, at: Price, kind: TradeKind) {
        if let Some(broker) = self.book.listing.terms.market_maker.filter(|_| !size.is_zero()) {
            let maker = Party { broker, order: None, anonymous: false, open: Quantity::ZERO };
            let party = self.take_from(order.id, Tier::MarketMaker, size);
            self.print(Fill::new(size, at, Tier::MarketMaker, kind), order.side, party, maker);
        }
    }
}
