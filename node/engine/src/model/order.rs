//! An order as its broker wrote it. Any combination can be written; the engine rejects the
//! ones that the rules forbid.

use super::{Account, Broker, ClientOrderId, Date, Price, Quantity, SelfTradeKey, Symbol};

/// The side of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// Buys.
    Buy,
    /// Sells.
    Sell,
}

impl Side {
    /// The side that this one trades with.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }
}

/// The worst price at which an order may trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Any price within the tick limit.
    Market,
    /// This price or better.
    At(Price),
}

/// How long an order lasts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TimeInForce {
    /// To the end of the trading day.
    #[default]
    Day,
    /// What does not trade on entry is cancelled.
    ImmediateOrCancel,
    /// Trades in full on entry, or not at all.
    FillOrKill,
    /// To the last trading day within the longest life that the rules allow.
    GoodTillCancelled,
    /// To the end of the last trading day on or before this date.
    GoodTillDate(Date),
    /// The opening call only.
    Opening,
    /// The closing call only: market on close, or limit on close.
    Closing,
}

/// What a dark order's working price follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peg {
    /// The middle of the NBBO.
    Midpoint,
    /// The NBBO on the order's own side.
    Primary,
    /// The NBBO on the other side, at least a tick away.
    Market,
    /// One tick better than the NBBO on the order's own side, and never the midpoint.
    MinimumImprovement,
}

/// How far an order that takes only dark volume may go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SeekDark {
    /// To one tick inside the opposite NBBO.
    Inside,
    /// To the opposite NBBO.
    AtQuote,
}

/// What a taker does on meeting an order of the same broker and key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SelfTrade {
    /// The taker's remainder is cancelled.
    CancelNewest,
    /// The resting order is cancelled, and the taker goes on.
    CancelOldest,
    /// The smaller is cancelled and the larger reduced by as much.
    Decrement,
    /// They trade, but the trade is kept from the public and the statistics.
    Manage,
}

/// What an order does about better prices on other markets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Protection {
    /// The broker has seen to them: the away quote is ignored.
    #[default]
    DirectedAction,
    /// A remainder that would lock or cross the away quote is cancelled.
    Cancel,
    /// A remainder that would lock or cross the away quote rests one tick inside it.
    Reprice,
}

/// A new order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NewOrder {
    /// Who enters it.
    pub broker: Broker,
    /// The broker's name for it.
    pub client_id: ClientOrderId,
    /// What it trades.
    pub symbol: Symbol,
    /// Buy or sell.
    pub side: Side,
    /// Its whole size.
    pub quantity: Quantity,
    /// Its worst price.
    pub limit: Limit,
    /// How long it lasts.
    pub time_in_force: TimeInForce,
    /// The public does not see its broker, and it has no broker preference.
    pub anonymous: bool,
    /// Entered for another dealer, so it has no broker preference.
    pub jitney: bool,
    /// Commits to a minimum resting time in return for priority.
    pub long_life: bool,
    /// Takes displayed volume only.
    pub bypass: bool,
    /// Never takes.
    pub post_only: bool,
    /// Eligible for the market maker's minimum guaranteed fill.
    pub guaranteed_fill: bool,
    /// A short sale.
    pub short: bool,
    /// From an account that is exempt from marking short sales.
    pub short_marking_exempt: bool,
    /// An iceberg's slice.
    pub display: Option<Quantity>,
    /// How far each slice may randomly differ from `display`.
    pub display_range: Option<Quantity>,
    /// Never displayed. A peg is dark whether or not this is set.
    pub dark: bool,
    /// What its working price follows.
    pub peg: Option<Peg>,
    /// Its distance from the peg; positive is aggressive on either side.
    pub peg_offset: Option<Price>,
    /// Takes dark volume only.
    pub seek_dark: Option<SeekDark>,
    /// MinQty: the least that it trades at one time.
    pub min_quantity: Option<Quantity>,
    /// Minimum interaction size: the smallest order that it trades with.
    pub min_interaction: Option<Quantity>,
    /// What it does, as a taker, on meeting an order with its broker and key.
    pub self_trade: Option<SelfTrade>,
    /// Its self-trade key.
    pub self_trade_key: Option<SelfTradeKey>,
    /// What it does about the away quote.
    pub protection: Protection,
    /// It waits, hidden, until the last sale reaches this price.
    pub stop: Option<Price>,
    /// The account for which it trades.
    pub account: Option<Account>,
}

impl NewOrder {
    /// An attributed, displayed day order with no instructions.
    pub const fn plain(
        broker: Broker,
        client_id: ClientOrderId,
        symbol: Symbol,
        side: Side,
        quantity: Quantity,
        limit: Limit,
    ) -> Self {
        Self {
            broker,
            client_id,
            symbol,
            side,
            quantity,
            limit,
            time_in_force: TimeInForce::Day,
            anonymous: false,
            jitney: false,
            long_life: false,
            bypass: false,
            post_only: false,
            guaranteed_fill: false,
            short: false,
            short_marking_exempt: false,
            display: None,
            display_range: None,
            dark: false,
            peg: None,
            peg_offset: None,
            seek_dark: None,
            min_quantity: None,
            min_interaction: None,
            self_trade: None,
            self_trade_key: None,
            protection: Protection::DirectedAction,
            stop: None,
            account: None,
        }
    }
}
