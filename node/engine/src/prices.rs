//! Price arithmetic as one side sees it, which lets buying and selling share their code.
//!
//! *Ahead* is the more aggressive direction: up for a buyer, down for a seller.

use crate::collections::index_by;
use crate::model::*;

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Buy, Self::Sell];

    /// A number that is higher for a more aggressive price.
    pub(crate) fn rank(self, price: Price) -> i64 {
        price.0 ^ self.mask()
    }

    /// All ones for a seller. Flipping every bit reverses an order, with no branch to mispredict.
    fn mask(self) -> i64 {
        -(self as i64)
    }

    /// The price that has this rank.
    pub(crate) fn price(self, rank: i64) -> Price {
        Price(self.rank(Price(rank)))
    }

    /// Whether `limit` is at or ahead of `price`.
    pub(crate) fn reaches(self, limit: Price, price: Price) -> bool {
        self.rank(limit) >= self.rank(price)
    }

    /// `price`, moved ahead by `distance`.
    pub(crate) fn advance(self, price: Price, distance: Price) -> Price {
        // Flipping the bits and adding one negates the distance, for a seller only.
        price + Price(self.rank(distance).saturating_sub(self.mask()))
    }

    /// `price`, held back to `bound` if there is one.
    pub(crate) fn within(self, price: Price, bound: Option<Price>) -> Price {
        bound.filter(|&bound| self.reaches(price, bound)).unwrap_or(price)
    }

    /// The more aggressive of two prices, of which either may be missing.
    pub(crate) fn best(self, one: Option<Price>, other: Option<Price>) -> Option<Price> {
        match (one, other) {
            (Some(one), Some(other)) if self.reaches(other, one) => Some(other),
            _ => one.or(other),
        }
    }

    /// The limit that reaches every valid price.
    pub(crate) fn no_limit(self) -> Price {
        match self {
            Self::Buy => Price::MAX,
            Self::Sell => Price(1),
        }
    }
}

impl Limit {
    /// The furthest price that it allows.
    pub(crate) fn price(self, side: Side) -> Price {
        self.stated().unwrap_or(side.no_limit())
    }

    /// Its price, unless it is a market order's.
    pub(crate) fn stated(self) -> Option<Price> {
        match self {
            Self::Market => None,
            Self::At(price) => Some(price),
        }
    }
}

impl PriceRange {
    pub(crate) const ALL: Self = Self { low: Price(1), high: Price::MAX };

    pub(crate) fn contains(self, price: Price) -> bool {
        self.low <= price && price <= self.high
    }
}

impl Quote {
    /// The bid for buyers, the offer for sellers.
    pub(crate) fn of(self, side: Side) -> Option<Price> {
        match side {
            Side::Buy => self.bid,
            Side::Sell => self.offer,
        }
    }

    /// The same with another price on one side.
    pub(crate) fn with(self, side: Side, price: Option<Price>) -> Self {
        match side {
            Side::Buy => Self { bid: price, ..self },
            Side::Sell => Self { offer: price, ..self },
        }
    }

    /// The better of two quotes on each side.
    pub(crate) fn best(self, other: Self) -> Self {
        let [bid, offer] = Side::BOTH.map(|side| side.best(self.of(side), other.of(side)));
        Self { bid, offer }
    }

    pub(crate) fn midpoint(self) -> Option<Price> {
        Some(Price(self.bid?.0.midpoint(self.offer?.0)))
    }

    pub(crate) fn is_locked_or_crossed(self) -> bool {
        self.bid.zip(self.offer).is_some_and(|(bid, offer)| bid >= offer)
    }

    /// Whether `price` is at or inside it. A missing side sets no bound.
    pub(crate) fn contains(self, price: Price) -> bool {
        self.bid.is_none_or(|bid| bid <= price) && self.offer.is_none_or(|offer| price <= offer)
    }
}

impl Statistics {
    /// The best of the local and the away quote.
    pub fn nbbo(&self) -> Quote {
        self.local.best(self.away)
    }
}

impl Parameters {
    /// A symbol's board lot on the day after this close (DAY-1).
    pub fn board_lot(&self, terms: &ListingTerms, previous_close: Price) -> Quantity {
        terms.board_lot.unwrap_or(band(&self.board_lots, previous_close))
    }
}

/// The value of the row in which `price` falls.
pub(crate) fn band<T: Copy, const ROWS: usize>(bands: &Bands<T, ROWS>, price: Price) -> T {
    bands.iter().rfind(|(from, _)| *from <= price).unwrap_or(&bands[0]).1
}

/// One value for buyers and one for sellers.
#[derive(Clone, Default)]
pub(crate) struct BySide<T>([T; 2]);

impl<T> BySide<T> {
    pub(crate) fn new(make: impl FnMut(Side) -> T) -> Self {
        Self(Side::BOTH.map(make))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

index_by!(BySide<T>[Side] -> T, steps 0, |both, side| both.0[side as usize]);
