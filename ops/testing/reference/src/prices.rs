//! DAY-1: valid prices, and the comparisons that let one sentence serve buyers and sellers.

use tamarack_engine::*;

/// Price comparisons from one side's point of view. "Forward" is up for a buyer.
pub trait Direction: Copy {
    /// Sorts this side's prices, the most aggressive first.
    fn rank(self, price: Price) -> i128;
    /// `price`, moved forward by `distance`.
    fn forward(self, price: Price, distance: Price) -> Price;
    /// The worst price that a limit allows.
    fn bound(self, limit: Limit) -> Price;
    /// This side of a quote.
    fn of(self, quote: Quote) -> Option<Price>;

    /// Whether an order with this limit can trade at `price`.
    fn reaches(self, limit: Price, price: Price) -> bool {
        self.rank(limit) <= self.rank(price)
    }

    /// Whether `price` is more aggressive than `other`.
    fn beats(self, price: Price, other: Price) -> bool {
        self.rank(price) < self.rank(other)
    }

    /// `price`, held back to `bound` if there is one.
    fn at_most(self, price: Price, bound: Option<Price>) -> Price {
        bound.filter(|&bound| self.beats(price, bound)).unwrap_or(price)
    }
}

impl Direction for Side {
    fn rank(self, price: Price) -> i128 {
        if self == Side::Buy { -i128::from(price.0) } else { i128::from(price.0) }
    }

    fn forward(self, price: Price, distance: Price) -> Price {
        if self == Side::Buy { price + distance } else { price - distance }
    }

    fn bound(self, limit: Limit) -> Price {
        match (limit, self) {
            (Limit::At(price), _) => price,
            (Limit::Market, Side::Buy) => Price::MAX,
            (Limit::Market, Side::Sell) => Price::ZERO,
        }
    }

    fn of(self, quote: Quote) -> Option<Price> {
        if self == Side::Buy { quote.bid } else { quote.offer }
    }
}

pub fn in_range(price: Price) -> bool {
    price > Price::ZERO && price <= Price::MAX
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
pub struct Ticks(Bands<Price, 2>);

impl Ticks {
    pub fn new(terms: &ListingTerms, parameters: &Parameters) -> Self {
        Self(parameters.ticks.map(|(from, tick)| (from, terms.tick.unwrap_or(tick))))
    }

    pub fn size_at(self, price: Price) -> Price {
        band(&self.0, price)
    }

    pub fn is_valid(self, price: Price) -> bool {
        in_range(price) && price.0 % self.size_at(price).0 == 0
    }

    /// The multiples of each tick that lie next to `price` or to the start of a band. The nearest
    /// valid price on either side is one of them.
    fn around(self, price: Price) -> impl Iterator<Item = Price> {
        let anchors = [price.clamp(Price::ZERO, Price::MAX), self.0[1].0];
        let multiples = move |(_, tick): (Price, Price)| {
            let near = move |anchor: Price| [-1, 0, 1].map(|n| (anchor.0 / tick.0 + n) * tick.0);
            anchors.into_iter().flat_map(near).map(Price)
        };
        self.0.into_iter().flat_map(multiples).filter(move |&price| self.is_valid(price))
    }

    /// The nearest valid price that is no more aggressive.
    pub fn round_back(self, side: Side, price: Price) -> Option<Price> {
        self.around(price).filter(|&valid| side.reaches(price, valid)).min_by_key(|&p| side.rank(p))
    }

    /// The same, or the last valid price when `price` is beyond them all.
    pub fn nearest_back(self, side: Side, price: Price) -> Option<Price> {
        self.round_back(side, price).or(self.round_back(side.opposite(), price))
    }

    /// The next valid price that is less aggressive.
    pub fn one_back(self, side: Side, price: Price) -> Option<Price> {
        self.round_back(side, side.forward(price, Price(-1)))
    }

    /// The next valid price that is more aggressive.
    pub fn one_forward(self, side: Side, price: Price) -> Option<Price> {
        self.one_back(side.opposite(), price)
    }

    /// Whether a quote has both sides, and they are at most this many ticks apart.
    pub fn spread_at_most(self, quote: Quote, ticks: usize) -> bool {
        let Some((bid, offer)) = quote.bid.zip(quote.offer) else { return false };
        let above = (0..ticks).try_fold(bid, |price, _| self.one_forward(Side::Buy, price));
        above.is_none_or(|price| price >= offer)
    }
}
