//! From messages to the engine's types.
//!
//! What cannot be understood is a [`FieldError`]. A value that is only out of range passes,
//! saturated if need be, so that the engine rejects it by name. A good order, cancel or amendment
//! is read without allocating.

mod cross;
mod field;
mod operator;
mod order;
mod participant;
mod rules;

use tamarack_engine::{
    Broker, ClientOrderId, Command, Date, Price, Seed, Symbol, Timestamp, TradingDay,
};
use tamarack_proto::{stored, v1};

pub use self::operator::listing;
pub(crate) use self::order::undated_time_in_force;
pub use self::participant::{label, limits};
pub use self::rules::rules;
use crate::FieldError;

/// Reads a command. The engine never sees those about the calendar, the clock, scenarios or
/// participants: they are checked and give `None`.
pub fn command(command: &v1::Command) -> Result<Option<Command>, FieldError> {
    use v1::command::Kind;
    let (name, decoded) = match command.kind.as_ref().ok_or_else(|| FieldError::missing("kind"))? {
        Kind::NewOrder(wire) => ("new_order", order::new_order(wire).map(Command::Enter)),
        Kind::Cancel(wire) => ("cancel", order::cancel(wire).map(Command::Cancel)),
        Kind::Amend(wire) => ("amend", order::amend(wire).map(Command::Amend)),
        Kind::Cross(wire) => ("cross", cross::cross(wire).map(Command::Cross)),
        Kind::MassCancel(wire) => {
            ("mass_cancel", order::mass_cancel(wire).map(Command::MassCancel))
        }
        Kind::AwayQuote(wire) => ("away_quote", away_quote(wire)),
        Kind::WithdrawAwayQuotes(_) => return Ok(Some(Command::WithdrawAwayQuotes)),
        Kind::Operator(wire) => {
            let decoded = operator::command(wire).map_err(|error| error.within("operator"))?;
            return Ok(decoded.map(Command::Operator));
        }
    };
    decoded.map(Some).map_err(|error| error.within(name))
}

/// Reads an away quote.
pub fn away_quote(wire: &v1::AwayQuote) -> Result<Command, FieldError> {
    Ok(Command::AwayQuote {
        symbol: symbol(&wire.symbol)?,
        quote: field::quote(&wire.bid, &wire.offer)?,
    })
}

/// Reads a day's schedule.
pub fn trading_day(wire: &stored::v1::TradingDay) -> Result<TradingDay, FieldError> {
    let seed = wire.seed[..].try_into().map_err(|_| FieldError::new("seed", "it is not 32 bytes"));
    Ok(TradingDay {
        date: Date(wire.date),
        next_date: Date(wire.next_date),
        pre_open: Timestamp(wire.pre_open_ns),
        open: Timestamp(wire.open_ns),
        imbalance: Timestamp(wire.imbalance_ns),
        close: Timestamp(wire.close_ns),
        extension_end: Timestamp(wire.extension_end_ns),
        special_session: Timestamp(wire.special_session_ns),
        end: Timestamp(wire.end_ns),
        seed: Seed(seed?),
    })
}

/// Reads a price, or a difference of prices.
pub fn price(text: &str) -> Result<Price, FieldError> {
    field::price("price", text)
}

/// Reads a symbol.
pub fn symbol(text: &str) -> Result<Symbol, FieldError> {
    field::name("symbol", text)
}

/// Reads a broker's name.
pub fn broker(text: &str) -> Result<Broker, FieldError> {
    field::name("broker", text)
}

/// Reads a broker's name for an order.
pub fn client_order_id(text: &str) -> Result<ClientOrderId, FieldError> {
    field::name("client_order_id", text)
}
