//! Requests about open orders: cancels, amendments and mass cancels, on arrival and once held.

use super::{Matcher, Verdict, require};
use crate::book::Book;
use crate::collections::Slot;
use crate::engine::Engine;
use crate::state::{Change, Order, Place, Size, State, SymbolId};
use crate::{
    Amend, Broker, Cancel, CancelReason, ClientOrderId, Event, EventKind, MassCancel, Outcome,
    Phase, RejectReason, Request, TimeInForce,
};

impl State {
    /// The order that a request is about.
    #[inline(always)]
    fn named_order(&mut self, broker: &Broker, client_id: &ClientOrderId) -> Option<Slot> {
        let hash = self.brokers.name_hash(client_id);
        let broker = self.brokers.recall(broker)?;
        self.brokers[broker].order(&self.orders, hash, client_id)
    }

    /// Tells a broker that its request was refused.
    #[cold]
    pub(crate) fn reject(
        &self,
        (&broker, &client_id): (&Broker, &ClientOrderId),
        request: Request,
        reason: RejectReason,
        events: &mut Vec<Event>,
    ) -> Outcome {
        events.push(self.event(EventKind::Rejected { broker, client_id, request, reason }));
        Outcome::Rejected(reason)
    }
}

impl Engine {
    #[inline(never)]
    pub(crate) fn cancel(&mut self, cancel: &Cancel, events: &mut Vec<Event>) -> Outcome {
        let slot = self.state.named_order(&cancel.broker, &cancel.client_id);
        if let Some(slot) = slot {
            let mut matcher = self.matcher(self.state.orders[slot].symbol, events);
            let edit = matcher.edit(slot);
            if edit.book.simply_cancels(&edit.order) {
                edit.cancel_down_to(Size::default(), CancelReason::Requested);
                matcher.conclude();
                return Outcome::Accepted;
            }
        }
        self.change(slot, &Change::Cancel(*cancel), events)
    }

    #[inline(never)]
    pub(crate) fn amend(&mut self, amend: &Amend, events: &mut Vec<Event>) -> Outcome {
        let slot = self.state.named_order(&amend.broker, &amend.client_id);
        self.change(slot, &Change::Amend(*amend), events)
    }

    #[inline(never)]
    fn change(&mut self, slot: Option<Slot>, change: &Change, events: &mut Vec<Event>) -> Outcome {
        let Some(slot) = slot else {
            let reason = RejectReason::UnknownOrder;
            return self.state.reject(change.order(), change.request(), reason, events);
        };
        let mut matcher = self.matcher(self.state.orders[slot].symbol, events);
        match matcher.request(slot, change) {
            Ok(outcome) => {
                matcher.conclude();
                outcome
            }
            Err(reason) => matcher.refuse(change, reason),
        }
    }

    #[inline(never)]
    pub(crate) fn mass_cancel(&mut self, mass: &MassCancel, events: &mut Vec<Event>) -> Verdict {
        let only = mass.symbol.map(|symbol| self.symbol_id(symbol)).transpose()?;
        let Some(broker) = self.state.brokers.find(&mass.broker) else { return Ok(()) };
        let mut touched = Vec::new();
        for slot in self.state.brokers[broker].orders(&self.state.orders) {
            let order = &self.state.orders[slot];
            let (symbol, client_id) = (order.symbol, order.client_id);
            // What an earlier cancel set off may have filled it.
            let is_wanted = !order.open().is_zero()
                && only.is_none_or(|only| only == symbol)
                && mass.side.is_none_or(|side| side == order.side);
            let mut matcher = self.matcher(symbol, events);
            if is_wanted && !matcher.cancel_waits(slot) {
                let change = Change::Cancel(Cancel { broker: mass.broker, client_id });
                if let Err(reason) = matcher.request(slot, &change) {
                    matcher.refuse(&change, reason);
                }
                matcher.settle();
                touched.push(symbol);
            }
        }
        self.conclude_all(touched, events);
        Ok(())
    }

    /// Concludes a command that has changed these symbols, in the order listed.
    pub(super) fn conclude_all(&mut self, mut symbols: Vec<SymbolId>, events: &mut Vec<Event>) {
        symbols.sort_unstable_by_key(|&symbol| self.books[symbol].listing_number);
        symbols.dedup();
        for symbol in symbols {
            self.matcher(symbol, events).conclude();
        }
    }
}

impl Book {
    /// Most cancels are of visible orders in continuous trading, which nothing holds or refuses.
    #[inline(always)]
    fn simply_cancels(&self, order: &Order) -> bool {
        self.status.phase == Phase::Continuous && order.place == Place::Visible && !order.long_life
    }
}

impl Matcher<'_> {
    #[inline(always)]
    fn request(&mut self, slot: Slot, change: &Change) -> Verdict<Outcome> {
        if let Change::Amend(amend) = change {
            let is_empty = amend.quantity.or(amend.display).is_none() && amend.limit.is_none();
            require(!is_empty, RejectReason::EmptyAmendment)?;
        }
        if self.order(slot).long_life && self.hold(slot, change)? {
            return Ok(Outcome::Pending);
        }
        self.carry_out(slot, change).map(|()| Outcome::Accepted)
    }

    #[inline(always)]
    pub(super) fn carry_out(&mut self, slot: Slot, change: &Change) -> Verdict {
        if let Change::Amend(amend) = change {
            return self.amend(slot, amend);
        }
        if self.order(slot).time_in_force == TimeInForce::Closing {
            self.check_cancel_on_close(slot)?;
        } else {
            require(self.phase() != Phase::Extension, RejectReason::BookFrozen)?;
        }
        self.cancel(slot, CancelReason::Requested);
        Ok(())
    }

    pub(super) fn refuse(&mut self, change: &Change, reason: RejectReason) -> Outcome {
        self.state.reject(change.order(), change.request(), reason, self.events)
    }
}
