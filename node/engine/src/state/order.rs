//! An accepted order: what is open of it, and where it waits.

use super::{BrokerId, SymbolId};
use crate::collections::Slot;
use crate::divisor::Divisor;
use crate::{ClientOrderId, DisplayId, Limit, OrderId, Price, Quantity, Side, TimeInForce};

/// It fills two cache lines. The instructions that most orders lack lie apart, in its terms.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub(crate) struct Order {
    pub id: OrderId,
    pub client_id: ClientOrderId,
    pub broker: BrokerId,
    pub symbol: SymbolId,
    pub side: Side,
    /// For a market order, its cap or else [`Side::no_limit`].
    pub limit: Price,
    pub market: bool,
    /// Good-till-cancelled is kept as the date that it comes to.
    pub time_in_force: TimeInForce,
    pub anonymous: bool,
    pub jitney: bool,
    pub long_life: bool,
    pub shares: Shares,
    pub location: Location,
    /// Its time priority: lower is earlier.
    pub priority: u64,
    pub display_id: DisplayId,
    pub handles: Handles,
}

/// An order's quantities. None exceeds [`Quantity::MAX`], so each is kept in half the space.
#[derive(Clone, Copy)]
pub(crate) struct Shares {
    stated: u32,
    filled: u32,
    lots: u32,
    shown: u32,
    odd: u32,
}

impl Shares {
    pub fn new(stated: Quantity, filled: Quantity, Size { lots, shown, odd }: Size) -> Self {
        let all = [stated, filled, lots, shown, odd];
        debug_assert!(all.iter().all(|&it| it <= Quantity::MAX), "a quantity is out of range");
        debug_assert!(shown <= lots, "more is shown than there is");
        let [stated, filled, lots, shown, odd] = all.map(|it| it.0 as u32);
        Self { stated, filled, lots, shown, odd }
    }
}

/// What is open of an order (ODD-1).
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    /// The board-lot part, reserve included.
    pub lots: Quantity,
    /// The displayed share of `lots`.
    pub shown: Quantity,
    pub odd: Quantity,
}

impl Size {
    /// `open` as board lots and an odd part, with nothing shown.
    pub fn split(open: Quantity, lot: Divisor) -> Self {
        let odd = lot.remainder(open.0);
        Self { lots: Quantity(open.0 - odd), shown: Quantity::ZERO, odd: Quantity(odd) }
    }

    pub fn open(self) -> Quantity {
        self.lots + self.odd
    }

    pub fn reserve(self) -> Quantity {
        self.lots - self.shown
    }

    pub fn less(self, part: Part, quantity: Quantity) -> Self {
        let lots = || self.lots - quantity;
        match part {
            Part::Shown => Self { lots: lots(), shown: self.shown - quantity, ..self },
            Part::Lots => Self { lots: lots(), shown: self.shown.min(lots()), ..self },
            Part::Odd => Self { odd: self.odd - quantity, ..self },
        }
    }
}

/// The part of an order that trades or is cancelled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Shown,
    /// Board lots, hidden ones first.
    Lots,
    Odd,
}

/// Where an order waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// It is arriving, or has finished. No order is here between commands.
    Unbooked,
    /// In the visible book, the odd-lot book, or both.
    Visible,
    /// Among the dark orders.
    Dark,
    /// A stop whose price has not been reached.
    Stop,
    /// A stop that fires as soon as matching runs.
    Triggered,
    /// In the on-close book since before the imbalance, and not counted in one.
    OnClose,
    /// In the on-close book, entered against an imbalance.
    Offsetting,
    /// In the on-close book, and counted in an imbalance.
    Counted,
}

/// How the indexes hold an order. A snapshot leaves it out.
#[derive(Clone, Copy, Default)]
pub(crate) struct Handles {
    pub(super) terms: Option<Slot>,
    pub name_hash: u32,
    pub level: Option<Slot>,
}

impl Order {
    /// The total last stated, which is its "size as entered".
    pub fn stated(&self) -> Quantity {
        Quantity(self.shares.stated.into())
    }

    pub fn filled(&self) -> Quantity {
        Quantity(self.shares.filled.into())
    }

    pub fn size(&self) -> Size {
        let Shares { lots, shown, odd, .. } = self.shares;
        let [lots, shown, odd] = [lots, shown, odd].map(|it| Quantity(it.into()));
        Size { lots, shown, odd }
    }

    pub fn open(&self) -> Quantity {
        self.size().open()
    }

    pub fn restate(&mut self, total: Quantity) {
        self.shares = Shares::new(total, self.filled(), self.size());
    }

    pub fn add_fill(&mut self, quantity: Quantity) {
        self.shares = Shares::new(self.stated(), self.filled() + quantity, self.size());
    }

    pub fn set_size(&mut self, size: Size) {
        self.shares = Shares::new(self.stated(), self.filled(), size);
    }

    /// If not, its terms are [`Terms::PLAIN`](super::Terms::PLAIN).
    pub fn has_terms(&self) -> bool {
        self.handles.terms.is_some()
    }

    pub fn stated_limit(&self) -> Limit {
        if self.market { Limit::Market } else { Limit::At(self.limit) }
    }

    pub fn set_limit(&mut self, limit: Limit) {
        self.market = limit == Limit::Market;
        self.limit = limit.price(self.side);
    }

    /// Its broker, if it takes part in broker preference (CM-2).
    pub fn preferred_broker(&self) -> Option<BrokerId> {
        (!self.anonymous && !self.jitney).then_some(self.broker)
    }

    /// Whether the public sees it on its own in the displayed book.
    pub fn is_displayed(&self) -> bool {
        self.location == Location::Visible && !self.market && !self.size().shown.is_zero()
    }
}
