//! What the engine can be told, and its short answer.

use super::{
    Broker, ClientOrderId, Cross, Limit, Listing, ListingTerms, NewOrder, OrderId, Price, Quantity,
    RejectReason, Rules, Side, Symbol,
};

/// One instruction to the engine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command {
    /// Enters an order.
    Enter(NewOrder),
    /// Cancels an order.
    Cancel(Cancel),
    /// Amends an order.
    Amend(Amend),
    /// Enters a cross.
    Cross(Cross),
    /// Cancels many of a broker's orders.
    MassCancel(MassCancel),
    /// Sets the best protected prices of other markets.
    AwayQuote {
        /// The symbol quoted.
        symbol: Symbol,
        /// Its away quote.
        quote: Quote,
    },
    /// Withdraws the away quote of every symbol, in the order listed.
    WithdrawAwayQuotes,
    /// An operator's instruction.
    Operator(OperatorCommand),
}

/// A request to cancel what is open of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancel {
    /// Whose order it is.
    pub broker: Broker,
    /// The broker's name for it.
    pub client_id: ClientOrderId,
}

/// A request to change an order. What is left out stays as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Amend {
    /// Whose order it is.
    pub broker: Broker,
    /// The broker's name for it.
    pub client_id: ClientOrderId,
    /// The new total quantity, fills included.
    pub quantity: Option<Quantity>,
    /// The new limit.
    pub limit: Option<Limit>,
    /// The new size of an iceberg's slice.
    pub display: Option<Quantity>,
}

/// A cancel for each matching order of a broker, in order of entry. Each is carried out, held or
/// rejected as it would be alone; an order whose cancel already waits is passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MassCancel {
    /// Whose orders.
    pub broker: Broker,
    /// Only this symbol's.
    pub symbol: Option<Symbol>,
    /// Only this side's.
    pub side: Option<Side>,
}

/// An order that was accepted. Its name alone is not enough: that may have been used again since.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EnteredOrder {
    /// Whose order it is.
    pub broker: Broker,
    /// The broker's name for it.
    pub client_id: ClientOrderId,
    /// The exchange's number for it.
    pub id: OrderId,
}

/// A best bid and offer, of which either may be missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Quote {
    /// The highest price bid.
    pub bid: Option<Price>,
    /// The lowest price offered.
    pub offer: Option<Price>,
}

/// An operator's instruction. A refusal is only an [`Outcome`]: it makes no event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OperatorCommand {
    /// Lists all of these symbols, or none. Each joins the phase that the market is in, with no
    /// opening call; after the close it stays closed until the next day.
    List(Vec<Listing>),
    /// Cancels a symbol's orders and removes it.
    Delist(Symbol),
    /// Replaces the terms of all of these symbols, or none, from the next trading day.
    ChangeListings(Vec<ListingChange>),
    /// Replaces the rules from the next trading day.
    ChangeRules(Box<Rules>),
    /// Stops matching in a symbol.
    Halt(Symbol),
    /// Ends a halt, with an opening call if the market is open.
    Resume(Symbol),
    /// Opens a symbol whose opening is delayed, although guaranteed volume stays unfilled.
    ForceOpen(Symbol),
    /// Sets the quote at which the market maker fills odd lots.
    SetOddLotQuote {
        /// The symbol.
        symbol: Symbol,
        /// The quote; `None` goes back to the usual one.
        quote: Option<Quote>,
    },
    /// Engaged, it cancels all of a broker's orders at once, Long Life and frozen ones included,
    /// and new orders and crosses are rejected until it is released.
    KillSwitch {
        /// The broker.
        broker: Broker,
        /// Engage or release.
        engaged: bool,
    },
}

/// New terms for a listed symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ListingChange {
    /// The symbol.
    pub symbol: Symbol,
    /// Its terms.
    pub terms: ListingTerms,
    /// Replaces the previous close that the day would start from, as after a split.
    pub previous_close: Option<Price>,
}

/// What became of a command. The events say what followed from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It was carried out.
    Accepted,
    /// It waits for a Long Life order's resting time or delay.
    Pending,
    /// It was refused and changed nothing.
    Rejected(RejectReason),
    /// It must wait for work that is owed, and has had no effect. It is to be given again.
    Postponed,
}
