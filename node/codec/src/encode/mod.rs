//! From the engine's types to messages.

mod event;
mod market;
mod order;

use tamarack_engine::{BasisPoints, Outcome, Price};
use tamarack_proto::v1;

pub(crate) use self::event::trade_kind;
pub use self::event::{displayed, event};
pub use self::market::{listing, price_level, rules, statistics, trading_day};
pub(crate) use self::order::time_in_force;
pub use self::order::{cross, new_order, open_order};
use crate::decimal::{self, PERCENT_DECIMALS, PRICE_DECIMALS};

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

fn percent(percent: BasisPoints) -> String {
    decimal::write(percent.0.into(), PERCENT_DECIMALS, 0)
}

fn price_or_empty(stated: Option<Price>) -> String {
    stated.map(price).unwrap_or_default()
}
