//! What is known of some dark orders without visiting them, and what a taker asks of them.

use crate::model::*;
use crate::observer::PassedOver;
use crate::state::Order;

/// Dark orders whose working prices follow one formula.
#[derive(Clone, Copy, PartialEq, Eq)]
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
    pub(super) const COUNT: usize = Self::MinimumImprovement as usize + 1;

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

/// The extremes among some orders of one side and family. For one order, they are its own values.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub side: Side,
    pub family: Family,
    pub offset: Span<Price>,
    pub limit_rank: Span<i64>,
    pub priority: Span<u64>,
    /// All that is open.
    pub volume: Quantity,
    /// Whether any is not post-only.
    pub has_taker: bool,
    pub open: Span<Quantity>,
    /// The minimum interaction sizes in force, with zero for an order that has none.
    pub interaction: Span<Quantity>,
    /// The MinQty of each, with zero for an order that has none.
    pub fill: Span<Quantity>,
    pub stated_max: Quantity,
}

impl Summary {
    pub fn of(order: &Order, terms: &Terms) -> Self {
        let (open, condition) = (order.size().lots, terms.kind.condition());
        Self {
            side: order.side,
            family: Family::of(terms),
            offset: Span::of(terms.kind.pricing().offset()),
            limit_rank: Span::of(order.side.rank(order.limit)),
            priority: Span::of(order.priority),
            volume: open,
            has_taker: !terms.post_only,
            open: Span::of(open),
            interaction: Span::of(condition.least_interaction(open)),
            fill: Span::of(condition.least_fill(open)),
            stated_max: order.stated(),
        }
    }

    pub(super) fn join(&self, other: &Self) -> Self {
        debug_assert!((self.side, self.family) == (other.side, other.family), "trees are mixed");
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
            ..*self
        }
    }

    /// No order here works at a better price than one with these would.
    pub fn best(&self) -> PriceTerms {
        let Self { side, family, offset, limit_rank, priority, interaction, .. } = *self;
        // A smaller MIS and an earlier time each leave fewer orders that can hold it (DK-11).
        let too_small = TooSmall { interaction: interaction.min, before_priority: priority.min };
        PriceTerms { side, family, offset: offset.max, limit_rank: limit_rank.max, too_small }
    }

    /// Nor at a worse price than one with these.
    pub fn worst(&self) -> PriceTerms {
        let Self { side, family, offset, limit_rank, priority, interaction, .. } = *self;
        let too_small = TooSmall { interaction: interaction.max, before_priority: priority.max };
        PriceTerms { side, family, offset: offset.min, limit_rank: limit_rank.min, too_small }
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
        orders.open.min < self.interaction && orders.priority.min < self.before_priority
    }

    /// Given that it may, whether it surely includes one that has their best offset and limit.
    pub fn includes_best(self, orders: &Summary) -> bool {
        let are_small = orders.open.max < self.interaction;
        let are_early = orders.priority.max < self.before_priority;
        // With one limit, it is enough that all pass one test, since some pass the other. With
        // several, the order that has the best of them must pass both.
        let has_one_limit = orders.limit_rank.is_one_value();
        let is_sure = if has_one_limit { are_small || are_early } else { are_small && are_early };
        orders.offset.is_one_value() && is_sure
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
            interaction: takers.interaction.min,
            stated: takers.stated_max,
            remaining: takers.open.max,
        }
    }

    /// False only if time or a size condition, on either side, rules out every one of these.
    pub fn admits_any(&self, resting: &Summary) -> bool {
        self.check(resting).is_ok()
    }

    /// The same, with the condition that rules them out.
    pub fn check(&self, resting: &Summary) -> Result<(), PassedOver> {
        let (open, interaction) = (resting.open.max, resting.interaction.min);
        Err(match resting.fill.min {
            _ if resting.priority.min >= self.before_priority => PassedOver::LaterThanTaker,
            _ if interaction > self.stated => PassedOver::TakerTooSmall(interaction, self.stated),
            _ if open < self.interaction => PassedOver::TooSmallForTaker(self.interaction, open),
            least if least > self.remaining => PassedOver::MinQuantity(least),
            _ => return Ok(()),
        })
    }

    pub fn admits_all(&self, resting: &Summary) -> bool {
        resting.priority.max < self.before_priority
            && resting.open.min >= self.interaction
            && resting.interaction.max <= self.stated
            && resting.fill.max <= self.remaining
    }
}

/// All that an order's working price depends on, of the order itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct PriceTerms {
    pub side: Side,
    pub family: Family,
    pub offset: Price,
    pub limit_rank: i64,
    pub too_small: TooSmall,
}

impl PriceTerms {
    pub fn limit(self) -> Price {
        self.side.price(self.limit_rank)
    }

    /// The better of each, of two in one family of which either may be missing.
    pub(super) fn join(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        let (Some(mut all), Some(other)) = (one, other) else { return one.or(other) };
        all.offset = all.offset.max(other.offset);
        all.limit_rank = all.limit_rank.max(other.limit_rank);
        let (own, other) = (&mut all.too_small, other.too_small);
        own.interaction = own.interaction.min(other.interaction);
        own.before_priority = own.before_priority.min(other.before_priority);
        Some(all)
    }
}

/// The best terms in each family among some orders. It bounds their prices under any quote.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extremes(pub(super) [Option<PriceTerms>; Family::COUNT]);

impl Extremes {
    /// Those of each family that has an order.
    pub fn iter(&self) -> impl Iterator<Item = PriceTerms> {
        self.0.iter().flatten().copied()
    }

    pub fn covers(&self, terms: PriceTerms) -> bool {
        let known = self.0[terms.family as usize];
        PriceTerms::join(known, Some(terms)) == known
    }

    pub fn cover(&mut self, terms: PriceTerms) {
        let known = &mut self.0[terms.family as usize];
        *known = PriceTerms::join(*known, Some(terms));
    }
}
