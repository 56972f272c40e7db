//! Open orders, and the requests that wait for them.

use stored::{OrderPlace, dark_terms, held_amendment, order_terms};
use tamarack_engine::snapshot::{
    Change, Condition, Held, Kind, Location, OrderImage, Pricing, Terms,
};
use tamarack_engine::{
    Amend, Cancel, Date, DisplayId, Limit, OrderId, OrderRef, Peg, Price, Quantity, SeekDark,
    TimeInForce, Timestamp,
};
use tamarack_proto::stored::v1 as stored;
use tamarack_proto::v1;

use super::{Numbering, choice, name, optional_choice};
use crate::FieldError;
use crate::enums::{Wire, or_unspecified};

const PLACES: Numbering<Location, 7> = Numbering([
    (Location::Visible, OrderPlace::Visible as i32),
    (Location::Dark, OrderPlace::Dark as i32),
    (Location::Stop, OrderPlace::Stop as i32),
    (Location::Triggered, OrderPlace::Triggered as i32),
    (Location::OnClose, OrderPlace::OnClose as i32),
    (Location::Offsetting, OrderPlace::Offsetting as i32),
    (Location::Counted, OrderPlace::Counted as i32),
]);

fn durations(expiry: Date) -> Numbering<TimeInForce, 7> {
    Numbering([
        (TimeInForce::Day, v1::TimeInForce::Day as i32),
        (TimeInForce::ImmediateOrCancel, v1::TimeInForce::ImmediateOrCancel as i32),
        (TimeInForce::FillOrKill, v1::TimeInForce::FillOrKill as i32),
        (TimeInForce::GoodTillCancelled, v1::TimeInForce::GoodTillCancelled as i32),
        (TimeInForce::GoodTillDate(expiry), v1::TimeInForce::GoodTillDate as i32),
        (TimeInForce::Opening, v1::TimeInForce::Opening as i32),
        (TimeInForce::Closing, v1::TimeInForce::Closing as i32),
    ])
}

pub(super) fn write_order(image: &OrderImage) -> stored::OrderState {
    let expiry =
        if let TimeInForce::GoodTillDate(date) = image.time_in_force { date } else { Date(0) };
    stored::OrderState {
        order_id: image.order.id.0,
        broker: image.order.broker.as_str().into(),
        client_order_id: image.order.client_id.as_str().into(),
        symbol: image.order.symbol.as_str().into(),
        side: image.order.side.to_wire(),
        place: PLACES.write(image.location),
        priority: image.priority,
        display_id: image.display_id.0,
        limit_micros: if let Limit::At(price) = image.limit { Some(price.0) } else { None },
        time_in_force: durations(expiry).write(image.time_in_force),
        stated_quantity: image.stated.0,
        filled_quantity: image.filled.0,
        open_quantity: image.open.0,
        shown_quantity: image.shown.0,
        anonymous: image.anonymous,
        jitney: image.jitney,
        long_life: image.long_life,
        expiry_date: expiry.0,
        terms: (image.terms != Terms::PLAIN).then(|| write_terms(&image.terms)),
    }
}

pub(super) fn read_order(wire: &stored::OrderState) -> Result<OrderImage, FieldError> {
    Ok(OrderImage {
        order: OrderRef {
            id: OrderId(wire.order_id),
            broker: name("broker", &wire.broker)?,
            client_id: name("client_order_id", &wire.client_order_id)?,
            symbol: name("symbol", &wire.symbol)?,
            side: choice("side", wire.side)?,
        },
        location: PLACES.read("place", wire.place)?,
        priority: wire.priority,
        display_id: DisplayId(wire.display_id),
        limit: wire.limit_micros.map_or(Limit::Market, |micros| Limit::At(Price(micros))),
        time_in_force: durations(Date(wire.expiry_date))
            .read("time_in_force", wire.time_in_force)?,
        stated: Quantity(wire.stated_quantity),
        filled: Quantity(wire.filled_quantity),
        open: Quantity(wire.open_quantity),
        shown: Quantity(wire.shown_quantity),
        anonymous: wire.anonymous,
        jitney: wire.jitney,
        long_life: wire.long_life,
        terms: wire.terms.as_ref().map_or(Ok(Terms::PLAIN), read_terms)?,
    })
}

