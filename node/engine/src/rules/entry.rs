//! An incoming order: what it takes, and what becomes of its remainder (CM-3 to CM-5, CM-7, CM-8).

use super::{Matcher, Output, Verdict, require};
use crate::book::Book;
use crate::collections::Slot;
use crate::engine::Engine;
use crate::state::{Order, Place, Shares, Terms, Wiring, next_number};
use crate::{
    CancelReason, DisplayId, Event, EventKind, Limit, NewOrder, OrderId, Price, Protection,
    Quantity, Quote, RejectReason, RepriceReason, TimeInForce,
};

impl Engine {
    #[inline(never)]
    pub(crate) fn enter(&mut self, new: &NewOrder, events: &mut Vec<Event>) -> Verdict {
        if new.has_instructions() {
            return self.enter_with_instructions(new, events);
        }
        self.check_and_enter(new, None, events)
    }

    #[inline(never)]
    fn enter_with_instructions(&mut self, new: &NewOrder, events: &mut Vec<Event>) -> Verdict {
        self.check_and_enter(new, Some(&new.terms(self.state.now)), events)
    }

    /// This is compiled twice, so that an order without terms pays for none of them.
    #[inline(always)]
    fn check_and_enter(
        &mut self,
        new: &NewOrder,
        terms: Option<&Terms>,
        events: &mut Vec<Event>,
    ) -> Verdict {
        let state = &mut self.state;
        let broker = state.brokers.recall(&new.broker);
        let member = broker.map(|broker| &state.brokers[broker]);
        require(member.is_none_or(|member| !member.suspended), RejectReason::BrokerSuspended)?;
        let symbol = self.books.recall(&new.symbol).ok_or(RejectReason::UnknownSymbol)?;
        let name_hash = state.brokers.name_hash(&new.client_id);
        if let Some(member) = member {
            let is_taken = member.has_order(&state.orders, name_hash, &new.client_id);
            require(!is_taken, RejectReason::DuplicateOrderId)?;
        }
        let book = &mut self.books[symbol];
        let size = book.split(new.quantity);
        book.validate(state, new, size, terms)?;

        let id = OrderId(next_number(&mut state.counters.order));
        let broker = broker.unwrap_or_else(|| state.brokers.intern(new.broker));
        let time_in_force = state.dated(new.time_in_force);
        let order = Order {
            id,
            client_id: new.client_id,
            broker,
            symbol,
            side: new.side,
            limit: new.limit.price(new.side),
            market: new.limit == Limit::Market,
            time_in_force,
            anonymous: new.anonymous,
            jitney: new.jitney,
            long_life: new.long_life,
            shares: Shares::new(new.quantity, Quantity::ZERO, size),
            place: Place::Nowhere,
            priority: 0,
            display_id: DisplayId(0),
            wiring: Wiring::default(),
        };
        let slot = state.admit(order, terms, name_hash);
        Output { now: &state.now, events }.emit(|| EventKind::Accepted { id, order: *new });
        let mut matcher = Matcher { book, state, scratch: &mut self.scratch, events };
        match terms {
            Some(terms) if terms.stop.is_some() => matcher.book_stop(slot),
            Some(_) if new.time_in_force == TimeInForce::Closing => matcher.book_on_close(slot),
            _ => matcher.arrive(slot),
        }
        matcher.conclude();
        Ok(())
    }
}

impl Book {
    /// Most orders are plain, and short of the other side. No rule below has a say in those.
    #[inline(always)]
    fn simply_rests(&self, order: &Order) -> bool {
        let &Order { side, limit, market, time_in_force, .. } = order;
        !(market || order.has_terms() || time_in_force.is_immediate())
            && order.size().odd.is_zero()
            && !self.may_meet(side, limit)
            && (self.visible[side.opposite()].best_price().is_some()
                || self.cap_quote(side).is_none_or(|quote| !side.reaches(limit, quote)))
    }
}

