//! The few ways in which a book changes: a trade, a cancellation, a new limit, a new phase.
//! Each makes its own events, so the rules elsewhere only decide.

mod amendments;
mod calls;
mod checks;
mod closing;
mod crosses;
mod dark;
mod day;
mod icebergs;
mod incoming;
mod long_life;
mod matching;
mod odd_lots;
mod opening;

use tamarack_engine::RejectReason::*;
use tamarack_engine::*;

use self::calls::Call;
pub use self::checks::{Checked, reject_if, valid_quantity};
use self::checks::{limit_price, needs_board_lots};
pub use self::crosses::{Leg, Queue};
pub use self::day::board_lot;
pub use self::long_life::Change;
use self::long_life::Held;
use self::matching::Pass;
use crate::book::{Book, Location, Order, Today, is_dark, is_unlit};
use crate::prices::{Direction, Ticks, at_or_inside, band, in_range, locked_or_crossed, midpoint};

/// The instants of a trading day, in order.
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
    /// The events of the present step.
    pub events: Vec<EventKind>,
}

impl Exchange {
    pub fn next_id(&mut self) -> OrderId {
        self.orders_numbered += 1;
        OrderId(self.orders_numbered)
    }

    pub fn has_reached(&self, stage: Stage) -> bool {
        self.day.is_none_or(|(_, latest)| latest >= stage)
    }
}

/// One symbol's book, with what it needs of the exchange. The rules are its methods.
pub struct Market<'a> {
    pub book: &'a mut Book,
    pub exchange: &'a mut Exchange,
}

/// A trade without its parties.
#[derive(Clone, Copy)]
pub struct Fill {
    pub quantity: Quantity,
    pub price: Price,
    pub tier: Tier,
    pub step: AllocationStep,
    pub kind: TradeKind,
    pub suppressed: bool,
}

impl Fill {
    pub fn new(quantity: Quantity, price: Price, tier: Tier, kind: TradeKind) -> Self {
        Self { quantity, price, tier, step: AllocationStep::Time, kind, suppressed: false }
    }

    /// DAY-4 and the table of crosses.
    fn sets_last_sale(&self) -> bool {
        use {CrossType::*, TradeKind::Cross, TradeKind::OddLot};
        !self.suppressed && !matches!(self.kind, OddLot | Cross(Basis | Vwap | SpecialSession))
    }
}

