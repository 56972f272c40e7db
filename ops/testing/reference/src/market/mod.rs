//! The rules within one symbol. This file has the few ways in which a book changes: a trade, a
//! cancellation, a new limit, a new phase. Each makes its own events, so the rules only decide.

mod amendments;
mod calls;
mod checks;
mod closing;
mod dark;
mod incoming;
mod long_life;
mod matching;
mod odd_lots;

use itertools::Itertools;
use tamarack_engine::RejectReason::*;
use tamarack_engine::*;

pub use self::checks::{Checked, reject_if, valid_quantity};
pub use self::long_life::{Change, Held};
use crate::book::{Book, Fill};
use crate::order::{Location, Order};
use crate::prices::*;

/// DAY-2: the instants of a trading day, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    PreOpen,
    Open,
    Imbalance,
    Close,
    ExtensionEnd,
    SpecialSession,
    End,
}

/// What all symbols share.
#[derive(Clone)]
pub struct Exchange {
    pub behaviour: Behaviour,
    pub now: Timestamp,
    pub rules: Rules,
    /// The day that is running, and its latest stage.
    pub day: Option<(TradingDay, Stage)>,
    pub draws: Draws,
    pub orders_numbered: u64,
    pub priorities_given: u64,
    /// In the order in which they were held.
    pub held: Vec<Held>,
    /// Those that the caller has yet to be handed.
    pub events: Vec<Event>,
    /// Whether the next event is the first of its command or timer.
    pub begins_step: bool,
}

impl Exchange {
    pub fn emit(&mut self, kind: EventKind) {
        let begins_step = std::mem::take(&mut self.begins_step);
        self.events.push(Event { time: self.now, begins_step, kind });
    }

    pub fn reject(&mut self, name: (Broker, ClientOrderId), request: Request, why: RejectReason) {
        self.emit(EventKind::Rejected { broker: name.0, client_id: name.1, request, reason: why });
    }

    /// Between days, every stage has been reached.
    pub fn has_reached(&self, stage: Stage) -> bool {
        self.day.is_none_or(|(_, latest)| latest >= stage)
    }
}

/// One symbol's book, with what it needs of the exchange. The rules are its methods.
pub struct Market<'a> {
    pub book: &'a mut Book,
    pub exchange: &'a mut Exchange,
}

