//! What an accepted order shows and takes, in a form that cannot hold a forbidden combination.

use super::{NewOrder, Peg, Price, Quantity, SeekDark};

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
    /// The kind of an order whose options go together.
    pub(super) fn of(order: &NewOrder) -> Self {
        if !order.is_hidden() {
            let range = order.display_range;
            return order.display.map_or(Self::Plain, |display| Self::Iceberg { display, range });
        }
        let pricing = Pricing::new(order.peg, order.peg_offset.unwrap_or_default());
        let condition = Condition::new(order.min_quantity, order.min_interaction);
        Self::hidden(order.seek_dark, pricing, condition)
    }

    /// The reverse: gives `order` the fewest options that make it this kind.
    pub(super) fn stated_on(self, mut order: NewOrder) -> NewOrder {
        match self {
            Self::Plain => {}
            Self::Iceberg { display, range } => {
                (order.display, order.display_range) = (Some(display), range);
            }
            // A peg is dark without saying so.
            Self::Dark { pricing, .. } => order.dark = pricing == Pricing::Limit,
            Self::SeekDark { reach, .. } => order.seek_dark = Some(reach),
        }
        let (min_quantity, min_interaction) = self.condition().options();
        let peg_offset = Some(self.pricing().offset()).filter(|&offset| offset != Price::ZERO);
        NewOrder { peg: self.pricing().peg(), peg_offset, min_quantity, min_interaction, ..order }
    }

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
    /// That of an order with these two options. With both, only the second counts.
    pub fn new(min_quantity: Option<Quantity>, min_interaction: Option<Quantity>) -> Self {
        let condition = min_interaction.map(Self::MinInteraction);
        condition.or(min_quantity.map(Self::MinQuantity)).unwrap_or(Self::None)
    }

    /// The reverse.
    pub fn options(self) -> (Option<Quantity>, Option<Quantity>) {
        match self {
            Self::None => (None, None),
            Self::MinQuantity(least) => (Some(least), None),
            Self::MinInteraction(least) => (None, Some(least)),
        }
    }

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
