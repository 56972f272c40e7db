//! From the engine's types to messages.

mod event;
mod market;
mod order;

use tamarack_engine::{BasisPoints, Outcome, Price};
use tamarack_proto::v1;

pub use self::event::{displayed, event};
pub use self::market::{listing, rules, statistics, trading_day};
pub use self::order::{cross, new_order, open_order};
use crate::decimal::{self, PERCENT_DECIMALS, PRICE_DECIMALS};

/// Writes an outcome, with its advice and no report sequence.
pub fn outcome(outcome: Outcome) -> v1::Outcome {
    let only =
        |status: v1::OutcomeStatus| v1::Outcome { status: status.into(), ..Default::default() };
    match outcome {
        Outcome::Accepted => only(v1::OutcomeStatus::Accepted),
        Outcome::Pending => only(v1::OutcomeStatus::Pending),
        Outcome::Rejected(reason) => v1::Outcome {
            reason: reason as i32,
            advice: reason.advice().to_owned(),
            ..only(v1::OutcomeStatus::Rejected)
        },
    }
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
