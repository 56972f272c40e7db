//! Open orders, and the requests that wait for them.
//!
//! A new option needs no edit here. An order whose terms hold more than `OrderTerms` has fields for
//! is also written as the `NewOrder` that gives those terms, and is read back from that.

// No field of `Terms` is left to `..Terms::PLAIN` until there is such an option.
#![allow(clippy::needless_update)]

use tamarack_engine::snapshot::{Change, Held, OrderImage};
use tamarack_engine::*;
use tamarack_proto::v1::TimeInForce as Stated;

use crate::messages::{field, fields_of, get_message};
use crate::values::{Get, get, missing};
use crate::wire::{self, OrderTermsKind, Zigzag, fields, put};

put!(OrderImage as wire::OrderState<'a>, |it| fields::OrderState {
    order_id: it.order.id,
    broker: &it.order.broker,
    client_order_id: &it.order.client_id,
    symbol: &it.order.symbol,
    side: it.order.side,
    place: it.location,
    priority: it.priority,
    display_id: it.display_id,
    limit_micros: it.limit,
    time_in_force: it.time_in_force,
    stated_quantity: it.stated,
    filled_quantity: it.filled,
    open_quantity: it.open,
    shown_quantity: it.shown,
    anonymous: it.anonymous,
    jitney: it.jitney,
    long_life: it.long_life,
    expiry_date: if let TimeInForce::GoodTillDate(date) = it.time_in_force {
        date
    } else {
        Date(0)
    },
    terms: (it.terms != Terms::PLAIN).then_some(it),
});

get_message!(OrderImage as wire::OrderState<'a>, |it| OrderImage {
    order: OrderRef {
        id: field!(it.order_id),
        broker: field!(it.broker),
        client_id: field!(it.client_order_id),
        symbol: field!(it.symbol),
        side: field!(it.side),
    },
    location: field!(it.place),
    priority: it.priority,
    display_id: field!(it.display_id),
    limit: it.limit_micros.map_or(Limit::Market, |micros| Limit::At(Price(micros))),
    time_in_force: field!(it.time_in_force & expiry_date),
    stated: field!(it.stated_quantity),
    filled: field!(it.filled_quantity),
    open: field!(it.open_quantity),
    shown: field!(it.shown_quantity),
    anonymous: it.anonymous,
    jitney: it.jitney,
    long_life: it.long_life,
    terms: field!(it.terms = Terms::PLAIN),
});

put!(Limit as i64, |it| if let Limit::At(price) = it { Some(price) } else { None });

get!(TimeInForce as (i32, i32), |(number, expiry), field| match number {
    0 => Err(missing(field)),
    _ if number == Stated::GoodTillDate as i32 => Ok(Self::GoodTillDate(Date(expiry))),
    _ => Get::get((number, &b""[..]), field),
});

/// Pairs the terms that have a field of their own with those fields.
macro_rules! terms {
    ($($ours:ident: $theirs:ident,)+) => {
        put!(OrderImage as wire::OrderTerms<'a>, |it| {
            let in_fields = Terms { $($ours: it.terms.$ours,)+ ..Terms::PLAIN };
            let stated = (it.terms != in_fields).then(|| it.as_new());
            fields::OrderTerms { $($theirs: &it.terms.$ours,)+ stated }
        });

        get_message!(Terms as wire::OrderTerms<'a>, |it| {
            let in_fields = Terms { $($ours: field!(it.$theirs),)+ ..Terms::PLAIN };
            let resting_since = in_fields.resting_since;
            let whole = |order: NewOrder| Terms { resting_since, ..order.terms(Timestamp(0)) };
            Option::map_or(field!(it.stated), in_fields, whole)
        });
    };
}

terms! {
    kind: kind,
    stop: stop_micros,
    bypass: bypass,
    post_only: post_only,
    guaranteed_fill: guaranteed_fill,
    protection: protection,
    self_trade: self_trade,
    self_trade_key: self_trade_key,
    resting_since: resting_since_ns,
}

put!(Kind as OrderTermsKind<'a>, |&kind, w, key| match kind {
    Kind::Plain => {}
    Kind::Iceberg { display, range } => {
        OrderTermsKind::iceberg(fields::IcebergTerms { display, range }).put(w, key);
    }
    Kind::Dark { pricing, condition } | Kind::SeekDark { pricing, condition, .. } => {
        let (min_quantity, min_interaction) = condition.options();
        let seek_dark = if let Kind::SeekDark { reach, .. } = kind { Some(reach) } else { None };
        let (peg, offset_micros) = (pricing.peg(), Zigzag(pricing.offset().0));
        let dark =
            fields::DarkTerms { peg, offset_micros, seek_dark, min_quantity, min_interaction };
        OrderTermsKind::dark(dark).put(w, key);
    }
});

get!(Kind as Option<OrderTermsKind<'a>>, |kind, _| match kind {
    None => Ok(Self::Plain),
    Some(OrderTermsKind::Iceberg(it)) => Get::get(it, "iceberg"),
    Some(OrderTermsKind::Dark(it)) => Get::get(it, "dark"),
});

get_message!(Kind as wire::IcebergTerms<'a>, |it| Kind::Iceberg {
    display: field!(it.display),
    range: field!(it.range)
});

get_message!(Kind as wire::DarkTerms<'a>, |it| Kind::hidden(
    field!(it.seek_dark),
    Pricing::new(field!(it.peg), Price(it.offset_micros.0)),
    Condition::new(field!(it.min_quantity), field!(it.min_interaction)),
));

put!(Held as wire::HeldRequest<'a>, |it| {
    let (broker, client_order_id) = it.change.order();
    let amendment = match it.change {
        Change::Cancel(_) => None,
        Change::Amend(Amend { quantity, limit, display, .. }) => {
            let market = (limit == Some(Limit::Market)).then_some(true);
            Some(fields::HeldAmendment { quantity, limit_micros: limit, market, display })
        }
    };
    fields::HeldRequest {
        number: it.number,
        until_ns: it.until,
        broker,
        client_order_id,
        amendment,
    }
});

get_message!(Held as wire::HeldRequest<'a>, |it| {
    let (broker, client_id) = (field!(it.broker), field!(it.client_order_id));
    let change = match it.amendment.map(fields_of).transpose()? {
        None => Change::Cancel(Cancel { broker, client_id }),
        Some(it) => {
            let (quantity, display) = (field!(it.quantity), field!(it.display));
            let at = it.limit_micros.map(|micros| Limit::At(Price(micros)));
            let limit = it.market.and(Some(Limit::Market)).or(at);
            Change::Amend(Amend { broker, client_id, quantity, limit, display })
        }
    };
    Held { number: it.number, until: field!(it.until_ns), change }
});
