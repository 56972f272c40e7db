//! An incoming order: what it takes, and what becomes of its remainder (CM-3 to CM-5, CM-7, CM-8).

use super::*;

/// Whether a remainder may rest, and why it is cancelled if not.
type Rests = Result<(), CancelReason>;

impl Exchange<'_> {
    #[inline(never)]
    pub(super) fn enter(&mut self, new: &NewOrder) -> Verdict {
        if new.has_instructions() {
            return self.enter_with_instructions(new);
        }
        self.check_and_enter(new, None)
    }

    #[inline(never)]
    fn enter_with_instructions(&mut self, new: &NewOrder) -> Verdict {
        self.check_and_enter(new, Some(&new.terms(self.state.now)))
    }

    /// This is compiled twice, so that an order without terms pays for none of them.
    #[inline(always)]
    fn check_and_enter(&mut self, new: &NewOrder, terms: Option<&Terms>) -> Verdict {
        let Self { state, books, scratch, events } = self;
        let broker = state.brokers.find_cached(&new.broker);
        let known = broker.map(|broker| &state.brokers[broker]);
        require(known.is_none_or(|it| !it.suspended), RejectReason::BrokerSuspended)?;
        let symbol = books.find_cached(&new.symbol).ok_or(RejectReason::UnknownSymbol)?;
        let name_hash = state.brokers.name_hash(&new.client_id);
        let is_taken =
            known.is_some_and(|it| it.has_order(&state.orders, name_hash, &new.client_id));
        require(!is_taken, RejectReason::DuplicateOrderId)?;
        let book = &mut books[symbol];
        let size = book.split(new.quantity);
        book.validate(state, new, size, terms)?;

        // Nothing has changed so far, so a refused order uses up no number and leaves no broker
        // behind.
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
            location: Location::Unbooked,
            priority: 0,
            display_id: DisplayId(0),
            handles: Handles::default(),
        };
        let slot = state.admit(order, terms, name_hash);
        Output { now: &state.now, events }.emit(|| EventKind::Accepted { id, order: *new });
        let mut matcher = Matcher { book, state, scratch, events };
        match terms {
            Some(terms) if terms.stop.is_some() => matcher.book_stop(slot),
            Some(_) if new.time_in_force == TimeInForce::Closing => matcher.book_on_close(slot),
            _ => matcher.arrive(slot),
        }
        matcher.finish_step();
        Ok(())
    }
}

impl Book {
    /// Most orders are plain, and short of the other side. No rule below has a say in those.
    fn simply_rests(&self, order: &Order) -> bool {
        let &Order { side, limit, market, time_in_force, .. } = order;
        !(market || order.has_terms() || time_in_force.is_immediate())
            && order.size().odd.is_zero()
            && !self.may_meet(side, limit)
            // CM-4: with nothing displayed opposite, the away quote sets a cap that it may be
            // beyond.
            && (self.visible[side.opposite()].best_price().is_some()
                || self.cap_quote(side).is_none_or(|quote| !side.reaches(limit, quote)))
    }
}

impl Matcher<'_> {
    /// Handles an unbooked order as an incoming order.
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
        // ODD-2: the odd part gets the quote that stood before the board lots traded.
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
            // A dark market order rests at its cap, which it has as its limit already (CM-5).
            if market && self.terms(slot).kind.is_visible() {
                self.price_remainder(slot, cap, last_fill)?;
            }
            self.protect_remainder(slot)
        });
        match priced {
            Ok(()) => self.rest(slot),
            Err(reason) => return self.cancel(slot, reason),
        }
        let order = self.order(slot);
        let is_crossing = || self.book.visible[order.side.opposite()].reaches(order.limit);
        debug_assert!(!order.is_displayed() || !is_crossing(), "a remainder crosses the book");
    }

    /// Returns the cap, if it is now the order's limit.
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
    fn take_board_lots(&mut self, slot: Slot) -> Option<Price> {
        let (order @ &Order { side, limit, .. }, terms) = (self.order(slot), self.terms(slot));
        // CM-7: a post-only order takes nothing, not even dark volume.
        if !self.book.may_meet(side, limit) || order.size().lots.is_zero() || terms.post_only {
            return None;
        }
        let reach = self.book.reach(side, limit, terms)?;
        if self.plan(slot, reach) { self.execute(slot) } else { None }
    }

    /// Why the order may not rest, if it may not.
    fn check_may_rest(&self, slot: Slot) -> Rests {
        match self.order(slot).time_in_force {
            TimeInForce::ImmediateOrCancel => Err(CancelReason::ImmediateOrCancel),
            TimeInForce::FillOrKill => Err(CancelReason::FillOrKill),
            // CM-3: a bypass order never rests.
            _ if self.terms(slot).bypass => Err(CancelReason::Bypass),
            _ => Ok(()),
        }
    }

    /// CM-5: a market order rests at the cap if displayed volume lies beyond it, else at the last fill.
    fn price_remainder(&mut self, slot: Slot, cap: Option<Price>, last: Option<Price>) -> Rests {
        let side = self.order(slot).side;
        let last_fill = last.ok_or(CancelReason::NoMarket)?;
        let worst = self.book.visible[side.opposite()].worst_price();
        if cap.zip(worst).is_some_and(|(cap, worst)| !side.reaches(cap, worst)) {
            return Ok(());
        }
        // The last fill may have been at a midpoint.
        let limit = self.book.ticks.round_back(side, last_fill);
        if !limit.is_in_range() {
            return Err(CancelReason::NoMarket);
        }
        // The broker has been told the cap, and is not told the same limit twice.
        if cap != Some(limit) {
            self.reprice(slot, limit, RepriceReason::MarketRemainder);
        }
        Ok(())
    }

    /// CM-8. A dark remainder locks nothing, since DK-1 holds it back.
    fn protect_remainder(&mut self, slot: Slot) -> Rests {
        let (&Order { side, limit, .. }, terms) = (self.order(slot), self.terms(slot));
        let away = self.book.protected_price(side, terms).filter(|_| terms.kind.is_visible());
        let Some(away) = away.filter(|&away| side.reaches(limit, away)) else { return Ok(()) };
        let inside = self.book.ticks.behind(side, away);
        // At either end of the range there is no valid price to move back to.
        if terms.protection == Protection::Cancel || !inside.is_in_range() {
            return Err(CancelReason::OrderProtection);
        }
        self.reprice(slot, inside, RepriceReason::OrderProtection);
        Ok(())
    }
}
