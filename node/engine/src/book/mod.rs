//! One symbol's book: an index for each kind of order. It knows no rule and makes no event.

mod dark_tree;
mod levels;
mod status;
mod waiting;

pub(crate) use dark_tree::{DarkTrees, Family, Node, Shape, Summary};
pub(crate) use levels::Levels;
pub use status::{SymbolDay, SymbolState};
use waiting::{OddLots, Stops};

use crate::divisor::Divisor;
use crate::prices::{BySide, Ticks, band};
use crate::state::{Order, Orders, Place, Size, Slot, SortedMap, SymbolId};
use crate::{OrderId, Quantity, Quote, Rules, Side};

pub(crate) struct Book {
    pub id: SymbolId,
    /// Higher for a symbol that was listed later.
    pub listing_number: u64,
    pub status: SymbolState,
    pub lot: Divisor,
    pub ticks: Ticks,
    pub visible: BySide<Levels>,
    pub dark: BySide<DarkTrees>,
    pub odd_lots: BySide<OddLots>,
    pub stops: Stops,
    pub on_close: SortedMap<OrderId, Slot>,
    /// Something that odd lots, dark orders or stops depend on has changed since they last reacted.
    pub is_stirred: bool,
}

impl Book {
    pub fn new(id: SymbolId, listing_number: u64, status: SymbolState, rules: &Rules) -> Self {
        let (lot, ticks) = Self::increments(&status, rules);
        Self {
            id,
            listing_number,
            status,
            lot,
            ticks,
            visible: BySide::new(Levels::new),
            dark: BySide::default(),
            odd_lots: BySide::default(),
            stops: Stops::default(),
            on_close: SortedMap::default(),
            is_stirred: true,
        }
    }

    /// The day's board lot and ticks (DAY-1).
    pub fn increments(status: &SymbolState, rules: &Rules) -> (Divisor, Ticks) {
        let usual_lot = band(&rules.parameters.board_lots, status.today.previous_close);
        let ticks = Ticks::new(rules.parameters.ticks, status.terms.tick);
        (Divisor::new(status.terms.board_lot.unwrap_or(usual_lot).0), ticks)
    }

    /// `open` as board lots and an odd part, with nothing shown.
    #[inline]
    pub fn split(&self, open: Quantity) -> Size {
        let odd = Quantity(self.lot.remainder(open.0));
        Size { lots: open - odd, shown: Quantity::ZERO, odd }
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

    /// Its open orders, in order of entry.
    pub fn slots(&self, orders: &Orders) -> Vec<Slot> {
        let mut slots: Vec<_> = self.stops.slots().chain(self.on_close.values()).collect();
        for side in Side::BOTH {
            let levels = &self.visible[side];
            for level in levels.best_first().chain([levels.market()]) {
                slots.extend(levels.orders_at(orders, level));
            }
            self.dark[side].visit(|_, _| true, |_, _, slot| slots.push(slot));
            let odd_lots = self.odd_lots[side].slots();
            slots.extend(odd_lots.filter(|&slot| orders[slot].size().lots.is_zero()));
        }
        orders.sort_by_entry(&mut slots);
        slots
    }

    /// Adds an order to the indexes of its place. None there may have a later time priority.
    #[inline(always)]
    pub fn link(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &orders[slot];
        let side = order.side;
        if order.is_in_hidden_index() {
            self.link_hidden(orders, slot);
        }
        if order.place == Place::Visible && !order.size().lots.is_zero() {
            self.change_levels(side, |levels| levels.push(orders, slot));
        }
    }

    /// Takes an order out of the indexes of its place.
    #[inline(always)]
    pub fn unlink(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &orders[slot];
        let side = order.side;
        if order.is_in_hidden_index() {
            self.unlink_hidden(orders, slot);
        }
        self.change_levels(side, |levels| levels.remove(orders, slot));
    }

    /// Changes what is open of an order, which stays open, keeps its time priority and gains no
    /// first board lot.
    #[inline]
    pub fn resize(&mut self, orders: &mut Orders, slot: Slot, size: Size) {
        let order = &orders[slot];
        let side = order.side;
        if order.is_in_hidden_index() {
            self.unlink_hidden(orders, slot);
        }
        if size.lots.is_zero() {
            self.change_levels(side, |levels| levels.remove(orders, slot));
        } else {
            self.visible[side].resize(order, size);
        }
        let order = &mut orders[slot];
        order.set_size(size);
        if order.is_in_hidden_index() {
            self.link_hidden(orders, slot);
        }
    }

    #[inline(always)]
    fn change_levels(&mut self, side: Side, change: impl FnOnce(&mut Levels)) {
        let levels = &mut self.visible[side];
        let best = levels.best_price();
        change(levels);
        self.is_stirred |= levels.best_price() != best;
    }

    fn link_hidden(&mut self, orders: &Orders, slot: Slot) {
        let order = &orders[slot];
        self.is_stirred = true;
        match order.place {
            Place::Nowhere => {}
            Place::Visible | Place::Dark => {
                if !order.size().odd.is_zero() {
                    self.odd_lots[order.side].insert(order, slot);
                }
                if order.place == Place::Dark && !order.size().lots.is_zero() {
                    self.dark[order.side].insert(order, orders.terms(order), slot);
                }
            }
            Place::Stop => {
                self.stops.insert(order, orders.terms(order).stop.unwrap_or_default(), slot);
            }
            Place::Triggered => self.stops.triggered.insert(order.id, slot),
            Place::OnClose | Place::Offsetting | Place::Counted => {
                self.on_close.insert(order.id, slot);
            }
        }
    }

    fn unlink_hidden(&mut self, orders: &Orders, slot: Slot) {
        let order = &orders[slot];
        self.is_stirred = true;
        match order.place {
            Place::Nowhere => {}
            Place::Visible | Place::Dark => {
                if !order.size().odd.is_zero() {
                    self.odd_lots[order.side].remove(order);
                }
                if order.place == Place::Dark && !order.size().lots.is_zero() {
                    self.dark[order.side].remove(order, orders.terms(order), slot);
                }
            }
            Place::Stop => self.stops.remove(order, orders.terms(order).stop.unwrap_or_default()),
            Place::Triggered => _ = self.stops.triggered.remove(order.id),
            Place::OnClose | Place::Offsetting | Place::Counted => {
                _ = self.on_close.remove(order.id)
            }
        }
    }
}

impl Order {
    /// Whether any index but the visible levels holds it.
    #[inline]
    fn is_in_hidden_index(&self) -> bool {
        match self.place {
            Place::Visible => !self.size().odd.is_zero(),
            place => place != Place::Nowhere,
        }
    }
}