impl Market<'_> {
    pub fn parameters(&self) -> &Parameters {
        &self.exchange.rules.parameters
    }

    pub fn switches(&self) -> Switches {
        self.exchange.rules.switches()
    }

    pub fn ticks(&self) -> Ticks {
        let own = self.book.listing.terms.tick;
        Ticks(self.parameters().ticks.map(|(from, tick)| (from, own.unwrap_or(tick))))
    }

    /// STS-1: the close, a half tick rounded up.
    fn special_session_price(&self) -> Option<Price> {
        let close = self.book.today.close.filter(|_| self.book.phase == Phase::SpecialSession)?;
        self.ticks().nearest_back(Side::Sell, close)
    }

    /// A copy of an order as it stands.
    fn order(&self, id: OrderId) -> Order {
        *self.book.orders.iter().find(|order| order.id == id).expect("it is in this book")
    }

    pub fn order_mut(&mut self, id: OrderId) -> &mut Order {
        self.book.orders.iter_mut().find(|order| order.id == id).expect("it is in this book")
    }

    fn give_new_priority(&mut self, id: OrderId) {
        self.exchange.priorities_given += 1;
        self.order_mut(id).priority = self.exchange.priorities_given;
    }

    pub fn enter_phase(&mut self, phase: Phase) {
        if self.book.phase != phase {
            self.book.phase = phase;
            self.exchange.emit(EventKind::PhaseChanged { symbol: self.book.symbol(), phase });
            // Dark orders have working prices in continuous trading only.
            self.reprice_dark();
        }
    }

    fn set_limit(&mut self, id: OrderId, limit: Price, reason: RepriceReason) {
        let order = self.order(id);
        if order.limit != Limit::At(limit) {
            self.order_mut(id).stated.limit = Limit::At(limit);
            self.exchange.emit(EventKind::Repriced { order: order.reference(), limit, reason });
        }
    }

    /// Takes a fill out of an order, and names the order as a party to it. Unless `tier` is the
    /// displayed one, the reserve goes first, which is also how a taker gives up its own shares.
    pub fn take_from(&mut self, id: OrderId, tier: Tier, quantity: Quantity) -> Party {
        let board_lot = self.book.board_lot;
        let order = self.order_mut(id);
        if tier == Tier::Displayed && order.is_in_book() {
            order.shown -= quantity;
        }
        order.set_open(order.open() - quantity, board_lot);
        order.filled += quantity;
        let NewOrder { broker, client_id, anonymous, .. } = order.stated;
        Party { broker, order: Some((id, client_id)), anonymous, open: order.open() }
    }

    /// Prints a trade between `first`, on `side`, and `second`. Outside calls and a cross's own
    /// sides, `first` is the taker.
    pub fn print(&mut self, fill: Fill, side: Side, first: Party, second: Party) {
        let Fill { quantity, price, tier, step, kind, suppressed } = fill;
        let [buy, sell] = side.pick([first, second], [second, first]);
        let two_way = matches!(kind, TradeKind::Opening | TradeKind::Closing | TradeKind::Cross(_));
        self.exchange.emit(EventKind::Trade(Trade {
            symbol: self.book.symbol(),
            quantity,
            price,
            buy,
            sell,
            taker: (!two_way).then_some(side),
            tier,
            step,
            kind,
            suppressed,
            sets_last_sale: fill.sets_last_sale(),
        }));
        self.book.today.fills.push((self.exchange.now, fill));
        // CM-9: every last sale counts, even one in the middle of a pass.
        self.trigger_stops();
        // The resting order's events come first, or the buyer's if there is no taker.
        for party in if two_way { [buy, sell] } else { [second, first] } {
            // A cross has a number too, but is not in the book.
            let in_book = |(id, _): &(OrderId, _)| self.book.orders.iter().any(|o| o.id == *id);
            if let Some((id, _)) = party.order.filter(in_book) {
                self.publish(id);
                self.reject_held_if_finished(id);
            }
        }
    }

    /// CM-9: a triggered stop stays triggered.
    fn trigger_stops(&mut self) {
        let last = self.book.last();
        for order in &mut self.book.orders {
            let is_reached = order.stop.is_some_and(|stop| order.side.reaches(last, stop));
            if let Location::Stop { triggered } = &mut order.location {
                *triggered |= is_reached;
            }
        }
    }

    /// Cancels all that is open of an order.
    pub fn cancel(&mut self, id: OrderId, reason: CancelReason) {
        self.reduce(id, self.order(id).open(), reason);
    }

    /// Cancels some of an order: whole board lots, reserve first, or its odd part, or both.
    fn reduce(&mut self, id: OrderId, quantity: Quantity, reason: CancelReason) {
        if !quantity.is_zero() {
            let (before, board_lot) = (self.order(id), self.book.board_lot);
            let (order, open) = (before.reference(), before.open() - quantity);
            self.order_mut(id).set_open(open, board_lot);
            self.exchange.emit(EventKind::Cancelled { order, quantity, open, reason });
            self.publish(id);
            self.reject_held_if_finished(id);
        }
    }

    /// Brings the public's view of an order up to date.
    pub fn publish(&mut self, id: OrderId) {
        let order = self.order(id);
        // A market order that waits for the opening has no price at which to be displayed.
        let quantity = if order.limit == Limit::Market { Quantity::ZERO } else { order.shown };
        if quantity != order.published {
            // An order that loses priority leaves the display, and returns under a new number.
            if order.published.is_zero() {
                self.book.last_display_id += 1;
                self.order_mut(id).display_id = DisplayId(self.book.last_display_id);
            }
            self.order_mut(id).published = quantity;
            self.exchange.emit(EventKind::Displayed(self.book.public_view(&self.order(id))));
        }
    }

    /// What follows any change, until nothing more happens.
    pub fn reevaluate(&mut self) {
        // CM-9: the last sale that stands when a stop enters, or when a day starts, counts too.
        self.trigger_stops();
        // OP-2: a delayed opening is tried again after each change.
        if self.book.phase == Phase::OpeningDelayed {
            self.try_to_open();
        }
        loop {
            self.reprice_dark();
            self.fill_booked_odd_lots();
            // One at a time, since either can move the quote that the two steps above follow.
            if !(self.book.is_continuous() && (self.match_one_dark_order() || self.fire_stop())) {
                break;
            }
        }
    }
}
