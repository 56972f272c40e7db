//! One symbol's book: an index for each kind of order. It knows no rule and makes no event.

mod books;
pub(crate) mod dark;
mod depth;
mod groups;
mod ladder;
mod levels;
mod odd_lots;
mod status;
mod stops;

use std::mem;

pub(crate) use books::Books;
use dark::DarkBook;
pub(crate) use depth::{Depth, Volume};
pub(crate) use groups::{Group, Position, Totals};
pub(crate) use levels::Levels;
use odd_lots::OddLots;
pub use status::{SymbolDay, SymbolState};
use stops::Stops;

use crate::collections::{Slot, SortedMap};
use crate::divisor::Divisor;
use crate::prices::BySide;
use crate::state::{Location, Order, OrderMut, Orders, Reservations, Size, SymbolId, Terms};
use crate::ticks::Ticks;
use crate::{OrderId, Quantity, Quote, Rules, Side, TimeInForce};

pub(crate) struct Book {
    pub id: SymbolId,
    /// Higher for a symbol that was listed later.
    pub listing_number: u64,
    pub status: SymbolState,
    pub lot: Divisor,
    pub ticks: Ticks,
    pub visible: BySide<Levels>,
    pub dark: DarkBook,
    pub odd_lots: BySide<OddLots>,
    pub stops: Stops,
    pub on_close: SortedMap<OrderId, Slot>,
    /// The opening-only and market orders, which cannot stay as they are once it has opened.
    pub until_opening: SortedMap<OrderId, Slot>,
    pub dirty: Dirty,
    /// The local quote when the book last reacted.
    evaluated_quote: Quote,
    /// How many orders are in an index other than the visible levels.
    hidden_count: u32,
}

/// Which orders depend on something, other than the local quote, that has changed since they last
/// reacted.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dirty {
    pub odd_lots: bool,
    /// The dark orders with this time priority or a later one.
    pub dark_from: Option<u64>,
}

impl Dirty {
    pub const ALL: Self = Self { odd_lots: true, dark_from: Some(0) };

    /// The dark book judges for itself which of its orders a new quote concerns.
    pub fn mark_quote(&mut self) {
        self.odd_lots = true;
        self.mark_dark(u64::MAX);
    }

    /// A dark order can be taken by, or hold back, only later ones (DK-7, DK-11).
    fn mark_dark(&mut self, priority: u64) {
        self.dark_from = Some(self.dark_from.map_or(priority, |from| from.min(priority)));
    }
}

impl Book {
    pub fn new(id: SymbolId, listing_number: u64, status: SymbolState, rules: &Rules) -> Self {
        let (lot, ticks) = Self::lot_and_ticks(&status, rules);
        Self {
            id,
            listing_number,
            status,
            lot,
            ticks,
            visible: BySide::new(Levels::new),
            dark: DarkBook::default(),
            odd_lots: BySide::default(),
            stops: Stops::default(),
            on_close: SortedMap::default(),
            until_opening: SortedMap::default(),
            dirty: Dirty::ALL,
            evaluated_quote: Quote::default(),
            hidden_count: 0,
        }
    }

    /// The day's board lot and ticks (DAY-1).
    pub fn lot_and_ticks(status: &SymbolState, rules: &Rules) -> (Divisor, Ticks) {
        let lot = rules.parameters.board_lot(&status.terms, status.today.previous_close);
        let ticks = Ticks::new(rules.parameters.ticks, status.terms.tick);
        (Divisor::new(lot.0), ticks)
    }

    #[inline(always)]
    pub fn split(&self, open: Quantity) -> Size {
        Size::split(open, self.lot)
    }

    pub fn is_among(&self, reserved: &Reservations) -> bool {
        reserved.contains_key(&self.listing_number)
    }

    /// The shares in so many board lots.
    pub fn lots(&self, count: u32) -> Quantity {
        Quantity(self.lot.get() * u64::from(count))
    }

    pub fn is_board_lots(&self, quantity: Quantity) -> bool {
        self.split(quantity).odd.is_zero()
    }

    #[inline]
    pub fn local(&self) -> Quote {
        let [bid, offer] = Side::BOTH.map(|side| self.visible[side].best_price());
        Quote { bid, offer }
    }

    pub fn nbbo(&self) -> Quote {
        self.local().best(self.status.away)
    }

    /// Whether it has any odd lot, dark order or stop, or any order that waits for a call.
    #[inline(always)]
    pub fn has_hidden_orders(&self) -> bool {
        self.hidden_count > 0
    }

    /// Which orders must react now. They are then taken to have done so.
    #[inline(always)]
    pub fn take_dirty(&mut self) -> Dirty {
        let local = self.local();
        if mem::replace(&mut self.evaluated_quote, local) != local {
            self.dirty.mark_quote();
        }
        mem::take(&mut self.dirty)
    }

