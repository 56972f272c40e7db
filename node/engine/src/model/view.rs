//! What can be asked of the engine without changing it.

use super::{ListingTerms, OrderRef, Phase, Price, Quantity, Quote, Side, Symbol};

/// An open order, hidden parts included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenOrder {
    /// Which order.
    pub order: OrderRef,
    /// The price at which it rests.
    pub price: WorkingPrice,
    /// All that is open of it.
    pub open: Quantity,
    /// What has traded.
    pub filled: Quantity,
    /// Its displayed volume: zero for dark orders, odd lots, stops and orders on close.
    pub shown: Quantity,
}

/// The price at which an open order rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WorkingPrice {
    /// This price.
    At(Price),
    /// A market order that waits for a call or for its stop price.
    Market,
    /// A dark order that cannot trade now.
    NotExecutable,
}

/// A symbol's state and its prices for the day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statistics {
    /// The symbol.
    pub symbol: Symbol,
    /// Its terms today.
    pub terms: ListingTerms,
    /// Its phase.
    pub phase: Phase,
    /// Today's board lot.
    pub board_lot: Quantity,
    /// The close that today started from.
    pub previous_close: Price,
    /// The last sale.
    pub last: Price,
    /// Today's close, once it has closed.
    pub close: Option<Price>,
    /// The highest of today's last sales.
    pub high: Option<Price>,
    /// The lowest of today's last sales.
    pub low: Option<Price>,
    /// The shares in today's trades, but for suppressed self-trades.
    pub volume: Quantity,
    /// The number of those trades.
    pub trades: u64,
    /// The best displayed prices here.
    pub local: Quote,
    /// The best protected prices elsewhere.
    pub away: Quote,
}

/// A closing imbalance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Imbalance {
    /// The side with more volume, if either has.
    pub side: Option<Side>,
    /// How much more.
    pub quantity: Quantity,
    /// The price at or through which limit-on-close orders were counted.
    pub reference: Price,
}
