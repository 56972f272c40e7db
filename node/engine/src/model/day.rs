//! A trading day, resolved to instants so that replay needs no time zone data.

use std::fmt;

use super::{Date, Timestamp};

/// One day's schedule and seed. The instants come in this order, and may coincide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TradingDay {
    /// Its date.
    pub date: Date,
    /// The trading day after it. An order that may not live to then expires with this day.
    pub next_date: Date,
    /// The day starts, and orders are taken.
    pub pre_open: Timestamp,
    /// The opening call.
    pub open: Timestamp,
    /// The first closing imbalance is published.
    pub imbalance: Timestamp,
    /// Continuous trading ends, with the closing call.
    pub close: Timestamp,
    /// The closing call of a symbol in a price movement extension.
    pub extension_end: Timestamp,
    /// The special trading session starts.
    pub special_session: Timestamp,
    /// Day orders expire, and the day ends.
    pub end: Timestamp,
    /// The source of the day's random draws.
    pub seed: Seed,
}

/// A day's random seed. It is secret until the day ends, so `Debug` does not show it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Seed(pub [u8; 32]);

impl Seed {
    /// The BLAKE3 hash, published before the day to show afterwards that the seed was fixed.
    pub fn hash(&self) -> [u8; 32] {
        blake3::hash(&self.0).into()
    }

    /// The seed of `date` in a scenario whose seed is `number`.
    pub fn for_scenario(number: u64, date: Date) -> Self {
        let mut hasher = blake3::Hasher::new_derive_key("tamarack scenario seed");
        hasher.update(&number.to_le_bytes());
        hasher.update(&date.0.to_le_bytes());
        Self(hasher.finalize().into())
    }
}

impl fmt::Debug for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Seed(..)")
    }
}

/// Where a symbol is in its day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Between trading days, or after a day that ended early. Cancels only.
    Closed,
    /// Orders are taken for the opening call.
    PreOpen,
    /// As pre-open, until the guaranteed volume can fill.
    OpeningDelayed,
    /// Orders match as they arrive.
    Continuous,
    /// As pre-open, until an operator resumes it.
    Halted,
    /// A price movement extension: the closing call is delayed and the continuous book frozen.
    Extension,
    /// Between the close and the special trading session. Cancels only.
    PostClose,
    /// Orders trade at the closing price.
    SpecialSession,
}

impl Phase {
    /// Orders match as they arrive.
    pub(crate) fn is_matching(self) -> bool {
        matches!(self, Self::Continuous | Self::SpecialSession)
    }

    /// Orders gather for an opening call.
    pub(crate) fn awaits_opening(self) -> bool {
        matches!(self, Self::PreOpen | Self::OpeningDelayed | Self::Halted)
    }

    pub(crate) fn takes_only_cancels(self) -> bool {
        matches!(self, Self::Closed | Self::PostClose)
    }
}
