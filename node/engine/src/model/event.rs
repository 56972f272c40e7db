//! What the engine says has happened.
//!
//! Events tell everything, hidden orders included; feeds show each reader their part. Each event
//! can be read without any other, so a feed can resume from the middle of the journal.

use super::{
    Broker, ClientOrderId, Cross, Date, DisplayId, Imbalance, Limit, Listing, Nanos, NewOrder,
    OrderId, Phase, Price, Quantity, RejectReason, Seed, Side, Symbol, Timestamp,
};

/// Something that happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// The time of its command, or the deadline of its timer.
    pub time: Timestamp,
    /// It is the first event of a command or timer. A timer is one held request, one symbol's
    /// change of schedule, or the start or end of the day.
    pub begins_step: bool,
    /// What happened.
    pub kind: EventKind,
}

/// The kinds of event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    /// An order passed every check. It comes before all else that the order does.
    Accepted {
        /// The number that it was given.
        id: OrderId,
        /// The order as entered.
        order: NewOrder,
    },
    /// A cross passed every check. Its trades follow.
    CrossAccepted {
        /// The number that it was given.
        id: OrderId,
        /// The cross as entered.
        cross: Cross,
    },
    /// A broker's request was refused, on arrival or after being held.
    Rejected {
        /// Whose request.
        broker: Broker,
        /// The order or cross that it named.
        client_id: ClientOrderId,
        /// What was asked.
        request: Request,
        /// Why not.
        reason: RejectReason,
    },
    /// A cancel or amendment of a Long Life order waits.
    Held {
        /// The order.
        order: OrderRef,
        /// What was asked.
        request: Request,
        /// When it will take effect.
        until: Timestamp,
        /// The random delay drawn; zero if none was.
        delay: Nanos,
        /// It arrived within the minimum resting time.
        within_resting_time: bool,
    },
    /// An amendment took effect. It comes before all else that the amendment does.
    Amended {
        /// The order.
        order: OrderRef,
        /// Its total quantity now, fills included.
        quantity: Quantity,
        /// What is open of it.
        open: Quantity,
        /// The limit that the amendment stated, or else the one that the order had.
        limit: Limit,
        /// Its display size.
        display: Option<Quantity>,
        /// It kept its time priority.
        kept_priority: bool,
    },
    /// An order or cross lost open quantity without trading.
    Cancelled {
        /// The order.
        order: OrderRef,
        /// How much it lost.
        quantity: Quantity,
        /// What is still open of it.
        open: Quantity,
        /// Why.
        reason: CancelReason,
    },
    /// The exchange changed an order's limit. A dark order's working price makes no event.
    Repriced {
        /// The order.
        order: OrderRef,
        /// Its limit now.
        limit: Price,
        /// Why.
        reason: RepriceReason,
    },
    /// A stop order fired. What it does as an incoming order follows.
    Triggered {
        /// The order.
        order: OrderRef,
    },
    /// An iceberg took a new slice, drawn at random if it has a range.
    Sliced {
        /// The order.
        order: OrderRef,
        /// The slice.
        quantity: Quantity,
    },
    /// Shares changed hands.
    Trade(Trade),
    /// An entry in the displayed book was added, changed size, or was removed. It directly follows
    /// the trade, cancellation, amendment or slice that caused it.
    Displayed(Displayed),
    /// A symbol was listed, or its terms changed at the start of a day.
    Listed(Listing),
    /// A symbol was removed, after its orders were cancelled.
    Delisted {
        /// The symbol.
        symbol: Symbol,
    },
    /// A symbol entered another phase, or its first. It comes after the call that ends the old
    /// phase, and before whatever wakes or expires in the new one.
    PhaseChanged {
        /// The symbol.
        symbol: Symbol,
        /// Its phase now.
        phase: Phase,
    },
    /// The price at which a symbol would open has changed. It ends its step.
    IndicativePrice {
        /// The symbol.
        symbol: Symbol,
        /// The price; `None` when nothing would trade any more.
        price: Option<Price>,
    },
    /// A closing imbalance was published.
    Imbalance {
        /// The symbol.
        symbol: Symbol,
        /// The imbalance.
        imbalance: Imbalance,
    },
    /// A price movement extension begins. It follows the change of phase and any second imbalance.
    Extended {
        /// The symbol.
        symbol: Symbol,
        /// The calculated closing price.
        calculated: Price,
        /// The range outside which that price fell.
        extension_range: PriceRange,
        /// The range within which the symbol will close.
        acceptance_range: PriceRange,
    },
    /// A symbol's close is set. It follows the call's trades, and precedes its cancellations.
    Closed {
        /// The symbol.
        symbol: Symbol,
        /// Its close.
        price: Price,
    },
    /// A trading day began. The symbols' own steps follow.
    DayStarted {
        /// Its date.
        date: Date,
        /// The hash of its seed.
        seed_hash: [u8; 32],
    },
    /// A trading day ended, after the symbols' own steps.
    DayEnded {
        /// Its date.
        date: Date,
        /// Its seed, no longer secret.
        seed: Seed,
    },
}

/// Names an order or cross.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OrderRef {
    /// The exchange's number for it.
    pub id: OrderId,
    /// Whose it is.
    pub broker: Broker,
    /// The broker's name for it.
    pub client_id: ClientOrderId,
    /// What it trades.
    pub symbol: Symbol,
    /// Its side; for a cross, the side concerned.
    pub side: Side,
}

