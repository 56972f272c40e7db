//! Orders, and the requests that change them.

use tamarack_engine::{
    Amend, Cancel, Date, Limit, MassCancel, NewOrder, OpenOrder, OrderRef, Protection, TimeInForce,
    WorkingPrice,
};
use tamarack_proto::v1::TimeInForce as Stated;

use super::{field, message};
use crate::values::{Get, fault, get, unknown_value};
use crate::wire::{self, Text, fields, put};

message!(NewOrder as NewOrder {
    broker: broker,
    client_id: client_order_id,
    symbol: symbol,
    side: side,
    quantity: quantity,
    limit: price & market,
    time_in_force: time_in_force & expiry_date,
    anonymous: anonymous,
    jitney: jitney,
    long_life: long_life,
    bypass: bypass,
    post_only: post_only,
    guaranteed_fill: guaranteed_fill,
    short: short,
    short_marking_exempt: short_marking_exempt,
    display: display,
    display_range: display_range,
    dark: dark,
    peg: peg,
    peg_offset: peg_offset,
    seek_dark: seek_dark,
    min_quantity: min_quantity,
    min_interaction: min_interaction,
    self_trade: self_trade,
    self_trade_key: self_trade_key,
    protection: protection = Protection::default(),
    stop: stop_price,
    account: account,
});

message!(Cancel as CancelOrder { broker: broker, client_id: client_order_id, });

message!(Amend as AmendOrder {
    broker: broker,
    client_id: client_order_id,
    quantity: quantity,
    limit: price & market,
    display: display,
});

message!(MassCancel as MassCancel { broker: broker, symbol: symbol, side: side, });

message!(OrderRef as OrderRef {
    broker: broker,
    client_id: client_order_id,
    symbol: symbol,
    side: side,
    id: order_id,
});

put!(OpenOrder as wire::OpenOrder<'a>, |it| fields::OpenOrder {
    order: &it.order,
    working_price: if let WorkingPrice::At(price) = it.price { Some(price) } else { None },
    market: it.price == WorkingPrice::Market,
    open_quantity: it.open,
    filled_quantity: it.filled,
    shown_quantity: it.shown,
});

get!(Limit as (Text<'a>, bool), |(price, market), field| match (Get::get(price, field)?, market) {
    (Some(price), false) => Ok(Self::At(price)),
    (None, true) => Ok(Self::Market),
    (Some(_), true) => Err(fault(field, "a market order has no price; drop one")),
    (None, false) => Err(fault(field, "it is missing; give a price or set market")),
});
put!(Limit as Text<'a>, |it| if let Limit::At(price) = it { Some(price) } else { None });
put!(Limit as bool, |it| *it == Limit::Market);

get!(TimeInForce as (i32, Text<'a>), |(number, expiry), field| {
    let stated = Stated::try_from(number).map_err(|_| unknown_value(field, number))?;
    let expiry: Option<Date> = Get::get(expiry, "expiry_date")?;
    let bad_expiry = |problem| fault("expiry_date", problem);
    Ok(match stated {
        Stated::GoodTillDate => Self::GoodTillDate(
            expiry.ok_or_else(|| bad_expiry("a good-till-date order needs one"))?,
        ),
        _ if expiry.is_some() => return Err(bad_expiry("only a good-till-date order has one")),
        Stated::Unspecified | Stated::Day => Self::Day,
        Stated::ImmediateOrCancel => Self::ImmediateOrCancel,
        Stated::FillOrKill => Self::FillOrKill,
        Stated::GoodTillCancelled => Self::GoodTillCancelled,
        Stated::Opening => Self::Opening,
        Stated::Closing => Self::Closing,
    })
});
put!(TimeInForce as i32, |it| i32::from(match it {
    Self::Day => Stated::Day,
    Self::ImmediateOrCancel => Stated::ImmediateOrCancel,
    Self::FillOrKill => Stated::FillOrKill,
    Self::GoodTillCancelled => Stated::GoodTillCancelled,
    Self::GoodTillDate(_) => Stated::GoodTillDate,
    Self::Opening => Stated::Opening,
    Self::Closing => Stated::Closing,
}));
put!(TimeInForce as Text<'a>, |it| if let Self::GoodTillDate(date) = it {
    Some(date)
} else {
    None
});
