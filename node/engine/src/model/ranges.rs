//! The values that prices, quantities, listings and parameters may take. Within them no rule can
//! divide by zero or overflow.

use super::{
    Bands, BasisPoints, ListingTerms, Nanos, Parameters, Price, Quantity, Quote, RejectReason,
    TickLimit,
};

/// The most that a term of the extension or acceptance range may be, in basis points or ticks.
const RANGE_TERM_MAX: u32 = 1_000_000;

impl Quantity {
    /// Whether the exchange takes it (DAY-1).
    pub(crate) fn is_in_range(self) -> bool {
        !self.is_zero() && self <= Self::MAX
    }
}

impl Price {
    /// Whether the exchange takes it (DAY-1).
    pub(crate) fn is_in_range(self) -> bool {
        Self::ZERO < self && self <= Self::MAX
    }

    pub(crate) fn has_five_decimals_at_most(self) -> bool {
        self.0 % 10 == 0
    }

    pub(crate) fn is_offset_in_range(self) -> bool {
        (-Self::MAX.0..=Self::MAX.0).contains(&self.0)
    }

    fn is_tick(self) -> bool {
        self.is_in_range() && self.has_five_decimals_at_most()
    }

    fn is_distance(self) -> bool {
        (Self::ZERO..=Self::MAX).contains(&self)
    }
}

impl Quote {
    pub(crate) fn is_in_range(self) -> bool {
        self.bid.into_iter().chain(self.offer).all(Price::is_in_range)
    }
}

impl ListingTerms {
    /// Whether a symbol may be listed with these terms.
    pub fn check(&self) -> Result<(), RejectReason> {
        let are_valid = self.board_lot.is_none_or(Quantity::is_in_range)
            && self.tick.is_none_or(Price::is_tick)
            && !matches!(self.tick_limit, TickLimit::Fixed(distance) if !distance.is_distance())
            && self.guaranteed_fill <= Quantity::MAX
            && self.extension_percent.is_none_or(|percent| percent.0 <= RANGE_TERM_MAX)
            && self.extension_ticks.is_none_or(|ticks| ticks <= RANGE_TERM_MAX);
        if are_valid { Ok(()) } else { Err(RejectReason::InvalidListingTerms) }
    }
}

impl Parameters {
    /// Whether an engine can run with these parameters.
    pub fn check(&self) -> Result<(), RejectReason> {
        let range_terms =
            [self.extension_percent.0, self.extension_ticks, self.acceptance_percent.0];
        let are_valid = is_table(&self.board_lots, Quantity::is_in_range)
            && is_table(&self.ticks, Price::is_tick)
            && is_table(&self.tick_limits, Price::is_distance)
            && self.long_life_resting_time >= Nanos::ZERO
            && (Nanos::ZERO..=self.long_life_delay_max).contains(&self.long_life_delay_min)
            && self.large_order_value >= Price::ZERO
            && range_terms.iter().all(|&term| term <= RANGE_TERM_MAX)
            && self.closing_vwap_window >= Nanos::ZERO
            && self.basis_weight_min <= BasisPoints::WHOLE;
        if are_valid { Ok(()) } else { Err(RejectReason::InvalidParameters) }
    }
}

fn is_table<T: Copy, const ROWS: usize>(rows: &Bands<T, ROWS>, is_value: fn(T) -> bool) -> bool {
    rows[0].0 == Price::ZERO
        && rows.is_sorted_by(|lower, higher| lower.0 < higher.0)
        && rows.iter().all(|&(from, value)| from <= Price::MAX && is_value(value))
}
