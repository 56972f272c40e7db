//! Crosses: trades in which one broker enters both sides.

use super::{
    Account, BasisPoints, Broker, ClientOrderId, Price, Quantity, Side, Symbol, Timestamp,
};

/// A cross as its broker wrote it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cross {
    /// Who enters both sides.
    pub broker: Broker,
    /// The broker's name for it. It may not be that of one of the broker's open orders.
    pub client_id: ClientOrderId,
    /// What it trades.
    pub symbol: Symbol,
    /// Its size.
    pub quantity: Quantity,
    /// Its price.
    pub price: Price,
    /// The public does not see its broker.
    pub anonymous: bool,
    /// The account for which it trades.
    pub account: Option<Account>,
    /// Its kind, with the details that the kind needs.
    pub kind: CrossKind,
}

/// The kinds of cross.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CrossKind {
    /// The broker's own displayed orders at the price trade first.
    Regular,
    /// Between accounts of one portfolio manager.
    Internal,
    /// An exempt related security cross: two legs that print together or not at all.
    Contingent(ContingentTerms),
    /// A designated trade, at any tick.
    Designated,
    /// At the special trading session's price.
    SpecialSession,
    /// A basis trade.
    Basis {
        /// The share of the basket's weighting that it covers.
        weight: BasisPoints,
    },
    /// A volume-weighted average price trade.
    Vwap(VwapTerms),
}

/// The client's side in a contingent cross, and its second leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContingentTerms {
    /// The client's side in the first leg.
    pub client_side: Side,
    /// The second leg's symbol.
    pub related_symbol: Symbol,
    /// The client's side in the second leg.
    pub related_client_side: Side,
    /// The second leg's size.
    pub related_quantity: Quantity,
    /// The second leg's price.
    pub related_price: Price,
}

/// How a VWAP trade's price was calculated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VwapTerms {
    /// The start and end of the period; without one, the whole regular session.
    pub period: Option<(Timestamp, Timestamp)>,
    /// When the broker received the client's order.
    pub order_received: Option<Timestamp>,
    /// The types of trade left out of the average.
    pub exclusions: VwapExclusions,
    /// When the exclusions were fixed.
    pub exclusions_fixed: Option<Timestamp>,
}

/// The types of trade that a VWAP calculation can leave out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VwapExclusions {
    /// Crosses.
    pub crosses: bool,
    /// Trades with a dark order.
    pub dark: bool,
    /// Odd lots.
    pub odd_lots: bool,
    /// The opening and closing calls.
    pub calls: bool,
    /// Block trades.
    pub blocks: bool,
}
