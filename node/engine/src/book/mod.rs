//! One symbol's book: an index for each kind of order. It knows no rule and makes no event.

mod dark_tree;
mod ladder;
mod levels;
mod status;
mod waiting;

use std::collections::BTreeMap;

pub(crate) use dark_tree::{DarkTrees, Family, Node, Shape, Summary};
pub(crate) use levels::Levels;
pub use status::{SymbolDay, SymbolState};
use waiting::{OddLots, Stops};

use crate::prices::{BySide, Ticks, band};
use crate::state::{Orders, Place, Size, Slot, SymbolId};
use crate::{OrderId, Quantity, Quote, Rules, Side};

pub(crate) struct Book {
    pub id: SymbolId,
    /// Higher for a symbol that was listed later.
    pub listing_number: u64,
    pub status: SymbolState,
    pub lot: Quantity,
    pub ticks: Ticks,
    pub visible: BySide<Levels>,
    pub dark: BySide<DarkTrees>,
    /// The local and away quotes at which these dark orders were last found unable to trade.
    pub dark_quiet_at: Option<[Quote; 2]>,
    pub odd_lots: BySide<OddLots>,
    pub stops: Stops,
    pub on_close: BTreeMap<OrderId, Slot>,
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
            dark_quiet_at: None,
            odd_lots: BySide::default(),
            stops: Stops::default(),
            on_close: BTreeMap::new(),
        }
    }

    /// The day's board lot and ticks (DAY-1).
    pub fn increments(status: &SymbolState, rules: &Rules) -> (Quantity, Ticks) {
        let usual_lot = band(&rules.parameters.board_lots, status.today.previous_close);
        let ticks = Ticks::new(rules.parameters.ticks, status.terms.tick);
        (status.terms.board_lot.unwrap_or(usual_lot), ticks)
    }

    /// `open` as board lots and an odd part, with nothing shown.
    #[inline]
    pub fn split(&self, open: Quantity) -> Size {
        let odd = Quantity(open.0 % self.lot.0);
        Size { lots: open - odd, shown: Quantity::ZERO, odd }
    }

    /// The shares in so many board lots.
    pub fn lots(&self, count: u32) -> Quantity {
        Quantity(self.lot.0 * u64::from(count))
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
        let mut slots: Vec<_> = self.stops.slots().chain(self.on_close.values().copied()).collect();
        for side in Side::BOTH {
            let levels = &self.visible[side];
            for level in levels.best_first().chain([levels.market()]) {
                slots.extend(levels.orders_at(orders, level));
            }
            self.dark[side].visit(|_, _| true, |_, _, slot| slots.push(slot));
            let odd_lots = self.odd_lots[side].slots();
            slots.extend(odd_lots.filter(|&slot| orders[slot].size.lots.is_zero()));
        }
        orders.sort_by_entry(&mut slots);
        slots
    }

    /// Adds an order to the indexes of its place. None there may have a later time priority.
    #[inline]
    pub fn link(&mut self, orders: &mut Orders, slot: Slot) {
        let order = &orders[slot];
        if order.place == Place::Visible && !order.size.lots.is_zero() {
            self.visible[order.side].push(orders, slot);
        }
        self.link_hidden(orders, slot);
    }

    /// Takes an order out of the indexes of its place.
    #[inline]
    pub fn unlink(&mut self, orders: &mut Orders, slot: Slot) {
        self.unlink_hidden(orders, slot);
        self.visible[orders[slot].side].remove(orders, slot);
    }

    /// Changes what is open of an order, which keeps its time priority and gains no first board lot.
    #[inline]
    pub fn resize(&mut self, orders: &mut Orders, slot: Slot, size: Size) {
        self.unlink_hidden(orders, slot);
        let order = &orders[slot];
        if size.lots.is_zero() {
            self.visible[order.side].remove(orders, slot);
        } else {
            self.visible[order.side].resize(order, size);
        }
        orders[slot].size = size;
        if !size.open().is_zero() {
            self.link_hidden(orders, slot);
        }
    }

    #[inline]
    fn link_hidden(&mut self, orders: &Orders, slot: Slot) {
        let order = &orders[slot];
        match order.place {
            Place::Nowhere => {}
            Place::Visible | Place::Dark => {
                if !order.size.odd.is_zero() {
                    self.odd_lots[order.side].insert(order, slot);
                }
                if order.place == Place::Dark && !order.size.lots.is_zero() {
                    self.dark[order.side].insert(order, orders.terms(order), slot);
                    self.dark_quiet_at = None;
                }
            }
            Place::Stop => {
                self.stops.insert(order, orders.terms(order).stop.unwrap_or_default(), slot);
            }
            Place::Triggered => _ = self.stops.triggered.insert(order.id, slot),
            Place::OnClose | Place::Offsetting | Place::Counted => {
                self.on_close.insert(order.id, slot);
            }
        }
    }

    #[inline]
    fn unlink_hidden(&mut self, orders: &Orders, slot: Slot) {
        let order = &orders[slot];
        match order.place {
            Place::Nowhere => {}
            Place::Visible | Place::Dark => {
                if !order.size.odd.is_zero() {
                    self.odd_lots[order.side].remove(order);
                }
                if order.place == Place::Dark && !order.size.lots.is_zero() {
                    self.dark[order.side].remove(order, orders.terms(order), slot);
                    self.dark_quiet_at = None;
                }
            }
            Place::Stop => self.stops.remove(order, orders.terms(order).stop.unwrap_or_default()),
            Place::Triggered => _ = self.stops.triggered.remove(&order.id),
            Place::OnClose | Place::Offsetting | Place::Counted => {
                self.on_close.remove(&order.id);
            }
        }
    }
}