impl Matcher<'_> {
    /// Handles an order that is nowhere as an incoming order.
    #[inline(always)]
    pub(super) fn arrive(&mut self, slot: Slot) {
        let priority = next_number(&mut self.state.counters.priority);
        let mut edit = self.edit(slot);
        edit.order.priority = priority;
        if edit.book.simply_rests(&edit.order) {
            edit.display(edit.order.size().lots);
        } else if self.phase().is_matching() {
            self.reborrow().take_and_rest(slot);
        } else {
            self.reborrow().rest(slot);
        }
    }

    fn take_and_rest(&mut self, slot: Slot) {
        let (market, size) = (self.order(slot).market, self.order(slot).size());
        let local_on_arrival =
            if size.odd.is_zero() { Quote::default() } else { self.book.local() };
        let cap = self.apply_cap(slot);
        let last_fill = self.take_board_lots(slot);
        if !self.order(slot).size().odd.is_zero() {
            self.fill_incoming_odd_lot(slot, local_on_arrival);
        }
        if self.order(slot).open().is_zero() {
            return;
        }
        let priced = self.check_may_rest(slot).and_then(|()| {
            if market && self.terms(slot).kind.is_visible() {
                self.price_market_remainder(slot, cap, last_fill)?;
            }
            self.protect_remainder(slot)
        });
        match priced {
            Ok(()) => self.rest(slot),
            Err(reason) => self.cancel(slot, reason),
        }
    }

    /// Returns the cap, if it is now the order's limit.
    #[inline]
    fn apply_cap(&mut self, slot: Slot) -> Option<Price> {
        let &Order { side, limit, market, .. } = self.order(slot);
        let cap = match market {
            true => self.book.cap(self.state, side),
            false => self.book.cap_short_of(self.state, side, limit),
        }?;
        self.reprice(slot, cap, RepriceReason::TickLimit);
        Some(cap)
    }

    /// Returns the price of the last fill.
    #[inline]
    fn take_board_lots(&mut self, slot: Slot) -> Option<Price> {
        let (order @ &Order { side, limit, .. }, terms) = (self.order(slot), self.terms(slot));
        if !self.book.may_meet(side, limit) || order.size().lots.is_zero() || terms.post_only {
            return None;
        }
        let reach = self.book.reach(side, limit, terms)?;
        if self.plan(slot, reach) { self.execute(slot) } else { None }
    }

    /// Why the order may not rest, if it may not.
    #[inline]
    fn check_may_rest(&self, slot: Slot) -> Result<(), CancelReason> {
        match self.order(slot).time_in_force {
            TimeInForce::ImmediateOrCancel => Err(CancelReason::ImmediateOrCancel),
            TimeInForce::FillOrKill => Err(CancelReason::FillOrKill),
            _ if self.terms(slot).bypass => Err(CancelReason::Bypass),
            _ => Ok(()),
        }
    }

    /// CM-5: at the cap if displayed volume lies beyond it, else at the last fill.
    fn price_market_remainder(
        &mut self,
        slot: Slot,
        cap: Option<Price>,
        last_fill: Option<Price>,
    ) -> Result<(), CancelReason> {
        let side = self.order(slot).side;
        let last_fill = last_fill.ok_or(CancelReason::NoMarket)?;
        let worst = self.book.visible[side.opposite()].worst_price();
        if cap.zip(worst).is_some_and(|(cap, worst)| !side.reaches(cap, worst)) {
            return Ok(());
        }
        let limit = self.book.ticks.round_back(side, last_fill);
        if !limit.is_in_range() {
            return Err(CancelReason::NoMarket);
        }
        if cap != Some(limit) {
            self.reprice(slot, limit, RepriceReason::MarketRemainder);
        }
        Ok(())
    }

    /// CM-8. A dark remainder locks nothing, since DK-1 holds it back.
    #[inline]
    fn protect_remainder(&mut self, slot: Slot) -> Result<(), CancelReason> {
        let (&Order { side, limit, .. }, terms) = (self.order(slot), self.terms(slot));
        let away = self.book.protected_price(side, terms).filter(|_| terms.kind.is_visible());
        let Some(away) = away.filter(|&away| side.reaches(limit, away)) else { return Ok(()) };
        let inside = self.book.ticks.behind(side, away);
        if terms.protection == Protection::Cancel || !inside.is_in_range() {
            return Err(CancelReason::OrderProtection);
        }
        self.reprice(slot, inside, RepriceReason::OrderProtection);
        Ok(())
    }
}
