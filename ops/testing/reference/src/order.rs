//! An order: what its broker stated, and what has become of it.

use tamarack_engine::*;

use crate::prices::{Direction, limit_price};

/// Where an order is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    /// On its way in: it can take, and nothing can take from it.
    Incoming,
    /// In the continuous book, visible or dark.
    Book,
    /// Hidden until it fires.
    Stop { triggered: bool },
    /// In the MOC book. An offsetting order is one entered after the imbalance.
    OnClose { counted: bool, offsetting: bool },
}

#[derive(Clone, Copy)]
pub struct Order {
    pub id: OrderId,
    /// With its present quantity, limit and display size. Its fields read as the order's own.
    pub stated: NewOrder,
    pub location: Location,
    /// The open board-lot part, reserve included.
    pub lots: Quantity,
    /// The open odd part.
    pub odd: Quantity,
    /// The displayed part of `lots`. Only a visible order in the continuous book has one.
    pub shown: Quantity,
    pub filled: Quantity,
    /// Lower is earlier.
    pub priority: u64,
    /// A dark order's working price, while it is executable.
    pub working: Option<Price>,
    /// When its minimum resting time began.
    pub entered_book: Timestamp,
    /// The last date on which it may live, if it outlasts its first day.
    pub expiry: Option<Date>,
    /// The size that the public was last told, and under which number.
    pub published: Quantity,
    pub display_id: DisplayId,
}

impl std::ops::Deref for Order {
    type Target = NewOrder;

    fn deref(&self) -> &NewOrder {
        &self.stated
    }
}

impl Order {
    pub fn open(&self) -> Quantity {
        self.lots + self.odd
    }

    /// ODD-1: divides `open` into a board-lot part and an odd part. A reserve shrinks before the
    /// displayed slice does.
    pub fn set_open(&mut self, open: Quantity, board_lot: Quantity) {
        self.odd = Quantity(open.0 % board_lot.0);
        self.lots = open - self.odd;
        self.shown = self.shown.min(self.lots);
    }

    /// CM-1: its board lots in one tier. MOC-8 ranks on-close orders with displayed volume.
    pub fn volume_in(&self, tier: Tier) -> Quantity {
        let displayed = if self.is_on_close() { self.lots } else { self.shown };
        match (tier, self.is_dark()) {
            (Tier::Displayed, false) => displayed,
            (Tier::Reserve, false) => self.lots - displayed,
            (Tier::Dark, true) => self.lots,
            _ => Quantity::ZERO,
        }
    }

    pub fn is_dark(&self) -> bool {
        self.dark || self.peg.is_some()
    }

    /// Dark, or seeking dark liquidity.
    pub fn is_unlit(&self) -> bool {
        self.is_dark() || self.seek_dark.is_some()
    }

    pub fn is_in_book(&self) -> bool {
        self.location == Location::Book
    }

    pub fn is_on_close(&self) -> bool {
        self.time_in_force == TimeInForce::Closing
    }

    /// The worst price at which it may trade.
    pub fn bound(&self) -> Price {
        limit_price(self.limit).unwrap_or(self.side.pick(Price::MAX, Price::ZERO))
    }

    pub fn reaches(&self, price: Price) -> bool {
        self.side.reaches(self.bound(), price)
    }

    /// Whether it is a market order, or has a limit that is more aggressive than `price`.
    pub fn beats(&self, price: Price) -> bool {
        self.limit == Limit::Market || !self.side.reaches(price, self.bound())
    }

    /// CM-2: whether it is this broker's, and can have broker preference.
    pub fn is_attributed_to(&self, broker: Broker) -> bool {
        self.broker == broker && !self.anonymous && !self.jitney
    }

    pub fn same_broker(&self, other: &Order) -> bool {
        self.is_attributed_to(other.broker) && other.is_attributed_to(self.broker)
    }

    pub fn reference(&self) -> OrderRef {
        let NewOrder { broker, client_id, symbol, side, .. } = self.stated;
        OrderRef { id: self.id, broker, client_id, symbol, side }
    }

    pub fn view(&self) -> OpenOrder {
        let price = match (self.limit, self.is_unlit()) {
            (Limit::Market, _) => WorkingPrice::Market,
            (Limit::At(price), false) => WorkingPrice::At(price),
            (_, true) => self.working.map_or(WorkingPrice::NotExecutable, WorkingPrice::At),
        };
        let Order { filled, shown, .. } = *self;
        OpenOrder { order: self.reference(), price, open: self.open(), filled, shown }
    }
}