    /// Its open orders, in order of entry.
    pub fn slots(&self, orders: &Orders) -> Vec<Slot> {
        let mut slots: Vec<_> = self.stops.slots().chain(self.on_close.values()).collect();
        for side in Side::BOTH {
            let levels = &self.visible[side];
            for level in levels.best_first().chain([levels.market()]) {
                slots.extend(levels.orders_at(orders, level));
            }
            self.dark[side].for_each_slot(|slot| slots.push(slot));
            let odd_lots = self.odd_lots[side].slots();
            slots.extend(odd_lots.filter(|&slot| orders[slot].size().lots.is_zero()));
        }
        orders.sort_by_entry(&mut slots);
        slots
    }

    /// Drops the indexes that rules have gathered for today's trading.
    pub fn forget_gathered(&mut self) {
        for side in Side::BOTH {
            self.visible[side].forget_groups();
            self.odd_lots[side].forget_special_session();
        }
    }

    /// Adds an order to the indexes of its location. None there may have a later time priority.
    #[inline(always)]
    pub fn link(&mut self, order: &mut OrderMut) {
        if order.is_in_hidden_index() {
            self.link_hidden(order, order.terms(), order.slot());
        }
        if order.location == Location::Visible && !order.size().lots.is_zero() {
            self.visible[order.side].push(order);
        }
    }

    /// Takes an order out of the indexes of its location.
    #[inline(always)]
    pub fn unlink(&mut self, order: &mut OrderMut) {
        if order.is_in_hidden_index() {
            self.unlink_hidden(order, order.terms());
        }
        self.visible[order.side].remove(order);
    }

    /// Changes what is open of an order, which stays open, keeps its time priority and gains no
    /// first board lot.
    #[inline(always)]
    pub fn resize(&mut self, order: &mut OrderMut, size: Size) {
        if order.is_in_hidden_index() {
            self.unlink_hidden(order, order.terms());
        }
        if size.lots.is_zero() {
            self.visible[order.side].remove(order);
        } else {
            self.visible[order.side].resize(order, size);
        }
        order.set_size(size);
        if order.is_in_hidden_index() {
            self.link_hidden(order, order.terms(), order.slot());
        }
    }

    #[inline(never)]
    fn link_hidden(&mut self, order: &Order, terms: &Terms, slot: Slot) {
        self.hidden_count += 1;
        match order.location {
            Location::Unbooked => {}
            Location::Visible | Location::Dark => {
                if !order.size().odd.is_zero() {
                    self.odd_lots[order.side].insert(order, slot);
                    self.dirty.odd_lots = true;
                }
                if order.lasts_until_opening() {
                    self.until_opening.insert(order.id, slot);
                }
                if order.location == Location::Dark && !order.size().lots.is_zero() {
                    self.dark.insert(order, terms, slot);
                    self.dirty.mark_dark(order.priority);
                }
            }
            Location::Stop => {
                self.stops.insert(order, terms.stop.unwrap_or_default(), slot);
            }
            Location::Triggered => self.stops.triggered.insert(order.id, slot),
            Location::OnClose | Location::Offsetting | Location::Counted => {
                self.on_close.insert(order.id, slot);
            }
        }
    }

    #[inline(never)]
    fn unlink_hidden(&mut self, order: &Order, terms: &Terms) {
        self.hidden_count -= 1;
        match order.location {
            Location::Unbooked => {}
            Location::Visible | Location::Dark => {
                if !order.size().odd.is_zero() {
                    self.odd_lots[order.side].remove(order);
                }
                if order.lasts_until_opening() {
                    self.until_opening.remove(order.id);
                }
                if order.location == Location::Dark && !order.size().lots.is_zero() {
                    self.dark.remove(order, terms);
                    // It may have held an MIS order back.
                    self.dirty.mark_dark(order.priority);
                }
            }
            Location::Stop => self.stops.remove(order, terms.stop.unwrap_or_default()),
            Location::Triggered => _ = self.stops.triggered.remove(order.id),
            Location::OnClose | Location::Offsetting | Location::Counted => {
                _ = self.on_close.remove(order.id)
            }
        }
    }
}

impl Order {
    /// Whether any index but the visible levels holds it.
    #[inline]
    fn is_in_hidden_index(&self) -> bool {
        match self.location {
            Location::Visible => !self.size().odd.is_zero() || self.lasts_until_opening(),
            location => location != Location::Unbooked,
        }
    }

    #[inline]
    fn lasts_until_opening(&self) -> bool {
        self.market || matches!(self.time_in_force, TimeInForce::Opening)
    }
}
