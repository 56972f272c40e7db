//! DK-1 to DK-11: where dark orders rest, and who may trade with them.

use super::*;

impl Order {
    /// DK-10: the least that it trades at one time. With MIS as well, only MIS applies.
    pub fn min_quantity(&self) -> Quantity {
        match (self.stated.min_quantity, self.stated.min_interaction) {
            (Some(minimum), None) => minimum.min(self.lots),
            _ => Quantity::ZERO,
        }
    }

    /// DK-11: the smallest order that it trades with. It lapses once less than that remains.
    fn min_interaction(&self) -> Quantity {
        self.stated.min_interaction.filter(|&size| self.lots >= size).unwrap_or_default()
    }
}

impl Market<'_> {
    /// DK-7: working prices follow the NBBO. They are set oldest first, because an order with MIS
    /// is held by earlier ones.
    pub fn reprice_dark(&mut self) {
        for id in self.book.by_time(Order::is_dark) {
            self.book.order_mut(id).working = self.working_price(&self.book.order(id));
        }
    }

    fn working_price(&self, order: &Order) -> Option<Price> {
        if self.book.phase != Phase::Continuous {
            return None;
        }
        let (side, far) = (order.side, order.side.opposite());
        let price = if order.stated.peg.is_some() {
            self.pegged_price(&order.stated, order.bound())?
        } else {
            // DK-1.
            let price = side.at_most(order.bound(), far.of(self.book.away));
            match far.of(self.book.local()) {
                Some(local) => side.at_most(price, Some(self.ticks().one_back(side, local)?)),
                None => price,
            }
        };
        Some(self.too_small_for(order).fold(price, |price, small| side.at_most(price, Some(small))))
    }

    /// DK-2 to DK-6; `None` when the peg is not executable.
    pub fn pegged_price(&self, order: &NewOrder, limit: Price) -> Option<Price> {
        let (side, nbbo, ticks) = (order.side, self.book.nbbo(), self.ticks());
        let (near, far) = (side.of(nbbo), side.opposite().of(nbbo));
        let offset = order.peg_offset.unwrap_or_default();
        let offset_from = |quote| ticks.round_back(side, side.forward(quote, offset));
        let pegged = match order.peg? {
            _ if locked_or_crossed(nbbo) => return None,
            Peg::Midpoint => midpoint(nbbo).filter(|&middle| side.reaches(limit, middle))?,
            Peg::Primary if offset <= Price::ZERO => offset_from(near?)?,
            Peg::Primary if ticks.spread_at_most(nbbo, 1) => midpoint(nbbo)?,
            Peg::Primary => {
                side.at_most(offset_from(near?)?, far.and_then(|far| ticks.one_back(side, far)))
            }
            Peg::Market => side.at_most(ticks.one_back(side, far?)?, Some(offset_from(far?)?)),
            Peg::MinimumImprovement if ticks.spread_at_most(nbbo, 2) => near?,
            Peg::MinimumImprovement => {
                let improved = ticks.one_forward(side, near?);
                improved.filter(|&price| Some(price) != midpoint(nbbo)).or(near)?
            }
        };
        Some(side.at_most(pegged, Some(limit)))
    }

    /// One tick inside the opposite NBBO, or the midpoint when the spread is one tick.
    fn inside_quote(&self, side: Side, quote: Price) -> Option<Price> {
        let nbbo = self.book.nbbo();
        if self.ticks().spread_at_most(nbbo, 1) && !locked_or_crossed(nbbo) {
            midpoint(nbbo)
        } else {
            self.ticks().one_back(side, quote)
        }
    }

    /// DK-9.
    pub fn seek_dark_reach(&self, side: Side, option: SeekDark, limit: Price) -> Option<Price> {
        let furthest = match (side.opposite().of(self.book.nbbo()), option) {
            (None, _) => limit,
            (Some(quote), SeekDark::Inside) => self.inside_quote(side, quote)?,
            (Some(quote), SeekDark::AtQuote) => quote,
        };
        Some(side.at_most(limit, Some(furthest)))
    }

    /// DK-11: the prices of the earlier opposite dark orders that are too small for `order`.
    pub fn too_small_for(&self, order: &Order) -> impl Iterator<Item = Price> {
        self.book
            .resting(order.side.opposite())
            .filter(|other| other.priority < order.priority && other.lots < order.min_interaction())
            .filter_map(|other| other.working)
    }

    /// Whether `taker` may trade with the dark order `resting`, at its working price.
    pub fn may_take_dark(&self, taker: &Order, resting: &Order, price: Price) -> bool {
        resting.priority < taker.priority
            && self.respects_displayed_quote(taker, price)
            && taker.lots >= resting.min_quantity()
            && taker.stated.quantity >= resting.min_interaction()
            && resting.lots >= taker.min_interaction()
    }

    /// DK-8.
    fn respects_displayed_quote(&self, taker: &Order, price: Price) -> bool {
        let (side, nbbo) = (taker.side, self.book.nbbo());
        let size = i128::from(taker.stated.quantity.0);
        let Parameters { large_order_lots, large_order_value, .. } = *self.parameters();
        let large = size > i128::from(large_order_lots) * i128::from(self.book.board_lot.0)
            || size * i128::from(price.0) > i128::from(large_order_value.0);
        let improves = side.opposite().of(nbbo).is_none_or(|quote| {
            self.inside_quote(side, quote).is_some_and(|inside| side.reaches(inside, price))
        });
        at_or_inside(nbbo, price)
            && self.book.displayed_at(side.opposite(), price).is_zero()
            && (large || improves)
    }

    /// DK-7: the oldest dark order that can take from earlier ones does. False if none can.
    pub fn match_one_dark_order(&mut self) -> bool {
        let events_before = self.exchange.events.len();
        for taker in self.book.by_time(|order| order.is_dark() && !order.stated.post_only) {
            if let Some(reach) = self.book.order(taker).working {
                self.make_pass(Pass { taker, reach, tiers: &[Tier::Dark], guarantee: None });
            }
            if self.exchange.events.len() > events_before {
                return true;
            }
        }
        false
    }
}
