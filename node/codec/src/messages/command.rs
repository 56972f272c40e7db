//! Commands. Those about the calendar, the clock, scenarios and participants are the machine's, so
//! they are only checked here.

use prost::Message;
use tamarack_calendar::Calendar;
use tamarack_engine::{Broker, Command, OperatorCommand, Price, Quote, Rules};
use tamarack_proto::limits::NAME_BYTES_MAX;
use tamarack_proto::v1::{self, AccessRole};

use super::{field, fields_of, get_message};
use crate::values::{Get, Got, fault, missing, within};
use crate::wire::{self, CommandKind, OperatorCommandKind, Text};

const LISTINGS_MAX: usize = 50_000;

/// `None` is a sound command that the engine never sees.
pub(crate) fn command(encoded: wire::Command) -> Got<Option<Command>> {
    /// A function for each kind, or the compiler would assemble every command as large as an order.
    #[inline(never)]
    fn read<K, T: Get<K>>(it: K, field: &str, wrap: impl Fn(T) -> Command) -> Got<Option<Command>> {
        Ok(Some(wrap(T::get(it, field)?)))
    }
    match fields_of(encoded)?.kind.ok_or_else(|| missing("kind"))? {
        CommandKind::NewOrder(it) => read(it, "new_order", Command::Enter),
        CommandKind::Cancel(it) => read(it, "cancel", Command::Cancel),
        CommandKind::Amend(it) => read(it, "amend", Command::Amend),
        CommandKind::Cross(it) => read(it, "cross", Command::Cross),
        CommandKind::MassCancel(it) => read(it, "mass_cancel", Command::MassCancel),
        CommandKind::AwayQuote(it) => read(it, "away_quote", |quote| quote),
        CommandKind::WithdrawAwayQuotes(it) => {
            fields_of(it).map(|_| Some(Command::WithdrawAwayQuotes))
        }
        CommandKind::Operator(it) => {
            Ok(operator(it).map_err(|error| within(error, "operator"))?.map(Command::Operator))
        }
    }
}

get_message!(Command as wire::AwayQuote<'a>, |it| Command::AwayQuote {
    symbol: field!(it.symbol),
    quote: Quote { bid: field!(it.bid), offer: field!(it.offer) },
});

#[inline(never)]
fn operator(encoded: wire::OperatorCommand) -> Got<Option<OperatorCommand>> {
    use OperatorCommand as Engine;
    use OperatorCommandKind as Kind;
    let checked = |check: Got<()>| check.map(|()| None);
    Ok(Some(match fields_of(encoded)?.kind.ok_or_else(|| missing("kind"))? {
        Kind::List(it) => Engine::List(listings(it, "list")?),
        Kind::Delist(it) => Engine::Delist(Get::get(it, "delist")?),
        Kind::ChangeListings(it) => Engine::ChangeListings(listings(it, "change_listings")?),
        Kind::ChangeRules(it) => Engine::ChangeRules(Box::new(Get::get(it, "change_rules")?)),
        Kind::Halt(it) => Engine::Halt(Get::get(it, "halt")?),
        Kind::Resume(it) => Engine::Resume(Get::get(it, "resume")?),
        Kind::ForceOpen(it) => Engine::ForceOpen(Get::get(it, "force_open")?),
        Kind::SetOddLotQuote(it) => Get::get(it, "set_odd_lot_quote")?,
        Kind::KillSwitch(it) => Get::get(it, "kill_switch")?,
        Kind::SetCalendar(it) => return checked(calendar(it, "set_calendar")),
        Kind::AdvanceClockToNs(_) => return Ok(None),
        Kind::StartScenario(it) => return checked(Get::get(it, "start_scenario")),
        Kind::CreateCredential(it) => return checked(Get::get(it, "create_credential")),
        Kind::RotateToken(it) => return checked(Get::get(it, "rotate_token")),
        Kind::RevokeCredential(name) => return checked(label(name, "revoke_credential")),
        Kind::SetLimits(it) => {
            return <(Broker, Option<Price>)>::get(it, "set_limits").map(|_| None);
        }
    }))
}

fn listings<'a, T: Get<wire::Listing<'a>>>(list: wire::Listings<'a>, field: &str) -> Got<Vec<T>> {
    let (listings, field) = (fields_of(list)?.listings, format!("{field}.listings"));
    if listings.len() > LISTINGS_MAX {
        return Err(fault(&field, &format!("there are more than {LISTINGS_MAX}")));
    }
    Get::get(listings, &field)
}

get_message!(OperatorCommand as wire::OddLotQuote<'a>, |it| {
    OperatorCommand::SetOddLotQuote { symbol: field!(it.symbol), quote: field!(it.quote) }
});

get_message!(OperatorCommand as wire::KillSwitch<'a>, |it| {
    OperatorCommand::KillSwitch { broker: field!(it.broker), engaged: it.engaged }
});

fn calendar(encoded: wire::Calendar, field: &str) -> Got<()> {
    let stated =
        v1::Calendar::decode(encoded.0).map_err(|error| fault(field, &error.to_string()))?;
    Calendar::from_wire(&stated).map(drop).map_err(|error| fault(field, &error.to_string()))
}

get_message!(() as wire::StartScenario<'a>, |it| {
    let _: Option<Rules> = field!(it.rules);
    calendar(it.calendar.unwrap_or_default(), "calendar")?
});

get_message!(() as wire::NewCredential<'a>, |it| {
    let credential = fields_of(it.credential.ok_or_else(|| missing("credential"))?)?;
    label(credential.name, "credential.name")?;
    match AccessRole::try_from(credential.role).unwrap_or_default() {
        AccessRole::Unspecified => return Err(fault("credential.role", "it is not a role")),
        AccessRole::Trader | AccessRole::DropCopy => {
            Broker::get(credential.broker, "credential.broker")?;
        }
        _ if credential.broker.is_empty() => {}
        _ => return Err(fault("credential.broker", "only a trader or a drop copy has one")),
    }
    let _: [u8; 32] = field!(it.token_sha256);
});

get_message!(() as wire::RotatedToken<'a>, |it| {
    label(it.name, "name")?;
    let _: [u8; 32] = field!(it.token_sha256);
});

// Whose limits these are, and the one of them that is a decimal: the order value.
get_message!((Broker, Option<Price>) as wire::BrokerLimits<'a>, |it| {
    let value: Option<Price> = field!(it.order_value_max);
    if value.is_some_and(|value| value < Price::ZERO) {
        return Err(fault("order_value_max", "it is negative"));
    }
    if it.commands_per_second_max == Some(0) {
        return Err(fault("commands_per_second_max", "it is zero; use the kill switch"));
    }
    (field!(it.broker), value)
});

/// Checks the name of a credential, a session or a request.
pub(crate) fn label(text: Text, field: &str) -> Got<()> {
    if (1..=NAME_BYTES_MAX).contains(&text.len()) && text.iter().all(u8::is_ascii_graphic) {
        return Ok(());
    }
    let problem =
        format!("it must be 1 to {NAME_BYTES_MAX} printable ASCII characters, without spaces");
    Err(fault(field, &problem))
}