/// What a broker can ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// To enter an order.
    Order,
    /// To enter a cross.
    Cross,
    /// To cancel an order.
    Cancel,
    /// To amend an order.
    Amend,
}

/// Why open quantity was lost without trading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CancelReason {
    /// A cancel, a mass cancel, or an amendment to no more than had filled.
    Requested,
    /// The remainder of an immediate-or-cancel order.
    ImmediateOrCancel,
    /// A fill-or-kill order that could not fill.
    FillOrKill,
    /// The remainder of a bypass order.
    Bypass,
    /// A market order that traded nothing and has no price to rest at.
    NoMarket,
    /// A remainder that would lock or cross the away quote.
    OrderProtection,
    /// A post-only stop order that would have taken displayed volume when it fired.
    PostOnly,
    /// A self-trade instruction, decrement included.
    SelfTrade,
    /// The side of a cross that the book's orders displaced.
    Displaced,
    /// An opening-only or on-close order that its call did not fill.
    CallEnded,
    /// Its last day ended.
    Expired,
    /// An operator's kill switch.
    KillSwitch,
    /// Its symbol was delisted.
    Delisted,
}

/// Why the exchange changed a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RepriceReason {
    /// The tick limit capped it, or gave a market order its limit. This precedes its trades.
    TickLimit,
    /// A market order's remainder rests at its last fill, or at the opening price.
    MarketRemainder,
    /// A remainder rests one tick inside the away quote.
    OrderProtection,
}

/// A trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trade {
    /// What was traded.
    pub symbol: Symbol,
    /// How many shares.
    pub quantity: Quantity,
    /// At what price.
    pub price: Price,
    /// The buyer.
    pub buy: Party,
    /// The seller.
    pub sell: Party,
    /// The side that took. A call and a cross's own sides have none; against the market maker it
    /// is the order's side.
    pub taker: Option<Side>,
    /// Where the resting volume came from. In a call, that of the side that follows the leader.
    pub tier: Tier,
    /// The step of the allocation order that put it first.
    pub step: AllocationStep,
    /// The kind of trade.
    pub kind: TradeKind,
    /// A managed self-trade: kept from the public and from every statistic.
    pub suppressed: bool,
    /// It set the last sale.
    pub sets_last_sale: bool,
}

/// One side of a trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Party {
    /// The true broker.
    pub broker: Broker,
    /// The order or cross; `None` for the market maker's own fills.
    pub order: Option<(OrderId, ClientOrderId)>,
    /// The public does not see the broker.
    pub anonymous: bool,
    /// What is open of the order, or of this side of the cross, after the trade.
    pub open: Quantity,
}

/// The kinds of volume that a trade can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    /// Displayed volume; in a call, market and on-close orders too.
    Displayed,
    /// An iceberg's reserve.
    Reserve,
    /// A dark order.
    Dark,
    /// A resting odd lot.
    OddLot,
    /// The market maker's obligation.
    MarketMaker,
    /// The other side of the same cross.
    Cross,
}

/// The steps of the allocation order within a tier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AllocationStep {
    /// A dark order with a privileged MinQty, from the same broker.
    MinQuantitySameBroker,
    /// A dark order with a privileged MinQty.
    MinQuantity,
    /// Long Life, from the same broker.
    SameBrokerLongLife,
    /// From the same broker; also an order that interferes with its broker's cross.
    SameBroker,
    /// Long Life.
    LongLife,
    /// Time alone; also where there is no queue.
    Time,
}

/// The kinds of trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TradeKind {
    /// Board lots in continuous trading.
    Continuous,
    /// An opening call, a reopening included.
    Opening,
    /// The closing call.
    Closing,
    /// Board lots in the special trading session.
    SpecialSession,
    /// An odd lot, at any time.
    OddLot,
    /// The market maker's minimum guaranteed fill.
    GuaranteedFill,
    /// A cross's own two sides.
    Cross(CrossType),
    /// One side of a cross with an order that interfered.
    Interference,
}

/// A [`CrossKind`](super::CrossKind) without its details, which the public does not see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CrossType {
    /// A regular cross.
    Regular,
    /// An internal cross.
    Internal,
    /// A leg of a contingent cross.
    Contingent,
    /// A designated trade.
    Designated,
    /// A special trading session cross.
    SpecialSession,
    /// A basis trade.
    Basis,
    /// A VWAP trade.
    Vwap,
}

/// An entry in the displayed book: an order, or an iceberg's slice.
/// A market order that waits for a call has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Displayed {
    /// The symbol.
    pub symbol: Symbol,
    /// The entry's public number.
    pub display_id: DisplayId,
    /// The order that holds it, for auditors.
    pub order: OrderId,
    /// Its side.
    pub side: Side,
    /// Its price.
    pub price: Price,
    /// What it shows now; zero removes it.
    pub quantity: Quantity,
    /// What all entries on its side show at its price now.
    pub level_quantity: Quantity,
    /// Its broker, unless anonymous.
    pub broker: Option<Broker>,
}

/// The prices from `low` to `high`, both included. An exact bound that falls between two
/// millionths is rounded inwards, which leaves the same prices inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PriceRange {
    /// The lowest price inside.
    pub low: Price,
    /// The highest price inside.
    pub high: Price,
}