impl Market<'_> {
    pub fn emit(&mut self, event: EventKind) {
        self.exchange.events.push(event);
    }

    pub fn parameters(&self) -> &Parameters {
        &self.exchange.rules.parameters
    }

    pub fn switches(&self) -> Switches {
        self.exchange.rules.switches()
    }

    pub fn ticks(&self) -> Ticks {
        Ticks::new(&self.book.listing.terms, self.parameters())
    }

    /// Runs `attempt`, and undoes all of it unless it returns true.
    pub fn all_or_nothing(&mut self, attempt: impl FnOnce(&mut Market) -> bool) -> bool {
        let before = (self.book.clone(), self.exchange.clone());
        let kept = attempt(self);
        if !kept {
            (*self.book, *self.exchange) = before;
        }
        kept
    }

    pub fn give_new_priority(&mut self, id: OrderId) {
        self.exchange.priorities_given += 1;
        self.book.order_mut(id).priority = self.exchange.priorities_given;
    }

    pub fn enter_phase(&mut self, phase: Phase) {
        if self.book.phase != phase {
            self.book.phase = phase;
            self.emit(EventKind::PhaseChanged { symbol: self.book.symbol(), phase });
            self.reprice_dark();
        }
    }

    pub fn set_limit(&mut self, id: OrderId, limit: Price, reason: RepriceReason) {
        let order = self.book.order_mut(id);
        if order.limit != Limit::At(limit) {
            order.limit = Limit::At(limit);
            let order = order.reference();
            self.emit(EventKind::Repriced { order, limit, reason });
        }
    }

    /// Takes a fill out of one part of an order, and names the order as a party to it.
    pub fn take_from(&mut self, id: OrderId, part: Tier, quantity: Quantity) -> Party {
        let order = self.book.order_mut(id);
        match part {
            Tier::OddLot => order.odd -= quantity,
            Tier::Displayed => {
                // An order on close counts as displayed, though it shows nothing.
                if !order.is_on_close() {
                    order.shown -= quantity;
                }
                order.lots -= quantity;
            }
            // Hidden board lots first, which is also how a taker gives up its own.
            _ => {
                order.lots -= quantity;
                order.shown = order.shown.min(order.lots);
            }
        }
        order.filled += quantity;
        order.party()
    }

    /// A trade between two orders of the book, out of one part of the first and the fill's tier of
    /// the second.
    pub fn trade(&mut self, fill: Fill, first: &Order, part: Tier, second: &Order) {
        let parties = [(first.id, part), (second.id, fill.tier)];
        let [party, other] = parties.map(|(id, part)| self.take_from(id, part, fill.quantity));
        self.print(fill, first.side, party, other);
    }

    /// Prints a trade between `first`, on `side`, and `second`. Outside calls and a cross's own
    /// sides, `first` is the taker.
    pub fn print(&mut self, fill: Fill, side: Side, first: Party, second: Party) {
        let Fill { quantity, price, tier, step, kind, suppressed } = fill;
        let (buy, sell) = if side == Side::Buy { (first, second) } else { (second, first) };
        let no_taker =
            matches!(kind, TradeKind::Opening | TradeKind::Closing | TradeKind::Cross(_));
        let sets_last_sale = fill.sets_last_sale();
        self.emit(EventKind::Trade(Trade {
            symbol: self.book.symbol(),
            quantity,
            price,
            buy,
            sell,
            taker: (!no_taker).then_some(side),
            tier,
            step,
            kind,
            suppressed,
            sets_last_sale,
        }));
        if !suppressed {
            self.book.today.volume += quantity;
            self.book.today.trades += 1;
        }
        if sets_last_sale {
            self.book.today.sales.push((self.exchange.now, price, quantity));
            self.trigger_stops();
        }
        // The resting order is brought up to date before the taker.
        let parties = if no_taker { [buy, sell] } else { [second, first] };
        for (id, _) in parties.into_iter().filter_map(|party| party.order) {
            // A cross has a number too, but is not in the book.
            if self.book.orders.iter().any(|order| order.id == id) {
                self.publish(id);
                self.reject_held_if_finished(id);
            }
        }
    }

    /// CM-9: every last sale counts, and a triggered stop stays triggered.
    pub fn trigger_stops(&mut self) {
        let last = self.book.last();
        for order in &mut self.book.orders {
            if let Location::Stop { triggered } = &mut order.location {
                *triggered |= order.stated.stop.is_some_and(|stop| order.side.reaches(last, stop));
            }
        }
    }

    /// Cancels all that is open of an order.
    pub fn cancel(&mut self, id: OrderId, reason: CancelReason) {
        let Order { lots, odd, .. } = self.book.order(id);
        self.reduce(id, lots, odd, reason);
    }

    /// Cancels some board lots, reserve first, and some of the odd part.
    pub fn reduce(&mut self, id: OrderId, lots: Quantity, odd: Quantity, reason: CancelReason) {
        let quantity = lots + odd;
        if quantity.is_zero() {
            return;
        }
        let order = self.book.order_mut(id);
        order.lots -= lots;
        order.odd -= odd;
        order.shown = order.shown.min(order.lots);
        let (order, open) = (order.reference(), order.open());
        self.emit(EventKind::Cancelled { order, quantity, open, reason });
        self.publish(id);
        self.reject_held_if_finished(id);
    }

    /// Brings the public's view of an order up to date.
    pub fn publish(&mut self, id: OrderId) {
        let order = self.book.order(id);
        let displayed =
            order.is_in_book() && order.limit != Limit::Market && !order.shown.is_zero();
        if let Some((priority, entry)) = order.published {
            // An order that has lost its priority leaves under its old number, and comes back under a new one.
            let stays = displayed && priority == order.priority;
            let quantity = if stays { order.shown } else { Quantity::ZERO };
            if quantity != entry.quantity {
                self.announce(priority, Displayed { quantity, ..entry });
            }
        }
        if displayed && self.book.order(id).published.is_none() {
            self.book.last_display_id += 1;
            let entry = Displayed {
                symbol: self.book.symbol(),
                display_id: DisplayId(self.book.last_display_id),
                order: id,
                side: order.side,
                price: order.bound(),
                quantity: order.shown,
                level_quantity: Quantity::ZERO,
                broker: (!order.stated.anonymous).then_some(order.stated.broker),
            };
            self.announce(order.priority, entry);
        }
    }

    fn announce(&mut self, priority: u64, entry: Displayed) {
        let published = (!entry.quantity.is_zero()).then_some((priority, entry));
        self.book.order_mut(entry.order).published = published;
        self.emit(EventKind::Displayed(self.book.with_level_total(entry)));
    }

    /// STS-1: the close, a half tick rounded up.
    pub fn special_session_price(&self) -> Option<Price> {
        let close = self.book.today.close.filter(|_| self.book.phase == Phase::SpecialSession)?;
        self.ticks().nearest_back(Side::Sell, close)
    }

    /// What follows any change, until nothing more happens.
    pub fn reevaluate(&mut self) {
        if self.book.phase == Phase::OpeningDelayed {
            self.try_to_open();
        }
        loop {
            self.reprice_dark();
            self.fill_booked_odd_lots();
            let continuous = self.book.phase == Phase::Continuous;
            if !(continuous && (self.match_one_dark_order() || self.fire_one_stop())) {
                break;
            }
        }
    }
}
