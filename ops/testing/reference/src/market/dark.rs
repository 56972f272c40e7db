//! DK-1 to DK-11: where dark orders rest, and who may trade with them.

use super::*;

impl Order {
    /// DK-10: the least that it trades at one time. With MIS as well, only MIS applies.
    pub fn minimum_fill(&self) -> Quantity {
        let stated = self.min_quantity.filter(|_| self.min_interaction.is_none());
        stated.unwrap_or_default().min(self.lots)
    }

    /// DK-11: the smallest order that it trades with. It lapses once less than that remains.
    fn minimum_counterparty(&self) -> Quantity {
        self.min_interaction.filter(|&size| self.lots >= size).unwrap_or_default()
    }
}

impl Market<'_> {
    /// DK-7: working prices follow the NBBO.
    pub fn reprice_dark(&mut self) {
        // Oldest first, because an order with MIS is held at the prices of earlier ones.
        for order in self.book.by_time(Order::is_dark) {
            let price = self.book.is_continuous().then(|| self.working_price(&order));
            self.order_mut(order.id).working = price.flatten();
        }
    }

    fn working_price(&self, order: &Order) -> Option<Price> {
        let side = order.side;
        let mut price = self.pegged_price(order, order.bound())?;
        // DK-1: a dark limit order may lock the away quote, but stays a tick from the local one.
        if order.peg.is_none() {
            price = side.at_most(price, side.far(self.book.away));
            if let Some(local) = side.far(self.book.local()) {
                price = side.at_most(price, self.ticks().one_back(side, local)?);
            }
        }
        // DK-11: it rests locked with an order that is too small for it, and never crosses that.
        Some(self.too_small_for(order).fold(price, |price, small| side.at_most(price, small)))
    }

    /// DK-2 to DK-6: `limit`, held back to the order's peg if it has one. `None` when the peg is
    /// not executable.
    pub fn pegged_price(&self, order: &Order, limit: Price) -> Option<Price> {
        let Some(peg) = order.peg else { return Some(limit) };
        let (side, nbbo, ticks) = (order.side, self.book.nbbo(), self.ticks());
        let (near, far) = (side.opposite().far(nbbo), side.far(nbbo));
        let offset = order.peg_offset.unwrap_or_default();
        let offset_from = |quote| ticks.round_back(side, side.forward(quote, offset));
        let inside_far = || ticks.one_back(side, far?);
        let pegged = match peg {
            _ if locked_or_crossed(nbbo) => return None,
            // DK-2: alone among the pegs, it does not stay executable at its limit.
            Peg::Midpoint => midpoint(nbbo).filter(|&middle| side.reaches(limit, middle))?,
            Peg::Primary if offset <= Price::ZERO => offset_from(near?)?,
            Peg::Primary if ticks.spread_at_most(nbbo, 1) => midpoint(nbbo)?,
            Peg::Primary => side.at_most(offset_from(near?)?, inside_far()),
            Peg::Market => side.at_most(inside_far()?, offset_from(far?)?),
            Peg::MinimumImprovement if ticks.spread_at_most(nbbo, 2) => near?,
            Peg::MinimumImprovement => {
                // DK-5: never the midpoint, which a wider spread can give where the tick changes.
                let improved = ticks.one_back(side.opposite(), near?);
                improved.filter(|&price| Some(price) != midpoint(nbbo)).or(near)?
            }
        };
        Some(side.at_most(pegged, limit))
    }

    /// One tick inside `far`, the opposite side of the NBBO, or the midpoint of a one-tick spread.
    pub fn inside(&self, side: Side, far: Price) -> Option<Price> {
        let nbbo = self.book.nbbo();
        let is_narrow = self.ticks().spread_at_most(nbbo, 1) && !locked_or_crossed(nbbo);
        if is_narrow { midpoint(nbbo) } else { self.ticks().one_back(side, far) }
    }

    /// DK-11: the prices of the earlier opposite dark orders that are too small for `order`.
    pub fn too_small_for(&self, order: &Order) -> impl Iterator<Item = Price> {
        let earlier =
            self.book.resting(order.side.opposite()).filter(|o| o.priority < order.priority);
        earlier.filter(|o| o.lots < order.minimum_counterparty()).filter_map(|o| o.working)
    }

    /// Whether `taker` may trade with the dark order `resting`, at its working price.
    pub fn may_take_dark(&self, taker: &Order, resting: &Order, price: Price) -> bool {
        // DK-7: the later order is the taker. DK-10 and DK-11: each suits the other's size.
        resting.priority < taker.priority
            && taker.lots >= resting.minimum_fill()
            && taker.quantity >= resting.minimum_counterparty()
            && resting.lots >= taker.minimum_counterparty()
            && self.respects_displayed_quote(taker, price)
    }

    /// DK-8: within the NBBO, after displayed volume, and improving on it for a small taker.
    fn respects_displayed_quote(&self, taker: &Order, price: Price) -> bool {
        let (side, nbbo, size) = (taker.side, self.book.nbbo(), i128::from(taker.quantity.0));
        let Parameters { large_order_lots, large_order_value, .. } = *self.parameters();
        let large = size > i128::from(large_order_lots) * i128::from(self.book.board_lot.0)
            || size * i128::from(price.0) > i128::from(large_order_value.0);
        let improves_on = |far| self.inside(side, far).is_some_and(|it| side.reaches(it, price));
        at_or_inside(nbbo, price)
            && self.book.displayed_at(side.opposite(), price).is_zero()
            && (large || side.far(nbbo).is_none_or(improves_on))
    }

    /// DK-7: the oldest dark order that can take from earlier ones does. False if none can.
    pub fn match_one_dark_order(&mut self) -> bool {
        let events_before = self.exchange.events.len();
        self.book.by_time(|order| order.is_dark() && !order.post_only).into_iter().any(|taker| {
            taker.working.and_then(|reach| self.make_pass(taker, reach, &[Tier::Dark]));
            // ST-1: a pass that cancels an order has changed the book, even if nothing traded.
            self.exchange.events.len() > events_before
        })
    }
}
