//! DAY-1: valid prices, and the comparisons that let one sentence serve buyers and sellers.

use tamarack_engine::*;

/// Prices from one side's point of view. "Forward" is up for a buyer, and "back" is down.
pub trait Direction: Copy {
    /// The first for a buyer, and the second for a seller.
    fn pick<T>(self, buy: T, sell: T) -> T;

    /// Sorts this side's prices, the most aggressive first.
    fn rank(self, price: Price) -> i128 {
        self.pick(-1, 1) * i128::from(price.0)
    }

    /// `price`, moved forward by `distance`.
    fn forward(self, price: Price, distance: Price) -> Price {
        self.pick(price + distance, price - distance)
    }

    /// The side of a quote that this side trades against.
    fn far(self, quote: Quote) -> Option<Price> {
        self.pick(quote.offer, quote.bid)
    }

    /// Whether an order with this limit can trade at `price`.
    fn reaches(self, limit: Price, price: Price) -> bool {
        self.rank(limit) <= self.rank(price)
    }

    /// `price`, held back to `bound` if there is one.
    fn at_most(self, price: Price, bound: impl Into<Option<Price>>) -> Price {
        bound.into().filter(|&bound| self.reaches(price, bound)).unwrap_or(price)
    }
}

impl Direction for Side {
    fn pick<T>(self, buy: T, sell: T) -> T {
        if self == Side::Buy { buy } else { sell }
    }
}

pub fn valid_price(price: Price) -> bool {
    price > Price::ZERO && price <= Price::MAX
}

pub fn limit_price(limit: Limit) -> Option<Price> {
    if let Limit::At(price) = limit { Some(price) } else { None }
}

/// The row of a table that holds at `price`.
pub fn band<T: Copy>(table: &[(Price, T)], price: Price) -> T {
    table.iter().rfind(|row| row.0 <= price).unwrap_or(&table[0]).1
}

pub fn midpoint(quote: Quote) -> Option<Price> {
    Some(Price((quote.bid?.0 + quote.offer?.0) / 2))
}

pub fn locked_or_crossed(quote: Quote) -> bool {
    quote.bid.zip(quote.offer).is_some_and(|(bid, offer)| bid >= offer)
}

/// A missing side sets no bound.
pub fn at_or_inside(quote: Quote, price: Price) -> bool {
    quote.bid.is_none_or(|bid| bid <= price) && quote.offer.is_none_or(|offer| price <= offer)
}

/// A symbol's valid prices.
#[derive(Clone, Copy)]
pub struct Ticks(pub Bands<Price, 2>);

impl Ticks {
    pub fn size_at(self, price: Price) -> Price {
        band(&self.0, price)
    }

    pub fn is_valid(self, price: Price) -> bool {
        valid_price(price) && price.0 % self.size_at(price).0 == 0
    }

    /// The nearest valid price that is no more aggressive.
    pub fn round_back(self, side: Side, price: Price) -> Option<Price> {
        // It is a multiple of one of the ticks, and lies next to `price` or to where they change.
        let anchors = [price.clamp(Price::ZERO, Price::MAX).0, self.0[1].0.0];
        let beside = |anchor, tick: i64| [-1, 0, 1].map(|n: i64| Price((anchor / tick + n) * tick));
        let near = self.0.iter().flat_map(|(_, tick)| anchors.map(|anchor| beside(anchor, tick.0)));
        let allowed = near.flatten().filter(|&it| self.is_valid(it) && side.reaches(price, it));
        allowed.min_by_key(|&it| side.rank(it))
    }

    /// The same, or the last valid price when `price` is beyond them all.
    pub fn nearest_back(self, side: Side, price: Price) -> Option<Price> {
        self.round_back(side, price).or(self.round_back(side.opposite(), price))
    }

    /// The next valid price that is less aggressive.
    pub fn one_back(self, side: Side, price: Price) -> Option<Price> {
        self.round_back(side, side.forward(price, Price(-1)))
    }

    /// Whether a quote has both sides, and they are at most this many ticks apart.
    pub fn spread_at_most(self, quote: Quote, ticks: usize) -> bool {
        let Some((bid, offer)) = quote.bid.zip(quote.offer) else { return false };
        let above = (0..ticks).try_fold(bid, |price, _| self.one_back(Side::Sell, price));
        above.is_none_or(|price| price >= offer)
    }
}
