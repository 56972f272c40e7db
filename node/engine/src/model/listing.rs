//! A listed symbol and the terms on which it trades.

use super::{BasisPoints, Broker, Price, Quantity, Symbol};

/// A symbol to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Listing {
    /// Its name.
    pub symbol: Symbol,
    /// The close that sets its first board lot and last sale. It need not be on a tick.
    pub previous_close: Price,
    /// How it trades.
    pub terms: ListingTerms,
}

/// How a symbol trades. What is `None` follows the market's [`Parameters`](super::Parameters).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ListingTerms {
    /// A fixed board lot.
    pub board_lot: Option<Quantity>,
    /// A fixed tick: a multiple of $0.00001, so that half of it is exact.
    pub tick: Option<Price>,
    /// How far past the opposite quote a limit may reach.
    pub tick_limit: TickLimit,
    /// It takes Long Life orders.
    pub long_life: bool,
    /// It has a closing call.
    pub market_on_close: bool,
    /// Its market maker, or on TSX Venture its odd-lot dealer.
    pub market_maker: Option<Broker>,
    /// The size of the market maker's minimum guaranteed fill; zero for none.
    pub guaranteed_fill: Quantity,
    /// The percentage term of the price movement extension range.
    pub extension_percent: Option<BasisPoints>,
    /// The tick term of the price movement extension range.
    pub extension_ticks: Option<u32>,
}

/// How far past the opposite quote a limit may reach.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TickLimit {
    /// By the market's table.
    #[default]
    Standard,
    /// Without bound.
    Unlimited,
    /// By this much at any price.
    Fixed(Price),
}
