//! The rule book, a subject to a file.
//!
//! `exchange` takes each command to its rule. An order goes through `validation` and `entry`. There
//! `allocation` plans what it takes, without changing anything, and `trades` carries the plan out.
//! `reevaluation` then lets the rest of the book react. `edit` holds the few operations through
//! which every order changes, and `reasons` tells an observer why each fill goes where it does.

mod allocation;
mod amendments;
mod calls;
mod closing;
mod crosses;
mod dark;
mod day;
mod edit;
mod entry;
mod exchange;
mod icebergs;
mod invariants;
mod long_life;
mod minimum_fill;
mod odd_lots;
mod opening;
mod operator;
mod postponing;
mod price_limits;
mod reasons;
mod reevaluation;
mod requests;
mod self_trade;
mod special_session;
mod stops;
mod trades;
mod validation;
mod work;

pub(crate) use dark::DarkView;
pub use dark::{DarkPrice, QuoteBounds};
pub(crate) use exchange::Exchange;

// Every rule is a method of the same few types, so the files here share these imports.
use self::allocation::Action;
use self::dark::{Frontiers, TakerSearch};
use crate::book::{Book, Dirty};
use crate::collections::Slot;
use crate::model::*;
use crate::observer::Observer;
use crate::state::*;

/// Applies the rules to one symbol.
pub(crate) struct Matcher<'a> {
    pub book: &'a mut Book,
    pub state: &'a mut State,
    pub scratch: &'a mut Scratch,
    pub events: &'a mut Vec<Event>,
}

/// What is no part of the state: the observer, and lists that last no longer than a command, kept so
/// that their memory is reused.
#[derive(Default)]
pub(crate) struct Scratch {
    pub observer: Option<Box<dyn Observer>>,
    /// What the present taker is about to do.
    plan: Vec<Action>,
    /// Icebergs whose slice is used up, until they refill.
    spent: Vec<Slot>,
    /// Booked odd lots that are about to fill, and their prices.
    odd_lots: Vec<(Slot, Price)>,
    frontiers: Frontiers,
    dark_takers: TakerSearch,
}

/// Whether a request may go ahead.
pub(crate) type Verdict<T = ()> = Result<T, RejectReason>;

/// One guard of a check.
fn require(holds: bool, otherwise: RejectReason) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Where events go, and their time.
struct Output<'a> {
    now: &'a Timestamp,
    events: &'a mut Vec<Event>,
}

impl Output<'_> {
    /// Room is found first, so that the event is written in place and not copied there.
    #[inline(always)]
    fn emit(&mut self, kind: impl FnOnce() -> EventKind) {
        // A loop, unlike an `if`, proves to the compiler that the push below has room.
        while self.events.len() == self.events.capacity() {
            make_room(self.events);
        }
        self.events.push(Event { time: *self.now, begins_step: false, kind: kind() });
    }

    /// Tells a broker that its request was refused.
    #[cold]
    fn reject(&mut self, name: (&Broker, &ClientOrderId), request: Request, reason: RejectReason) {
        let (&broker, &client_id) = name;
        self.emit(|| EventKind::Rejected { broker, client_id, request, reason });
    }
}

#[cold]
fn make_room(events: &mut Vec<Event>) {
    events.reserve(1);
}

impl Matcher<'_> {
    /// A copy to pass to a function that is not inlined, so that the original can stay in registers.
    fn reborrow(&mut self) -> Matcher<'_> {
        Matcher { book: self.book, state: self.state, scratch: self.scratch, events: self.events }
    }

    fn output(&mut self) -> Output<'_> {
        Output { now: &self.state.now, events: self.events }
    }

    fn emit(&mut self, kind: EventKind) {
        self.output().emit(|| kind);
    }

    fn order(&self, slot: Slot) -> &Order {
        &self.state.orders[slot]
    }

    #[inline(always)]
    fn terms(&self, slot: Slot) -> &Terms {
        self.state.orders.terms(self.order(slot))
    }

    fn order_ref(&self, slot: Slot) -> OrderRef {
        self.state.brokers.order_ref(self.order(slot), self.book.status.symbol)
    }

    fn phase(&self) -> Phase {
        self.book.status.phase
    }

    fn set_phase(&mut self, phase: Phase) {
        if self.phase() == phase {
            return;
        }
        self.book.status.phase = phase;
        // Odd lots and dark orders sit some phases out, so all must be looked at again.
        self.book.dirty = Dirty::ALL;
        // A halt then announces its price afresh, even if it is the morning's (OP-1).
        if !phase.awaits_opening() {
            self.book.status.today.indicative = None;
        }
        if phase == Phase::Closed {
            self.book.forget_gathered();
        }
        self.emit(EventKind::PhaseChanged { symbol: self.book.status.symbol, phase });
    }
}
