//! From the engine's types to prost's messages. Each is written as the journal's bytes are, and then
//! decoded.

use tamarack_engine::{self as engine, Outcome, Price};
use tamarack_proto::v1;

use crate::decimal::{self, PRICE_DECIMALS};
use crate::messages::WithFills;
use crate::record::Sequences;
use crate::wire;

macro_rules! to_messages {
    ($($(#[$doc:meta])* fn $name:ident($type:ident);)*) => {$(
        $(#[$doc])*
        pub fn $name(value: &engine::$type) -> <wire::$type<'static> as wire::Message>::Prost {
            wire::to_prost::<wire::$type>(value)
        }
    )*};
}

to_messages! {
    /// Writes an order as it was entered.
    fn new_order(NewOrder);
    /// Writes a cross as it was entered.
    fn cross(Cross);
    /// Writes an open order, with the number that only auditors may see.
    fn open_order(OpenOrder);
    /// Writes an order in the displayed book, with the number that only auditors may see.
    fn displayed(Displayed);
    /// Writes a listing.
    fn listing(Listing);
    /// Writes a symbol's state and prices.
    fn statistics(Statistics);
    /// Writes the rules with every parameter stated, so that they do not depend on defaults.
    fn rules(Rules);
    /// Writes a day's schedule, its secret seed included.
    fn trading_day(TradingDay);
}

/// Writes an event as the journal would, but with sequences of zero.
pub fn event(event: &engine::Event) -> v1::Event {
    let none = Sequences::default();
    wire::to_prost(none.event(event.time, event.begins_step, WithFills(&event.kind, &none.fills)))
}

/// Writes an outcome, with its advice and no report sequence.
pub fn outcome(outcome: Outcome) -> v1::Outcome {
    let advice = if let Outcome::Rejected(reason) = outcome { reason.advice() } else { "" };
    v1::Outcome { advice: advice.to_owned(), ..bare_outcome(outcome) }
}

/// Writes an outcome without its advice, whose wording is no part of the replicated state.
#[inline]
pub fn bare_outcome(outcome: Outcome) -> v1::Outcome {
    let (status, reason) = match outcome {
        Outcome::Accepted => (v1::OutcomeStatus::Accepted, 0),
        Outcome::Pending => (v1::OutcomeStatus::Pending, 0),
        Outcome::Rejected(reason) => (v1::OutcomeStatus::Rejected, reason as i32),
        // No caller is told this: the command is proposed again.
        Outcome::Postponed => (v1::OutcomeStatus::Unspecified, 0),
    };
    v1::Outcome { status: status as i32, reason, report_sequence: 0, advice: String::new() }
}

/// Writes a price with two decimals, or as many more as it needs.
pub fn price(price: Price) -> String {
    decimal::write(price.0, PRICE_DECIMALS, 2)
}
