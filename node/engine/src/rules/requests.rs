//! Requests about open orders: cancels, amendments and mass cancels, on arrival and once held.

use super::*;

impl State {
    /// The order that a request is about.
    #[inline(always)]
    fn named_order(&mut self, broker: &Broker, client_id: &ClientOrderId) -> Option<Slot> {
        let hash = self.brokers.name_hash(client_id);
        let broker = self.brokers.find_cached(broker)?;
        self.brokers[broker].order(&self.orders, hash, client_id)
    }
}

impl Exchange<'_> {
    #[inline(never)]
    pub(super) fn cancel(&mut self, cancel: &Cancel) -> Verdict<Outcome> {
        let slot = self.state.named_order(&cancel.broker, &cancel.client_id);
        if let Some(slot) = slot {
            let mut matcher = self.matcher(self.state.orders[slot].symbol);
            let edit = matcher.edit(slot);
            if edit.book.simply_cancels(&edit.order) {
                edit.cancel_down_to(Size::default(), CancelReason::Requested);
                matcher.finish_step();
                return Ok(Outcome::Accepted);
            }
        }
        self.change(slot, &Change::Cancel(*cancel))
    }

    #[inline(never)]
    pub(super) fn amend(&mut self, amend: &Amend) -> Verdict<Outcome> {
        let slot = self.state.named_order(&amend.broker, &amend.client_id);
        self.change(slot, &Change::Amend(*amend))
    }

    #[inline(never)]
    fn change(&mut self, slot: Option<Slot>, change: &Change) -> Verdict<Outcome> {
        let verdict = slot.ok_or(RejectReason::UnknownOrder).and_then(|slot| {
            let mut matcher = self.matcher(self.state.orders[slot].symbol);
            matcher.request(slot, change).inspect(|_| matcher.finish_step())
        });
        verdict.inspect_err(|&it| self.output().reject(change.order(), change.request(), it))
    }

    #[inline(never)]
    pub(super) fn mass_cancel(&mut self, mass: &MassCancel) -> Verdict<Outcome> {
        let only = mass.symbol.map(|symbol| self.symbol_id(symbol)).transpose()?;
        Ok(self.cancel_many(Task::MassCancel(mass.broker, mass.side), only))
    }
}

impl Book {
    /// Most cancels are of visible orders in continuous trading, which nothing holds or refuses.
    fn simply_cancels(&self, order: &Order) -> bool {
        self.status.phase == Phase::Continuous
            && order.location == Location::Visible
            && !order.long_life
    }
}

impl Matcher<'_> {
    /// One of a mass cancel's single cancels.
    pub(super) fn cancel_among_many(&mut self, slot: Slot, broker: Broker) {
        let change = Change::Cancel(Cancel { broker, client_id: self.order(slot).client_id });
        if let Err(reason) = self.request(slot, &change) {
            self.refuse(&change, reason);
        }
        // The book reacts after each, so a later order of the broker can trade before its turn.
        self.reevaluate();
    }

    fn request(&mut self, slot: Slot, change: &Change) -> Verdict<Outcome> {
        if let Change::Amend(amend) = change {
            let is_empty = amend.quantity.or(amend.display).is_none() && amend.limit.is_none();
            require(!is_empty, RejectReason::EmptyAmendment)?;
        }
        // LL-4: a held amendment is checked when it applies, so that is left to `carry_out`.
        if self.order(slot).long_life && self.hold(slot, change)? {
            // A further mass cancel then passes the order over without visiting it.
            if let Change::Cancel(_) = change {
                self.state.brokers.entry_lists.hold_cancel(&mut self.state.orders.find(slot));
            }
            return Ok(Outcome::Pending);
        }
        self.carry_out(slot, change).map(|()| Outcome::Accepted)
    }

    pub(super) fn carry_out(&mut self, slot: Slot, change: &Change) -> Verdict {
        if let Change::Amend(amend) = change {
            return self.amend(slot, amend);
        }
        if self.order(slot).time_in_force == TimeInForce::Closing {
            self.check_cancel_on_close(slot)?;
        } else {
            // MOC-6: an extension freezes the continuous book, against cancels too.
            require(self.phase() != Phase::Extension, RejectReason::BookFrozen)?;
        }
        self.cancel(slot, CancelReason::Requested);
        Ok(())
    }

    pub(super) fn refuse(&mut self, change: &Change, reason: RejectReason) {
        self.output().reject(change.order(), change.request(), reason);
    }
}
