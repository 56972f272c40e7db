//! Prices, quantities, times and numbers, all of which are integers.
//!
//! Arithmetic on quantities is exact: going below zero is a fault, at which a debug build stops.
//! Prices and times saturate, since rules add distances to the furthest of them.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub, SubAssign};

macro_rules! units {
    ($($(#[$doc:meta])* $name:ident($inner:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub $inner);
    )*};
}

macro_rules! operator {
    ($left:ident, $right:ident, $op:ident::$method:ident, $assign:ident::$assign_method:ident, $by:path) => {
        impl $op<$right> for $left {
            type Output = Self;
            #[inline]
            fn $method(self, other: $right) -> Self {
                Self($by(self.0, other.0))
            }
        }
        impl $assign<$right> for $left {
            fn $assign_method(&mut self, other: $right) {
                *self = self.$method(other);
            }
        }
    };
}

units! {
    /// A price, or a difference of prices, in millionths of a dollar.
    Price(i64);
    /// A number of shares.
    Quantity(u64);
    /// A percentage in hundredths of a percent: 300 is 3%.
    BasisPoints(u32);
    /// An instant, in nanoseconds since the Unix epoch.
    Timestamp(i64);
    /// A length of time, in nanoseconds.
    Nanos(i64);
    /// A calendar date in Toronto, in days since 1970-01-01.
    Date(i32);
    /// Numbers accepted orders and crosses from 1, in order of entry, across all symbols.
    /// It counts hidden orders too, so it is for auditors and never for the public.
    OrderId(u64);
    /// Numbers the entries in a symbol's displayed queues from 1. An order gets a new one with each new
    /// time priority, so the public can link neither an iceberg's slices nor an order's prices.
    DisplayId(u64);
}

operator!(Quantity, Quantity, Add::add, AddAssign::add_assign, Add::add);
operator!(Quantity, Quantity, Sub::sub, SubAssign::sub_assign, Sub::sub);
operator!(Price, Price, Add::add, AddAssign::add_assign, i64::saturating_add);
operator!(Price, Price, Sub::sub, SubAssign::sub_assign, i64::saturating_sub);
operator!(Timestamp, Nanos, Add::add, AddAssign::add_assign, i64::saturating_add);
operator!(Timestamp, Nanos, Sub::sub, SubAssign::sub_assign, i64::saturating_sub);

impl Price {
    /// No price.
    pub const ZERO: Self = Self(0);
    /// One dollar.
    pub const DOLLAR: Self = Self(1_000_000);
    /// The highest price that the exchange takes: $1,000,000.
    pub const MAX: Self = Self(1_000_000 * Self::DOLLAR.0);

    /// A whole number of cents.
    pub const fn cents(cents: i64) -> Self {
        Self(cents.saturating_mul(10_000))
    }
}

/// Two decimals, or as many more as the price needs.
impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let micros = self.0.unsigned_abs();
        let (dollars, mut fraction, mut digits) = (micros / 1_000_000, micros % 1_000_000, 6);
        while digits > 2 && fraction % 10 == 0 {
            fraction /= 10;
            digits -= 1;
        }
        write!(f, "{sign}{dollars}.{fraction:0digits$}")
    }
}

impl Quantity {
    /// No shares.
    pub const ZERO: Self = Self(0);
    /// The largest order that the exchange takes.
    pub const MAX: Self = Self(999_999_999);

    /// The sum, or the most that can be held. It is for totals that nothing bounds.
    pub const fn saturating_add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    /// How much more this is than `other`, or zero if it is not more.
    pub const fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// Whether this is no shares.
    pub const fn is_zero(self) -> bool {
        self.0 == 0
    }
}

impl Sum for Quantity {
    fn sum<I: Iterator<Item = Self>>(quantities: I) -> Self {
        quantities.fold(Self::ZERO, Add::add)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl BasisPoints {
    pub(crate) const WHOLE: Self = Self(10_000);
}

impl Nanos {
    /// No time.
    pub const ZERO: Self = Self(0);

    /// A whole number of milliseconds.
    pub const fn millis(millis: i64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// A whole number of seconds.
    pub const fn seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(1_000_000_000))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_price_shows_two_decimals_or_as_many_as_it_needs() {
        let shown = [10_000_000, 10_005_000, 10_123_450, 1, -50_000].map(|p| Price(p).to_string());
        assert_eq!(shown, ["10.00", "10.005", "10.12345", "0.000001", "-0.05"]);
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic = "subtract with overflow"]
    fn a_quantity_below_zero_is_a_fault() {
        _ = Quantity(1) - std::hint::black_box(Quantity(2));
    }

    #[test]
    fn arithmetic_saturates() {
        assert_eq!(Quantity(1).saturating_sub(Quantity(2)), Quantity::ZERO);
        assert_eq!(Quantity(u64::MAX).saturating_add(Quantity(1)), Quantity(u64::MAX));
        assert_eq!(Price(i64::MAX) + Price::DOLLAR, Price(i64::MAX));
        assert_eq!(Timestamp(i64::MAX) + Nanos(1), Timestamp(i64::MAX));
    }
}
