//! One symbol's book: an index for each kind of order. It knows no rule and makes no event.

mod books;
pub(crate) mod dark;
mod ladder;
mod levels;
mod odd_lots;
mod status;

use std::mem;

pub(crate) use books::Books;
use dark::DarkBook;
pub(crate) use levels::{Depth, Group, Levels, Position, Totals, Volume};
use odd_lots::OddLots;
pub use status::{SymbolDay, SymbolState};

use crate::collections::{Slot, SortedMap};
use crate::divisor::Divisor;
use crate::model::*;
use crate::prices::BySide;
use crate::state::{Location, Order, OrderMut, Orders, Reservations, Size, SymbolId};
use crate::ticks::Ticks;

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
    /// The stops that wait, by the rank of their stop price: the first to be reached comes first.
    pub stops: BySide<SortedMap<(i64, OrderId), Slot>>,
    pub triggered: SortedMap<OrderId, Slot>,
    pub on_close: SortedMap<OrderId, Slot>,
    /// The opening-only and market orders, which cannot stay as they are once it has opened.
    pub until_opening: SortedMap<OrderId, Slot>,
    pub dirty: Dirty,
    /// The local quote when the book last reacted.
    evaluated_quote: Quote,
    /// How many orders are in an index other than the visible levels.
    pub hidden_count: u32,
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
            stops: BySide::default(),
            triggered: SortedMap::default(),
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

    pub fn local(&self) -> Quote {
        let [bid, offer] = Side::BOTH.map(|side| self.visible[side].best_price());
        Quote { bid, offer }
    }

    pub fn nbbo(&self) -> Quote {
        self.local().best(self.status.away)
    }

    /// Whether it has any odd lot, dark order or stop, or any order that waits for a call.
    pub fn has_hidden_orders(&self) -> bool {
        self.hidden_count > 0
    }

    /// Which orders must react now. They are then taken to have done so.
    pub fn take_dirty(&mut self) -> Dirty {
        let local = self.local();
        // Comparing here spares each order that joins or leaves a level from marking anything.
        if mem::replace(&mut self.evaluated_quote, local) != local {
            self.dirty.mark_quote();
        }
        mem::take(&mut self.dirty)
    }

    /// Its open orders, in order of entry.
    pub fn slots(&self, orders: &Orders) -> Vec<Slot> {
        let mut slots: Vec<_> = self.triggered.values().chain(self.on_close.values()).collect();
        for side in Side::BOTH {
            slots.extend(self.stops[side].values().chain(self.visible[side].all_orders(orders)));
            self.dark[side].for_each_slot(|slot| slots.push(slot));
            // A mixed lot has been found at its level already.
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
        self.set_hidden(order, Some(order.slot()));
        if order.location == Location::Visible && !order.size().lots.is_zero() {
            self.visible[order.side].push(order);
        }
    }

    /// Takes an order out of the indexes of its location.
    #[inline(always)]
    pub fn unlink(&mut self, order: &mut OrderMut) {
        self.set_hidden(order, None);
        self.visible[order.side].remove(order);
    }

    /// Changes what is open of an order, which stays open, keeps its time priority and gains no
    /// first board lot.
    #[inline(always)]
    pub fn resize(&mut self, order: &mut OrderMut, size: Size) {
        // The hidden indexes are keyed by size, so the order leaves them and joins again.
        self.set_hidden(order, None);
        if size.lots.is_zero() {
            self.visible[order.side].remove(order);
        } else {
            self.visible[order.side].resize(order, size);
        }
        order.set_size(size);
        self.set_hidden(order, Some(order.slot()));
    }

    /// Adds an order to the indexes other than the visible levels or, with no slot, removes it.
    #[inline(always)]
    fn set_hidden(&mut self, order: &OrderMut, entry: Option<Slot>) {
        if order.is_in_hidden_index() {
            self.update_hidden(order, order.terms(), entry);
        }
    }

    #[inline(never)]
    fn update_hidden(&mut self, order: &Order, terms: &Terms, entry: Option<Slot>) {
        let (&Order { id, side, .. }, size) = (order, order.size());
        self.hidden_count =
            if entry.is_some() { self.hidden_count + 1 } else { self.hidden_count - 1 };
        match order.location {
            Location::Visible | Location::Dark => {
                if !size.odd.is_zero() {
                    self.odd_lots[side].set(order, entry);
                    self.dirty.odd_lots |= entry.is_some();
                }
                if order.lasts_until_opening() {
                    self.until_opening.set(id, entry);
                }
                // A dark order is left with only an odd part if the board lot grows overnight.
                if order.location == Location::Dark && !size.lots.is_zero() {
                    match entry {
                        Some(slot) => self.dark.insert(order, terms, slot),
                        None => self.dark.remove(order, terms),
                    }
                    // One that leaves matters too: it may have held an MIS order back (DK-11).
                    self.dirty.mark_dark(order.priority);
                }
            }
            Location::Stop => {
                self.stops[side].set((side.rank(terms.stop.unwrap_or_default()), id), entry)
            }
            Location::Triggered => self.triggered.set(id, entry),
            Location::OnClose | Location::Offsetting | Location::Counted => {
                self.on_close.set(id, entry)
            }
            Location::Unbooked => {}
        }
    }
}

impl Order {
    /// Whether any index but the visible levels holds it.
    pub fn is_in_hidden_index(&self) -> bool {
        match self.location {
            Location::Visible => !self.size().odd.is_zero() || self.lasts_until_opening(),
            location => location != Location::Unbooked,
        }
    }

    fn lasts_until_opening(&self) -> bool {
        self.market || matches!(self.time_in_force, TimeInForce::Opening)
    }
}
