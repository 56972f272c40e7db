//! Operators' commands and listings.

use tamarack_calendar::Calendar;
use tamarack_engine::{Listing, ListingChange, ListingTerms, OperatorCommand, Quantity, TickLimit};
use tamarack_proto::v1;

use super::field::{self, name, optional, percent, price};
use super::{broker, participant, rules, symbol};
use crate::FieldError;

const LISTINGS_MAX: usize = 50_000;

pub(super) fn command(wire: &v1::OperatorCommand) -> Result<Option<OperatorCommand>, FieldError> {
    use v1::operator_command::Kind;
    let within = |parent| move |error: FieldError| error.within(parent);
    Ok(Some(match wire.kind.as_ref().ok_or_else(|| FieldError::missing("kind"))? {
        Kind::List(wire) => OperatorCommand::List(each(wire, listing).map_err(within("list"))?),
        Kind::Delist(text) => OperatorCommand::Delist(name("delist", text)?),
        Kind::ChangeListings(wire) => {
            OperatorCommand::ChangeListings(each(wire, change).map_err(within("change_listings"))?)
        }
        Kind::ChangeRules(wire) => {
            OperatorCommand::ChangeRules(Box::new(rules(wire).map_err(within("change_rules"))?))
        }
        Kind::Halt(text) => OperatorCommand::Halt(name("halt", text)?),
        Kind::Resume(text) => OperatorCommand::Resume(name("resume", text)?),
        Kind::ForceOpen(text) => OperatorCommand::ForceOpen(name("force_open", text)?),
        Kind::SetOddLotQuote(wire) => odd_lot_quote(wire).map_err(within("set_odd_lot_quote"))?,
        Kind::KillSwitch(wire) => OperatorCommand::KillSwitch {
            broker: broker(&wire.broker).map_err(within("kill_switch"))?,
            engaged: wire.engaged,
        },
        Kind::SetCalendar(wire) => return check_calendar("set_calendar", wire).map(|()| None),
        Kind::CreateCredential(wire) => {
            return participant::check_credential(wire)
                .map(|()| None)
                .map_err(within("create_credential"));
        }
        Kind::RotateToken(wire) => {
            return participant::check_rotation(wire)
                .map(|()| None)
                .map_err(within("rotate_token"));
        }
        Kind::RevokeCredential(name) => {
            return participant::label("revoke_credential", name).map(|()| None);
        }
        Kind::SetLimits(wire) => {
            return participant::limits(wire).map(|_| None).map_err(within("set_limits"));
        }
        Kind::AdvanceClockToNs(_) => return Ok(None),
        Kind::StartScenario(wire) => {
            return check_scenario(wire).map(|()| None).map_err(within("start_scenario"));
        }
    }))
}

/// Reads a new listing.
pub fn listing(wire: &v1::Listing) -> Result<Listing, FieldError> {
    let ListingChange { symbol, terms, previous_close } = change(wire)?;
    let previous_close = previous_close.ok_or_else(|| FieldError::missing("previous_close"))?;
    Ok(Listing { symbol, previous_close, terms })
}

fn change(wire: &v1::Listing) -> Result<ListingChange, FieldError> {
    Ok(ListingChange {
        symbol: symbol(&wire.symbol)?,
        previous_close: optional("previous_close", &wire.previous_close, price)?,
        terms: ListingTerms {
            board_lot: wire.board_lot.map(Quantity),
            tick: optional("tick", &wire.tick, price)?,
            tick_limit: match wire.tick_limit.as_str() {
                "" => TickLimit::Standard,
                "none" => TickLimit::Unlimited,
                text => TickLimit::Fixed(price("tick_limit", text)?),
            },
            long_life: wire.long_life,
            market_on_close: wire.market_on_close,
            market_maker: optional("market_maker", &wire.market_maker, name)?,
            guaranteed_fill: Quantity(wire.guaranteed_fill),
            extension_percent: optional("extension_percent", &wire.extension_percent, percent)?,
            extension_ticks: wire.extension_ticks,
        },
    })
}

fn each<T>(
    wire: &v1::Listings,
    read: fn(&v1::Listing) -> Result<T, FieldError>,
) -> Result<Vec<T>, FieldError> {
    if wire.listings.len() > LISTINGS_MAX {
        return Err(FieldError::new("listings", format!("there are more than {LISTINGS_MAX}")));
    }
    let read =
        |(index, one)| read(one).map_err(|error| error.within(&format!("listings[{index}]")));
    wire.listings.iter().enumerate().map(read).collect()
}

fn odd_lot_quote(wire: &v1::OddLotQuote) -> Result<OperatorCommand, FieldError> {
    let quote = wire.quote.as_ref().map(|quote| field::quote(&quote.bid, &quote.offer));
    Ok(OperatorCommand::SetOddLotQuote {
        symbol: symbol(&wire.symbol)?,
        quote: quote.transpose().map_err(|error| error.within("quote"))?,
    })
}

fn check_calendar(field: &str, wire: &v1::Calendar) -> Result<(), FieldError> {
    Calendar::from_wire(wire).map(drop).map_err(|error| FieldError::new(field, error.to_string()))
}

fn check_scenario(wire: &v1::StartScenario) -> Result<(), FieldError> {
    wire.rules.as_ref().map(rules).transpose().map_err(|error| error.within("rules"))?;
    wire.calendar.as_ref().map_or(Ok(()), |calendar| check_calendar("calendar", calendar))
}
