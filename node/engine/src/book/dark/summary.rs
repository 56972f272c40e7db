//! What is known of some dark orders without visiting them, and what a taker asks of them.

use crate::observer::PassedOver;
use crate::state::{Condition, Order, Pricing, Terms};
use crate::{Price, Quantity};

/// Dark orders whose working prices follow one formula.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Family {
    Limit,
    Midpoint,
    /// Apart, because some editions rank it first.
    MidpointWithMinQuantity,
    Primary,
    Market,
    MinimumImprovement,
}

impl Family {
    pub(super) const ALL: [Self; 6] = [
        Self::Limit,
        Self::Midpoint,
        Self::MidpointWithMinQuantity,
        Self::Primary,
        Self::Market,
        Self::MinimumImprovement,
    ];

    pub fn of(terms: &Terms) -> Self {
        match (terms.kind.pricing(), terms.kind.condition()) {
            (Pricing::Limit, _) => Self::Limit,
            (Pricing::Midpoint, Condition::MinQuantity(_)) => Self::MidpointWithMinQuantity,
            (Pricing::Midpoint, _) => Self::Midpoint,
            (Pricing::Primary(_), _) => Self::Primary,
            (Pricing::Market(_), _) => Self::Market,
            (Pricing::MinimumImprovement, _) => Self::MinimumImprovement,
        }
    }
}

/// The least and the greatest of some values.
#[derive(Clone, Copy)]
pub(crate) struct Span<T> {
    pub min: T,
    pub max: T,
}

impl<T: Copy + Ord> Span<T> {
    fn of(value: T) -> Self {
        Self { min: value, max: value }
    }

    fn join(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn is_one_value(self) -> bool {
        self.min == self.max
    }
}

impl Span<u32> {
    fn of_shares(quantity: Quantity) -> Self {
        Self::of(quantity.0 as u32)
    }

    fn shares(self) -> Span<Quantity> {
        Span { min: Quantity(self.min.into()), max: Quantity(self.max.into()) }
    }
}

/// The extremes among some orders of one side and family. For one order, they are its own values.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub offset: Span<Price>,
    pub limit_rank: Span<i64>,
    pub priority: Span<u64>,
    /// All that is open.
    pub volume: Quantity,
    /// Whether any is not post-only.
    pub has_taker: bool,
    // No order's size exceeds `Quantity::MAX`, so each of these is kept in half the space.
    open: Span<u32>,
    interaction: Span<u32>,
    fill: Span<u32>,
    stated_max: u32,
}

impl Summary {
    pub fn of(order: &Order, terms: &Terms) -> Self {
        let (open, condition) = (order.size().lots, terms.kind.condition());
        Self {
            offset: Span::of(terms.kind.pricing().offset()),
            limit_rank: Span::of(order.side.rank(order.limit)),
            priority: Span::of(order.priority),
            volume: open,
            has_taker: !terms.post_only,
            open: Span::of_shares(open),
            interaction: Span::of_shares(condition.least_interaction(open)),
            fill: Span::of_shares(condition.least_fill(open)),
            stated_max: order.stated().0 as u32,
        }
    }

    pub(super) fn join(&self, other: &Self) -> Self {
        Self {
            offset: self.offset.join(other.offset),
            limit_rank: self.limit_rank.join(other.limit_rank),
            priority: self.priority.join(other.priority),
            volume: self.volume + other.volume,
            has_taker: self.has_taker || other.has_taker,
            open: self.open.join(other.open),
            interaction: self.interaction.join(other.interaction),
            fill: self.fill.join(other.fill),
            stated_max: self.stated_max.max(other.stated_max),
        }
    }

    pub fn open(&self) -> Span<Quantity> {
        self.open.shares()
    }

    /// The minimum interaction sizes in force, with zero for an order that has none.
    pub fn interaction(&self) -> Span<Quantity> {
        self.interaction.shares()
    }

    /// The MinQty of each, with zero for an order that has none.
    pub fn fill(&self) -> Span<Quantity> {
        self.fill.shares()
    }

    pub fn stated_max(&self) -> Quantity {
        Quantity(self.stated_max.into())
    }

    /// No order here works at a better price than one with these would.
    pub fn best(&self) -> PriceTerms {
        let too_small =
            TooSmall { interaction: self.interaction().min, before_priority: self.priority.min };
        PriceTerms { offset: self.offset.max, limit_rank: self.limit_rank.max, too_small }
    }

