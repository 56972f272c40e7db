//! The life of an incoming order: its cap, its pass through the book, and how the remainder rests.
//! New orders, amendments to a new price and fired stops all come this way.

use super::*;

impl Order {
    pub fn needs_slice(&self) -> bool {
        !self.is_dark() && self.shown.is_zero() && !self.lots.is_zero()
    }
}

impl Market<'_> {
    pub fn enter(&mut self, stated: NewOrder) -> Checked {
        let offsetting = self.exchange.has_reached(Stage::Imbalance);
        let location = match (stated.time_in_force, stated.stop) {
            (TimeInForce::Closing, _) => Location::OnClose { counted: false, offsetting },
            (_, Some(_)) => Location::Stop { triggered: false },
            (_, None) => Location::Incoming,
        };
        let expiry = match stated.time_in_force {
            TimeInForce::GoodTillCancelled => self.expiry_range().map(|(_, latest)| latest),
            TimeInForce::GoodTillDate(date) => Some(date),
            _ => None,
        };
        let mut order = Order {
            id: OrderId(self.exchange.orders_numbered + 1),
            stated,
            location,
            lots: Quantity::ZERO,
            odd: Quantity::ZERO,
            shown: Quantity::ZERO,
            filled: Quantity::ZERO,
            priority: 0,
            working: None,
            entered_book: self.exchange.now,
            expiry,
            published: Quantity::ZERO,
            display_id: DisplayId(0),
        };
        order.set_open(stated.quantity, self.book.board_lot);
        self.check_order(&order)?;

        // Only an accepted order uses up its number.
        self.exchange.orders_numbered += 1;
        self.exchange.emit(EventKind::Accepted { id: order.id, order: stated });
        self.book.orders.push(order);
        match location {
            Location::Incoming => self.come_in(order.id),
            _ => self.give_new_priority(order.id),
        }
        self.reevaluate();
        Ok(())
    }

    /// CM-9: the earliest entered of the triggered stops comes in. False if there is none.
    pub fn fire_stop(&mut self) -> bool {
        let is_triggered = |order: &&Order| order.location == Location::Stop { triggered: true };
        let Some(&order) = self.book.open_orders().find(is_triggered) else { return false };
        self.exchange.emit(EventKind::Triggered { order: order.reference() });
        // LL-2: a stop's resting time starts when it fires.
        self.order_mut(order.id).entered_book = self.exchange.now;
        // It was accepted long ago, so what would have rejected it cancels it.
        match self.check_against_book(&order) {
            Ok(()) => self.come_in(order.id),
            Err(PostOnlyWouldTrade) => self.cancel(order.id, CancelReason::PostOnly),
            Err(_) => self.cancel(order.id, CancelReason::NoMarket),
        }
        true
    }

    pub fn come_in(&mut self, id: OrderId) {
        self.lift(id);
        self.give_new_priority(id);
        if !self.book.is_matching() {
            return self.rest(id);
        }
        // DK-7: an amended order has just left the book, which may have moved the NBBO.
        self.reprice_dark();
        // ODD-2: the odd part fills at the quote that stood before the board lots traded.
        let on_arrival = self.odd_lot_quotes();
        let order = self.order(id);
        if let Some(cap) = self.cap(order.side).filter(|&cap| order.beats(cap)) {
            self.set_limit(id, cap, RepriceReason::TickLimit);
        }
        let last_fill = self.take_board_lots(self.order(id));
        self.refill_icebergs();
        self.fill_incoming_odd_part(id, on_arrival);

        // `order` was copied before the cap, so a market order can still be told by its limit.
        let visible_market = order.limit == Limit::Market && !order.is_dark();
        match order.time_in_force {
            TimeInForce::FillOrKill => self.cancel(id, CancelReason::FillOrKill),
            TimeInForce::ImmediateOrCancel => self.cancel(id, CancelReason::ImmediateOrCancel),
            _ if order.bypass => self.cancel(id, CancelReason::Bypass),
            _ if visible_market => self.price_market_remainder(self.order(id), last_fill),
            _ => {}
        }
        self.protect_away_quote(self.order(id));
        self.rest(id);
    }

    /// CM-4: the furthest that a limit may reach now.
    pub fn cap(&self, side: Side) -> Option<Price> {
        let quote = side.far(self.book.local()).or(side.far(self.book.away))?;
        let distance = match self.book.listing.terms.tick_limit {
            TickLimit::Standard => band(&self.parameters().tick_limits, quote),
            TickLimit::Fixed(distance) => distance,
            TickLimit::Unlimited => return None,
        };
        let cap = self.ticks().nearest_back(side, side.forward(quote, distance));
        cap.filter(|_| self.book.is_continuous())
    }

    /// The worst price at which an incoming order trades board lots; `None` if it trades none.
    pub fn reach(&self, order: &Order) -> Option<Price> {
        let side = order.side;
        if order.is_unlit() && !self.book.is_continuous() {
            return None;
        }
        // DK-1: a dark order never trades through the away quote, whatever its protection.
        let away = side.far(self.book.away).filter(|_| order.is_dark());
        let limit = side.at_most(order.bound(), away.or(self.protected_price(order)));
        let limit = self.pegged_price(order, limit)?;
        // DK-9: one that seeks dark liquidity stops at the quote, or inside it.
        match order.seek_dark.zip(side.far(self.book.nbbo())) {
            Some((SeekDark::Inside, far)) => Some(side.at_most(limit, self.inside(side, far)?)),
            Some((SeekDark::AtQuote, far)) => Some(side.at_most(limit, far)),
            None => Some(limit),
        }
    }

    /// Makes an incoming order's pass, and returns the price of its last fill.
    fn take_board_lots(&mut self, order: Order) -> Option<Price> {
        // CM-7: a post-only order takes no dark volume either.
        let reach = self.reach(&order).filter(|_| !order.post_only)?;
        // CM-3 and DK-9 each confine an order to one tier.
        let tiers: &[Tier] = match (order.bypass, order.seek_dark) {
            (true, _) => &[Tier::Displayed],
            (_, Some(_)) => &[Tier::Dark],
            _ => &[Tier::Displayed, Tier::Reserve, Tier::Dark],
        };
        self.make_pass(order, reach, tiers)
    }

    /// CM-5, for a visible order: it stays at the cap only if displayed volume lies beyond that.
    fn price_market_remainder(&mut self, order: Order, last_fill: Option<Price>) {
        let beyond_cap = |o: &Order| !o.shown.is_zero() && !order.reaches(o.bound());
        let volume_beyond = self.book.resting(order.side.opposite()).any(beyond_cap);
        match last_fill.and_then(|price| self.ticks().round_back(order.side, price)) {
            None => self.cancel(order.id, CancelReason::NoMarket),
            Some(_) if volume_beyond || order.open().is_zero() => {}
            Some(price) => self.set_limit(order.id, price, RepriceReason::MarketRemainder),
        }
    }

    /// CM-8: the away price that an order may neither trade through nor lock.
    pub fn protected_price(&self, order: &Order) -> Option<Price> {
        let applies = order.protection != Protection::DirectedAction && self.book.is_continuous();
        order.side.far(self.book.away).filter(|_| applies)
    }

    /// CM-8, for a visible remainder. DK-1 holds a dark one back.
    fn protect_away_quote(&mut self, order: Order) {
        let locks = |&away: &Price| order.reaches(away) && !order.is_dark();
        let Some(away) = self.protected_price(&order).filter(locks) else { return };
        let reprices = order.protection == Protection::Reprice && !order.open().is_zero();
        match self.ticks().one_back(order.side, away).filter(|_| reprices) {
            Some(inside) => self.set_limit(order.id, inside, RepriceReason::OrderProtection),
            None => self.cancel(order.id, CancelReason::OrderProtection),
        }
    }

    /// Takes an order out of the book.
    pub fn lift(&mut self, id: OrderId) {
        self.order_mut(id).location = Location::Incoming;
        self.order_mut(id).shown = Quantity::ZERO;
        self.publish(id);
    }

    /// Puts an order in the book, with a new slice if it is visible and has none.
    pub fn rest(&mut self, id: OrderId) {
        self.order_mut(id).location = Location::Book;
        let order = self.order(id);
        if order.needs_slice() {
            let quantity = self.next_slice(&order);
            self.order_mut(id).shown = quantity;
            if order.display.is_some() {
                self.exchange.emit(EventKind::Sliced { order: order.reference(), quantity });
            }
        }
        self.publish(id);
    }

    /// ICE-1 and ICE-2: an iceberg's next slice, or all the board lots of another visible order.
    pub fn next_slice(&mut self, order: &Order) -> Quantity {
        let Some(display) = order.display else { return order.lots };
        let (lot, range) = (self.book.board_lot.0, order.display_range.unwrap_or_default());
        // Both bounds are rounded inwards, and held between one board lot and what remains.
        let high = ((display + range).0 / lot).clamp(1, order.lots.0 / lot);
        let low = display.saturating_sub(range).0.div_ceil(lot).clamp(1, high);
        // An order with no range must not use up a draw.
        let draw = |_| self.exchange.draws.between(DrawStream::Slices, low, high);
        Quantity(order.display_range.map_or(high, draw) * lot)
    }

    /// ICE-1: used-up slices refill in their former order, at the back of their queues.
    pub fn refill_icebergs(&mut self) {
        for order in self.book.by_time(Order::needs_slice) {
            self.give_new_priority(order.id);
            self.rest(order.id);
        }
    }
}
