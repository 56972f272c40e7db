//! Requests about open orders: cancels, amendments and mass cancels, on arrival and once held.

use super::{Matcher, Verdict, require};
use crate::book::Book;
use crate::collections::Slot;
use crate::engine::Engine;
use crate::state::{Change, Order, Place, Size, State, Task};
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
    pub(crate) fn mass_cancel(
        &mut self,
        mass: &MassCancel,
        events: &mut Vec<Event>,
    ) -> Verdict<Outcome> {
        let only = mass.symbol.map(|symbol| self.symbol_id(symbol)).transpose()?;
        Ok(self.cancel_many(Task::MassCancel(mass.broker, mass.side), only, events))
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
    /// One of a mass cancel's single cancels.
    pub(super) fn cancel_among_many(&mut self, slot: Slot, broker: Broker) {
        let change = Change::Cancel(Cancel { broker, client_id: self.order(slot).client_id });
        if let Err(reason) = self.request(slot, &change) {
            self.refuse(&change, reason);
        }
        self.settle();
    }

    #[inline(always)]
    fn request(&mut self, slot: Slot, change: &Change) -> Verdict<Outcome> {
        if let Change::Amend(amend) = change {
            let is_empty = amend.quantity.or(amend.display).is_none() && amend.limit.is_none();
            require(!is_empty, RejectReason::EmptyAmendment)?;
        }
        if self.order(slot).long_life && self.hold(slot, change)? {
            if let Change::Cancel(_) = change {
                self.state.brokers.holdings.hold_cancel(&self.state.orders[slot], slot);
            }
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
