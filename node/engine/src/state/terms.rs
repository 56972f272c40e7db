//! An accepted order's instructions, in a form that cannot hold a forbidden combination.

use crate::{Peg, Price, Protection, Quantity, SeekDark, SelfTrade, SelfTradeKey, Timestamp};

/// The instructions that most orders lack, and which are therefore kept apart from the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    /// What it shows, and what it takes.
    pub kind: Kind,
    /// Its stop price, until it fires.
    pub stop: Option<Price>,
    /// It takes displayed volume only.
    pub bypass: bool,
    /// It never takes board lots.
    pub post_only: bool,
    /// It is eligible for the minimum guaranteed fill.
    pub guaranteed_fill: bool,
    /// What it does about the away quote.
    pub protection: Protection,
    /// What it does on meeting an order with its broker and key.
    pub self_trade: Option<SelfTrade>,
    /// Its self-trade key.
    pub self_trade_key: Option<SelfTradeKey>,
    /// When a Long Life order first entered the book.
    pub resting_since: Option<Timestamp>,
}

impl Terms {
    /// No instructions.
    pub const PLAIN: Self = Self {
        kind: Kind::Plain,
        stop: None,
        bypass: false,
        post_only: false,
        guaranteed_fill: false,
        protection: Protection::DirectedAction,
        self_trade: None,
        self_trade_key: None,
        resting_since: None,
    };
}

/// The kinds of order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Shows all its board lots.
    Plain,
    /// Shows a slice at a time.
    Iceberg {
        /// The slice.
        display: Quantity,
        /// How far a slice may randomly differ.
        range: Option<Quantity>,
    },
    /// Shows nothing.
    Dark {
        /// What sets its working price.
        pricing: Pricing,
        /// Its size condition.
        condition: Condition,
    },
    /// Takes dark volume only, and never rests.
    SeekDark {
        /// How far it may go.
        reach: SeekDark,
        /// A peg bounds it further.
        pricing: Pricing,
        /// Its size condition.
        condition: Condition,
    },
}

impl Kind {
    /// A Seek Dark Liquidity order if it has that instruction, and otherwise a dark one.
    pub fn hidden(seek: Option<SeekDark>, pricing: Pricing, condition: Condition) -> Self {
        match seek {
            Some(reach) => Self::SeekDark { reach, pricing, condition },
            None => Self::Dark { pricing, condition },
        }
    }

    pub(crate) fn is_visible(self) -> bool {
        matches!(self, Self::Plain | Self::Iceberg { .. })
    }

    pub(crate) fn is_dark(self) -> bool {
        matches!(self, Self::Dark { .. })
    }

    pub(crate) fn display(self) -> Option<Quantity> {
        match self {
            Self::Iceberg { display, .. } => Some(display),
            _ => None,
        }
    }

    pub(crate) fn pricing(self) -> Pricing {
        match self {
            Self::Dark { pricing, .. } | Self::SeekDark { pricing, .. } => pricing,
            Self::Plain | Self::Iceberg { .. } => Pricing::Limit,
        }
    }

    pub(crate) fn condition(self) -> Condition {
        match self {
            Self::Dark { condition, .. } | Self::SeekDark { condition, .. } => condition,
            Self::Plain | Self::Iceberg { .. } => Condition::None,
        }
    }
}

/// What sets a dark order's working price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pricing {
    /// Its limit.
    Limit,
    /// The middle of the NBBO.
    Midpoint,
    /// The NBBO on its own side, with this offset.
    Primary(Price),
    /// The NBBO on the other side, with this offset.
    Market(Price),
    /// One tick better than the NBBO on its own side.
    MinimumImprovement,
}

impl Pricing {
    /// That of an order with this peg, or none. Only two pegs use the offset.
    pub fn new(peg: Option<Peg>, offset: Price) -> Self {
        match peg {
            None => Self::Limit,
            Some(Peg::Midpoint) => Self::Midpoint,
            Some(Peg::Primary) => Self::Primary(offset),
            Some(Peg::Market) => Self::Market(offset),
            Some(Peg::MinimumImprovement) => Self::MinimumImprovement,
        }
    }

    /// Its peg, if it has one.
    pub fn peg(self) -> Option<Peg> {
        match self {
            Self::Limit => None,
            Self::Midpoint => Some(Peg::Midpoint),
            Self::Primary(_) => Some(Peg::Primary),
            Self::Market(_) => Some(Peg::Market),
            Self::MinimumImprovement => Some(Peg::MinimumImprovement),
        }
    }

    /// Its offset, or zero.
    pub fn offset(self) -> Price {
        match self {
            Self::Primary(offset) | Self::Market(offset) => offset,
            Self::Limit | Self::Midpoint | Self::MinimumImprovement => Price::ZERO,
        }
    }
}

/// A dark order's size condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// It has none.
    None,
    /// MinQty.
    MinQuantity(Quantity),
    /// Minimum interaction size.
    MinInteraction(Quantity),
}

impl Condition {
    /// The least that may trade while `open` remains (DK-10), or zero.
    pub(crate) fn least_fill(self, open: Quantity) -> Quantity {
        match self {
            Self::MinQuantity(least) => least.min(open),
            _ => Quantity::ZERO,
        }
    }

    /// The smallest order to trade with while `open` remains (DK-11), or zero.
    pub(crate) fn least_interaction(self, open: Quantity) -> Quantity {
        match self {
            Self::MinInteraction(least) if least <= open => least,
            _ => Quantity::ZERO,
        }
    }
}