fn write_terms(terms: &Terms) -> stored::OrderTerms {
    let kind = match terms.kind {
        Kind::Plain => None,
        Kind::Iceberg { display, range } => {
            let iceberg = stored::IcebergTerms { display: display.0, range: range.map(|it| it.0) };
            Some(order_terms::Kind::Iceberg(iceberg))
        }
        Kind::Dark { pricing, condition } => Some(write_dark(None, pricing, condition)),
        Kind::SeekDark { reach, pricing, condition } => {
            Some(write_dark(Some(reach), pricing, condition))
        }
    };
    stored::OrderTerms {
        kind,
        stop_micros: terms.stop.map(|price| price.0),
        bypass: terms.bypass,
        post_only: terms.post_only,
        guaranteed_fill: terms.guaranteed_fill,
        protection: terms.protection.to_wire(),
        self_trade: or_unspecified(terms.self_trade),
        self_trade_key: terms.self_trade_key.map(|key| key.as_str().into()),
        resting_since_ns: terms.resting_since.map(|time| time.0),
    }
}

fn read_terms(wire: &stored::OrderTerms) -> Result<Terms, FieldError> {
    let kind = match &wire.kind {
        None => Kind::Plain,
        Some(order_terms::Kind::Iceberg(iceberg)) => {
            Kind::Iceberg { display: Quantity(iceberg.display), range: iceberg.range.map(Quantity) }
        }
        Some(order_terms::Kind::Dark(dark)) => read_dark(dark)?,
    };
    let key = wire.self_trade_key.as_ref().map(|text| name("self_trade_key", text));
    Ok(Terms {
        kind,
        stop: wire.stop_micros.map(Price),
        bypass: wire.bypass,
        post_only: wire.post_only,
        guaranteed_fill: wire.guaranteed_fill,
        protection: choice("protection", wire.protection)?,
        self_trade: optional_choice("self_trade", wire.self_trade)?,
        self_trade_key: key.transpose()?,
        resting_since: wire.resting_since_ns.map(Timestamp),
    })
}

fn write_dark(seek: Option<SeekDark>, pricing: Pricing, condition: Condition) -> order_terms::Kind {
    order_terms::Kind::Dark(stored::DarkTerms {
        peg: or_unspecified(pricing.peg()),
        offset_micros: pricing.offset().0,
        seek_dark: or_unspecified(seek),
        condition: match condition {
            Condition::None => None,
            Condition::MinQuantity(least) => Some(dark_terms::Condition::MinQuantity(least.0)),
            Condition::MinInteraction(least) => {
                Some(dark_terms::Condition::MinInteraction(least.0))
            }
        },
    })
}

fn read_dark(wire: &stored::DarkTerms) -> Result<Kind, FieldError> {
    let peg: Option<Peg> = optional_choice("peg", wire.peg)?;
    let pricing = Pricing::new(peg, Price(wire.offset_micros));
    let condition = match wire.condition {
        None => Condition::None,
        Some(dark_terms::Condition::MinQuantity(least)) => Condition::MinQuantity(Quantity(least)),
        Some(dark_terms::Condition::MinInteraction(least)) => {
            Condition::MinInteraction(Quantity(least))
        }
    };
    Ok(Kind::hidden(optional_choice("seek_dark", wire.seek_dark)?, pricing, condition))
}

pub(super) fn write_held(held: &Held) -> stored::HeldRequest {
    let (broker, client_id) = held.change.order();
    let amendment = match held.change {
        Change::Cancel(_) => None,
        Change::Amend(amend) => Some(stored::HeldAmendment {
            quantity: amend.quantity.map(|quantity| quantity.0),
            limit: amend.limit.map(|limit| match limit {
                Limit::Market => held_amendment::Limit::Market(true),
                Limit::At(price) => held_amendment::Limit::LimitMicros(price.0),
            }),
            display: amend.display.map(|display| display.0),
        }),
    };
    stored::HeldRequest {
        number: held.number,
        until_ns: held.until.0,
        broker: broker.as_str().into(),
        client_order_id: client_id.as_str().into(),
        amendment,
    }
}

pub(super) fn read_held(wire: &stored::HeldRequest) -> Result<Held, FieldError> {
    let broker = name("broker", &wire.broker)?;
    let client_id = name("client_order_id", &wire.client_order_id)?;
    let change = match wire.amendment {
        None => Change::Cancel(Cancel { broker, client_id }),
        Some(amendment) => Change::Amend(Amend {
            broker,
            client_id,
            quantity: amendment.quantity.map(Quantity),
            limit: amendment.limit.map(|limit| match limit {
                held_amendment::Limit::Market(_) => Limit::Market,
                held_amendment::Limit::LimitMicros(micros) => Limit::At(Price(micros)),
            }),
            display: amendment.display.map(Quantity),
        }),
    };
    Ok(Held { number: wire.number, until: Timestamp(wire.until_ns), change })
}
