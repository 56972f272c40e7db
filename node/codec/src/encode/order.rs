//! Orders and crosses.

use tamarack_calendar::format_date;
use tamarack_engine::{
    ContingentTerms, Cross, CrossKind, CrossType, Date, Limit, NewOrder, OpenOrder, OrderRef,
    TimeInForce, VwapTerms, WorkingPrice,
};
use tamarack_proto::v1;

use super::{percent, price, price_or_empty};
use crate::enums::{Wire, or_unspecified};

/// Writes an order as it was entered.
pub fn new_order(order: &NewOrder) -> v1::NewOrder {
    let (time_in_force, expiry) = time_in_force(order.time_in_force);
    v1::NewOrder {
        broker: order.broker.as_str().into(),
        client_order_id: order.client_id.as_str().into(),
        symbol: order.symbol.as_str().into(),
        side: order.side.to_wire(),
        quantity: order.quantity.0,
        price: limit(order.limit),
        market: order.limit == Limit::Market,
        time_in_force: time_in_force.into(),
        anonymous: order.anonymous,
        long_life: order.long_life,
        display: order.display.map(|shares| shares.0),
        dark: order.dark,
        peg: or_unspecified(order.peg),
        post_only: order.post_only,
        account: order.account.map(|name| name.as_str().into()).unwrap_or_default(),
        expiry_date: expiry.map(format_date).unwrap_or_default(),
        jitney: order.jitney,
        bypass: order.bypass,
        guaranteed_fill: order.guaranteed_fill,
        short: order.short,
        short_marking_exempt: order.short_marking_exempt,
        display_range: order.display_range.map(|shares| shares.0),
        peg_offset: price_or_empty(order.peg_offset),
        seek_dark: or_unspecified(order.seek_dark),
        min_quantity: order.min_quantity.map(|shares| shares.0),
        min_interaction: order.min_interaction.map(|shares| shares.0),
        self_trade: or_unspecified(order.self_trade),
        self_trade_key: order.self_trade_key.map(|name| name.as_str().into()).unwrap_or_default(),
        protection: order.protection.to_wire(),
        stop_price: price_or_empty(order.stop),
    }
}

#[inline]
pub(crate) fn time_in_force(stated: TimeInForce) -> (v1::TimeInForce, Option<Date>) {
    match stated {
        TimeInForce::Day => (v1::TimeInForce::Day, None),
        TimeInForce::ImmediateOrCancel => (v1::TimeInForce::ImmediateOrCancel, None),
        TimeInForce::FillOrKill => (v1::TimeInForce::FillOrKill, None),
        TimeInForce::GoodTillCancelled => (v1::TimeInForce::GoodTillCancelled, None),
        TimeInForce::GoodTillDate(date) => (v1::TimeInForce::GoodTillDate, Some(date)),
        TimeInForce::Opening => (v1::TimeInForce::Opening, None),
        TimeInForce::Closing => (v1::TimeInForce::Closing, None),
    }
}

pub(super) fn limit(limit: Limit) -> String {
    match limit {
        Limit::Market => String::new(),
        Limit::At(at) => price(at),
    }
}

pub(super) fn order_ref(order: &OrderRef) -> Option<v1::OrderRef> {
    Some(v1::OrderRef {
        broker: order.broker.as_str().into(),
        client_order_id: order.client_id.as_str().into(),
        symbol: order.symbol.as_str().into(),
        side: order.side.to_wire(),
        order_id: order.id.0,
    })
}

/// Writes an open order, with the number that only auditors may see.
pub fn open_order(order: &OpenOrder) -> v1::OpenOrder {
    v1::OpenOrder {
        order: order_ref(&order.order),
        working_price: match order.price {
            WorkingPrice::At(at) => price(at),
            WorkingPrice::Market | WorkingPrice::NotExecutable => String::new(),
        },
        market: order.price == WorkingPrice::Market,
        open_quantity: order.open.0,
        filled_quantity: order.filled.0,
        shown_quantity: order.shown.0,
    }
}

/// Writes a cross as it was entered.
pub fn cross(cross: &Cross) -> v1::Cross {
    let plain = |kind: CrossType| v1::Cross {
        broker: cross.broker.as_str().into(),
        client_order_id: cross.client_id.as_str().into(),
        symbol: cross.symbol.as_str().into(),
        quantity: cross.quantity.0,
        price: price(cross.price),
        kind: kind.to_wire(),
        anonymous: cross.anonymous,
        account: cross.account.map(|name| name.as_str().into()).unwrap_or_default(),
        ..Default::default()
    };
    match &cross.kind {
        CrossKind::Regular => plain(CrossType::Regular),
        CrossKind::Internal => plain(CrossType::Internal),
        CrossKind::Designated => plain(CrossType::Designated),
        CrossKind::SpecialSession => plain(CrossType::SpecialSession),
        CrossKind::Contingent(terms) => {
            v1::Cross { contingent: Some(contingent(terms)), ..plain(CrossType::Contingent) }
        }
        CrossKind::Basis { weight } => {
            v1::Cross { basis_weight_percent: percent(*weight), ..plain(CrossType::Basis) }
        }
        CrossKind::Vwap(terms) => v1::Cross { vwap: Some(vwap(terms)), ..plain(CrossType::Vwap) },
    }
}

fn contingent(terms: &ContingentTerms) -> v1::ContingentTerms {
    v1::ContingentTerms {
        client_side: terms.client_side.to_wire(),
        related_symbol: terms.related_symbol.as_str().into(),
        related_client_side: terms.related_client_side.to_wire(),
        related_quantity: terms.related_quantity.0,
        related_price: price(terms.related_price),
    }
}

fn vwap(terms: &VwapTerms) -> v1::VwapTerms {
    let exclusions = [
        (terms.exclusions.crosses, v1::VwapExclusion::Crosses),
        (terms.exclusions.dark, v1::VwapExclusion::Dark),
        (terms.exclusions.odd_lots, v1::VwapExclusion::OddLots),
        (terms.exclusions.calls, v1::VwapExclusion::Calls),
        (terms.exclusions.blocks, v1::VwapExclusion::Blocks),
    ];
    v1::VwapTerms {
        period_start_ns: terms.period.map(|(start, _)| start.0),
        period_end_ns: terms.period.map(|(_, end)| end.0),
        order_received_ns: terms.order_received.map(|time| time.0),
        exclusions: exclusions
            .iter()
            .filter_map(|&(set, kind)| set.then_some(kind.into()))
            .collect(),
        exclusions_fixed_ns: terms.exclusions_fixed.map(|time| time.0),
    }
}
