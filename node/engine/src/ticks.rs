//! A symbol's valid prices (DAY-1), and stepping from one to the next.

use crate::divisor::Divisor;
use crate::{Bands, Price, Side};

#[derive(Clone, Copy)]
pub(crate) struct Ticks {
    boundary: Price,
    /// Below the boundary, and from it.
    sizes: [Divisor; 2],
}

impl Ticks {
    pub(crate) fn new(table: Bands<Price, 2>, fixed: Option<Price>) -> Self {
        let sizes = table.map(|(_, tick)| Divisor::new(fixed.unwrap_or(tick).0 as u64));
        Self { boundary: table[1].0, sizes }
    }

    fn size(&self, price: Price) -> Divisor {
        self.sizes[usize::from(self.boundary <= price)]
    }

    /// The size of the tick at `price`.
    pub(crate) fn at(&self, price: Price) -> Price {
        Price(self.size(price).get() as i64)
    }

    /// Whether a price above zero is on a tick.
    pub(crate) fn contains(&self, price: Price) -> bool {
        self.size(price).exact_quotient(price.0 as u64).is_some()
    }

    /// The highest tick at or below `price`.
    pub(crate) fn floor(&self, price: Price) -> Price {
        let boundary = self.boundary;
        let tick = price - Price(self.size(price).remainder_euclid(price.0));
        if tick < boundary && boundary <= price { self.floor(boundary - Price(1)) } else { tick }
    }

    /// The lowest tick at or above `price`.
    pub(crate) fn ceil(&self, price: Price) -> Price {
        let boundary = self.boundary;
        let tick = price + Price(self.size(price).remainder_euclid(price.0.saturating_neg()));
        if price < boundary && boundary <= tick { self.ceil(boundary) } else { tick }
    }

    /// The nearest tick at or behind `price`.
    pub(crate) fn round_back(&self, side: Side, price: Price) -> Price {
        match side {
            Side::Buy => self.floor(price),
            Side::Sell => self.ceil(price),
        }
    }

    /// The next tick behind `price`.
    pub(crate) fn behind(&self, side: Side, price: Price) -> Price {
        self.round_back(side, side.advance(price, Price(-1)))
    }

    /// The next tick ahead of `price`.
    pub(crate) fn ahead(&self, side: Side, price: Price) -> Price {
        self.behind(side.opposite(), price)
    }

    /// `tick`, or the nearest one that the exchange takes.
    pub(crate) fn in_range(&self, tick: Price) -> Price {
        if tick.is_in_range() {
            return tick;
        }
        tick.min(self.floor(Price::MAX)).max(self.ceil(Price(1))).min(Price::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameters;

    #[test]
    fn one_tick_away_is_the_next_valid_price() {
        let ticks = Ticks::new(Parameters::default().ticks, None);
        assert_eq!(ticks.behind(Side::Buy, Price(500_000)), Price(495_000));
        assert_eq!(ticks.ahead(Side::Buy, Price(495_000)), Price(500_000));
        assert_eq!(ticks.behind(Side::Sell, Price(500_000)), Price(510_000));
        assert_eq!(ticks.round_back(Side::Buy, Price(505_000)), Price(500_000));
    }

    #[test]
    fn rounding_crosses_a_boundary_that_is_not_itself_a_tick() {
        let ticks = Ticks::new([(Price(0), Price(30)), (Price(100), Price(70))], None);
        assert_eq!(ticks.floor(Price(139)), Price(90));
        assert_eq!(ticks.ceil(Price(91)), Price(140));
    }
}
