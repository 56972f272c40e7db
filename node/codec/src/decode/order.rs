//! Orders, and the requests that change them.

use tamarack_engine::{Amend, Cancel, Limit, MassCancel, NewOrder, Quantity, TimeInForce};
use tamarack_proto::v1;

use super::field::{self, choice, name, optional, price, required_choice};
use super::{broker, client_order_id, symbol};
use crate::FieldError;

pub(super) fn new_order(wire: &v1::NewOrder) -> Result<NewOrder, FieldError> {
    let no_limit = || FieldError::new("price", "it is missing; give a price or set market");
    Ok(NewOrder {
        broker: broker(&wire.broker)?,
        client_id: client_order_id(&wire.client_order_id)?,
        symbol: symbol(&wire.symbol)?,
        side: required_choice("side", wire.side)?,
        quantity: Quantity(wire.quantity),
        limit: limit(&wire.price, wire.market)?.ok_or_else(no_limit)?,
        time_in_force: time_in_force(wire)?,
        anonymous: wire.anonymous,
        jitney: wire.jitney,
        long_life: wire.long_life,
        bypass: wire.bypass,
        post_only: wire.post_only,
        guaranteed_fill: wire.guaranteed_fill,
        short: wire.short,
        short_marking_exempt: wire.short_marking_exempt,
        display: wire.display.map(Quantity),
        display_range: wire.display_range.map(Quantity),
        dark: wire.dark,
        peg: choice("peg", wire.peg)?,
        peg_offset: optional("peg_offset", &wire.peg_offset, price)?,
        seek_dark: choice("seek_dark", wire.seek_dark)?,
        min_quantity: wire.min_quantity.map(Quantity),
        min_interaction: wire.min_interaction.map(Quantity),
        self_trade: choice("self_trade", wire.self_trade)?,
        self_trade_key: optional("self_trade_key", &wire.self_trade_key, name)?,
        protection: choice("protection", wire.protection)?.unwrap_or_default(),
        stop: optional("stop_price", &wire.stop_price, price)?,
        account: optional("account", &wire.account, name)?,
    })
}

pub(super) fn cancel(wire: &v1::CancelOrder) -> Result<Cancel, FieldError> {
    Ok(Cancel { broker: broker(&wire.broker)?, client_id: client_order_id(&wire.client_order_id)? })
}

pub(super) fn amend(wire: &v1::AmendOrder) -> Result<Amend, FieldError> {
    Ok(Amend {
        broker: broker(&wire.broker)?,
        client_id: client_order_id(&wire.client_order_id)?,
        quantity: wire.quantity.map(Quantity),
        limit: limit(&wire.price, wire.market)?,
        display: wire.display.map(Quantity),
    })
}

pub(super) fn mass_cancel(wire: &v1::MassCancel) -> Result<MassCancel, FieldError> {
    Ok(MassCancel {
        broker: broker(&wire.broker)?,
        symbol: optional("symbol", &wire.symbol, name)?,
        side: choice("side", wire.side)?,
    })
}

fn limit(text: &str, market: bool) -> Result<Option<Limit>, FieldError> {
    match (optional("price", text, price)?, market) {
        (Some(_), true) => Err(FieldError::new("price", "a market order has no price; drop one")),
        (None, true) => Ok(Some(Limit::Market)),
        (price, false) => Ok(price.map(Limit::At)),
    }
}

fn time_in_force(wire: &v1::NewOrder) -> Result<TimeInForce, FieldError> {
    let undated = undated_time_in_force(wire.time_in_force);
    if undated.is_none() && wire.time_in_force() != v1::TimeInForce::GoodTillDate {
        return Err(field::unknown_value("time_in_force", wire.time_in_force));
    }
    match (undated, optional("expiry_date", &wire.expiry_date, field::date)?) {
        (Some(undated), None) => Ok(undated),
        (None, Some(date)) => Ok(TimeInForce::GoodTillDate(date)),
        (None, None) => Err(FieldError::new("expiry_date", "a good-till-date order needs one")),
        (Some(_), Some(_)) => {
            Err(FieldError::new("expiry_date", "only a good-till-date order has one"))
        }
    }
}

#[inline]
pub(crate) fn undated_time_in_force(number: i32) -> Option<TimeInForce> {
    use v1::TimeInForce as Stated;
    Some(match Stated::try_from(number).ok()? {
        Stated::Unspecified | Stated::Day => TimeInForce::Day,
        Stated::ImmediateOrCancel => TimeInForce::ImmediateOrCancel,
        Stated::FillOrKill => TimeInForce::FillOrKill,
        Stated::GoodTillCancelled => TimeInForce::GoodTillCancelled,
        Stated::Opening => TimeInForce::Opening,
        Stated::Closing => TimeInForce::Closing,
        Stated::GoodTillDate => return None,
    })
}
