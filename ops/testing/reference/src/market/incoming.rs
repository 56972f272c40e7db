//! The life of an incoming order: its cap, its pass through the book, and what is done with the
//! remainder. New orders, amendments to a new price and fired stops all come this way.

use super::*;

impl Market<'_> {
    pub fn enter(&mut self, stated: NewOrder) -> Checked {
        self.check_order(&stated)?;
        let id = self.exchange.next_id();
        self.emit(EventKind::Accepted { id, order: stated });
        let location = if stated.time_in_force == TimeInForce::Closing {
            let offsetting = self.exchange.has_reached(Stage::Imbalance);
            Location::OnClose { counted: false, offsetting }
        } else if stated.stop.is_some() {
            Location::Stop { triggered: false }
        } else {
            Location::Incoming
        };
        let mut order = Order {
            id,
            stated,
            side: stated.side,
            limit: stated.limit,
            location,
            lots: Quantity::ZERO,
            odd: Quantity::ZERO,
            shown: Quantity::ZERO,
            filled: Quantity::ZERO,
            priority: 0,
            working: None,
            entered_book: self.exchange.now,
            expiry: self.expiry(stated.time_in_force),
            published: None,
        };
        order.split(stated.quantity, self.book.board_lot);
        self.book.orders.push(order);
        match location {
            Location::Incoming => self.come_in(id),
            Location::Stop { .. } => self.trigger_stops(),
            _ => self.give_new_priority(id),
        }
        self.reevaluate();
        Ok(())
    }

    /// CM-9: the earliest entered of the triggered stops comes in. False if there is none.
    pub fn fire_one_stop(&mut self) -> bool {
        let triggered =
            self.book.by_entry(|order| order.location == Location::Stop { triggered: true });
        let Some(&id) = triggered.first() else { return false };
        let order = self.book.order(id);
        self.emit(EventKind::Triggered { order: order.reference() });
        self.book.order_mut(id).entered_book = self.exchange.now;
        // It was accepted long ago, so what would have rejected it cancels it.
        let as_it_stands = NewOrder { limit: order.limit, ..order.stated };
        match self.check_against_book(&as_it_stands, order.open()) {
            Ok(()) => self.come_in(id),
            Err(PostOnlyWouldTrade) => self.cancel(id, CancelReason::PostOnly),
            Err(_) => self.cancel(id, CancelReason::NoMarket),
        }
        true
    }

    pub fn come_in(&mut self, id: OrderId) {
        self.lift(id);
        self.give_new_priority(id);
        if !self.book.is_matching() {
            return self.rest(id);
        }
        self.reprice_dark();
        // ODD-2: the odd part is priced by the quote as it was before the board lots traded.
        let on_arrival = self.odd_lot_quotes();
        let order = self.book.order(id);
        if let Some(cap) = self.cap(order.side)
            && (order.limit == Limit::Market || order.side.beats(order.bound(), cap))
        {
            self.set_limit(id, cap, RepriceReason::TickLimit);
        }
        let last_fill = self.take_board_lots(id);
        self.refill_icebergs();
        self.fill_incoming_odd_part(id, on_arrival);

        match order.stated.time_in_force {
            TimeInForce::FillOrKill => self.cancel(id, CancelReason::FillOrKill),
            TimeInForce::ImmediateOrCancel => self.cancel(id, CancelReason::ImmediateOrCancel),
            _ if order.stated.bypass => self.cancel(id, CancelReason::Bypass),
            _ if order.limit == Limit::Market && !order.is_dark() => {
                self.price_market_remainder(id, last_fill);
            }
            _ => {}
        }
        self.protect_away_quote(id);
        self.rest(id);
    }

    /// Takes an order out of the book.
    pub fn lift(&mut self, id: OrderId) {
        let order = self.book.order_mut(id);
        order.location = Location::Incoming;
        order.shown = Quantity::ZERO;
        self.publish(id);
    }

    fn rest(&mut self, id: OrderId) {
        self.book.order_mut(id).location = Location::Book;
        if self.book.order(id).needs_slice() {
            self.show_new_slice(id);
        }
        self.publish(id);
    }

    /// CM-4: the furthest that a limit may reach now.
    pub fn cap(&self, side: Side) -> Option<Price> {
        if self.book.phase != Phase::Continuous {
            return None;
        }
        let quote = side.opposite().of(self.book.local()).or(side.opposite().of(self.book.away))?;
        let distance = match self.book.listing.terms.tick_limit {
            TickLimit::Standard => band(&self.parameters().tick_limits, quote),
            TickLimit::Fixed(distance) => distance,
            TickLimit::Unlimited => return None,
        };
        self.ticks().nearest_back(side, side.forward(quote, distance))
    }

    /// The worst price at which an incoming order trades board lots; `None` if it trades none.
    fn reach(&self, order: &NewOrder, limit: Limit) -> Option<Price> {
        let side = order.side;
        let mut reach = side.at_most(side.bound(limit), self.protected_price(order));
        if is_unlit(order) && self.book.phase != Phase::Continuous {
            return None;
        }
        if is_dark(order) {
            // DK-1.
            reach = side.at_most(reach, side.opposite().of(self.book.away));
        }
        if order.peg.is_some() {
            reach = self.pegged_price(order, reach)?;
        }
        match order.seek_dark {
            Some(option) => self.seek_dark_reach(side, option, reach),
            None => Some(reach),
        }
    }

    /// CM-7.
    pub fn could_take_displayed(&self, order: &NewOrder) -> bool {
        let best = order.side.opposite().of(self.book.local());
        let meeting = self.reach(order, order.limit).zip(best);
        self.book.is_matching()
            && order.seek_dark.is_none()
            && meeting.is_some_and(|(reach, best)| order.side.reaches(reach, best))
    }

    /// Makes an incoming order's pass, and returns the price of its last fill.
    fn take_board_lots(&mut self, id: OrderId) -> Option<Price> {
        let order = self.book.order(id);
        let reach = self.reach(&order.stated, order.limit).filter(|_| !order.stated.post_only)?;
        let tiers: &[Tier] = if order.stated.bypass {
            &[Tier::Displayed]
        } else if order.stated.seek_dark.is_some() {
            &[Tier::Dark]
        } else {
            &[Tier::Displayed, Tier::Reserve, Tier::Dark]
        };
        self.make_pass(Pass { taker: id, reach, tiers, guarantee: self.guarantee(&order) })
    }

    /// CM-5, for a visible order.
    fn price_market_remainder(&mut self, id: OrderId, last_fill: Option<Price>) {
        let order = self.book.order(id);
        let beyond_cap = |o: &Order| !o.shown.is_zero() && !order.reaches(o.bound());
        let volume_beyond = self.book.resting(order.side.opposite()).any(beyond_cap);
        match last_fill.and_then(|price| self.ticks().round_back(order.side, price)) {
            _ if order.open().is_zero() => {}
            None => self.cancel(id, CancelReason::NoMarket),
            Some(_) if volume_beyond => {}
            Some(price) => self.set_limit(id, price, RepriceReason::MarketRemainder),
        }
    }

    /// CM-8: the away price that an order may neither trade through nor lock.
    pub fn protected_price(&self, order: &NewOrder) -> Option<Price> {
        let applies =
            order.protection != Protection::DirectedAction && self.book.phase == Phase::Continuous;
        order.side.opposite().of(self.book.away).filter(|_| applies)
    }

    /// CM-8, for a visible remainder. DK-1 holds a dark one back.
    fn protect_away_quote(&mut self, id: OrderId) {
        let order = self.book.order(id);
        let locked = self.protected_price(&order.stated).filter(|&away| order.reaches(away));
        let Some(away) = locked.filter(|_| !order.is_dark() && !order.open().is_zero()) else {
            return;
        };
        match (order.stated.protection, self.ticks().one_back(order.side, away)) {
            (Protection::Reprice, Some(inside)) => {
                self.set_limit(id, inside, RepriceReason::OrderProtection);
            }
            _ => self.cancel(id, CancelReason::OrderProtection),
        }
    }
}