    /// Nor at a worse price than one with these.
    pub fn worst(&self) -> PriceTerms {
        let too_small =
            TooSmall { interaction: self.interaction().max, before_priority: self.priority.max };
        PriceTerms { offset: self.offset.min, limit_rank: self.limit_rank.min, too_small }
    }
}

/// The opposite orders that hold an order with this MIS and time priority.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct TooSmall {
    pub interaction: Quantity,
    pub before_priority: u64,
}

impl TooSmall {
    pub fn may_include(self, orders: &Summary) -> bool {
        orders.open().min < self.interaction && orders.priority.min < self.before_priority
    }

    /// Given that it may, whether it surely includes one that has their best offset and limit.
    pub fn includes_best(self, orders: &Summary) -> bool {
        let are_small = orders.open().max < self.interaction;
        let are_early = orders.priority.max < self.before_priority;
        orders.offset.is_one_value()
            && match orders.limit_rank.is_one_value() {
                true => are_small || are_early,
                false => are_small && are_early,
            }
    }
}

/// What a taker, or the most willing of several, asks of the dark orders that it meets.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub before_priority: u64,
    pub interaction: Quantity,
    pub stated: Quantity,
    pub remaining: Quantity,
}

impl Wanted {
    /// It admits whatever any of these resting orders would.
    pub fn by(takers: &Summary) -> Self {
        Self {
            before_priority: takers.priority.max,
            interaction: takers.interaction().min,
            stated: takers.stated_max(),
            remaining: takers.open().max,
        }
    }

    /// False only if time or a size condition, on either side, rules out every one of these.
    pub fn admits_any(&self, resting: &Summary) -> bool {
        self.check(resting).is_ok()
    }

    /// The same, with the condition that rules them out.
    #[inline]
    pub fn check(&self, resting: &Summary) -> Result<(), PassedOver> {
        let (open, interaction) = (resting.open().max, resting.interaction().min);
        Err(match resting.fill().min {
            _ if resting.priority.min >= self.before_priority => PassedOver::LaterThanTaker,
            _ if interaction > self.stated => PassedOver::TakerTooSmall(interaction, self.stated),
            _ if open < self.interaction => PassedOver::TooSmallForTaker(self.interaction, open),
            least if least > self.remaining => PassedOver::MinQuantity(least),
            _ => return Ok(()),
        })
    }

    pub fn admits_all(&self, resting: &Summary) -> bool {
        resting.priority.max < self.before_priority
            && resting.open().min >= self.interaction
            && resting.interaction().max <= self.stated
            && resting.fill().max <= self.remaining
    }
}

/// All that an order's working price depends on, of the order itself, but for its family.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct PriceTerms {
    pub offset: Price,
    pub limit_rank: i64,
    pub too_small: TooSmall,
}

impl PriceTerms {
    /// Worse than those of every order.
    const NONE: Self = Self {
        offset: Price(i64::MIN),
        limit_rank: i64::MIN,
        too_small: TooSmall { interaction: Quantity(u64::MAX), before_priority: u64::MAX },
    };

    /// The better of each.
    pub(super) fn join(self, other: Self) -> Self {
        Self {
            offset: self.offset.max(other.offset),
            limit_rank: self.limit_rank.max(other.limit_rank),
            too_small: TooSmall {
                interaction: self.too_small.interaction.min(other.too_small.interaction),
                before_priority: self
                    .too_small
                    .before_priority
                    .min(other.too_small.before_priority),
            },
        }
    }
}

/// The best terms in each family among some orders. It bounds their prices under any quote.
#[derive(Clone, Copy)]
pub(crate) struct Extremes([PriceTerms; Family::ALL.len()]);

impl Default for Extremes {
    fn default() -> Self {
        Self([PriceTerms::NONE; Family::ALL.len()])
    }
}

impl Extremes {
    /// Those of each family that has an order.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (Family, PriceTerms)> {
        let all = Family::ALL.into_iter().zip(self.0.iter().copied());
        all.filter(|(_, terms)| terms.limit_rank != PriceTerms::NONE.limit_rank)
    }

    pub fn covers(&self, family: Family, terms: PriceTerms) -> bool {
        self.0[family as usize].join(terms) == self.0[family as usize]
    }

    pub fn cover(&mut self, family: Family, terms: PriceTerms) {
        self.0[family as usize] = self.0[family as usize].join(terms);
    }

    pub(super) fn set(&mut self, family: Family, terms: Option<PriceTerms>) {
        self.0[family as usize] = terms.unwrap_or(PriceTerms::NONE);
    }

    pub(super) fn join(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|family| self.0[family].join(other.0[family])))
    }
}
