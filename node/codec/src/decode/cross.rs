//! Crosses, and the terms of each kind.

use tamarack_engine::{
    ContingentTerms, Cross, CrossKind, CrossType, Quantity, Timestamp, VwapExclusions, VwapTerms,
};
use tamarack_proto::v1;

use super::field::{self, choice, name, optional, required_choice};
use super::{broker, client_order_id, price, symbol};
use crate::FieldError;

pub(super) fn cross(wire: &v1::Cross) -> Result<Cross, FieldError> {
    Ok(Cross {
        broker: broker(&wire.broker)?,
        client_id: client_order_id(&wire.client_order_id)?,
        symbol: symbol(&wire.symbol)?,
        quantity: Quantity(wire.quantity),
        price: price(&wire.price)?,
        anonymous: wire.anonymous,
        account: optional("account", &wire.account, name)?,
        kind: kind(wire)?,
    })
}

fn kind(wire: &v1::Cross) -> Result<CrossKind, FieldError> {
    let kind = choice("kind", wire.kind)?.unwrap_or(CrossType::Regular);
    for (field, given, owner, owner_name) in [
        ("contingent", wire.contingent.is_some(), CrossType::Contingent, "contingent"),
        ("basis_weight_percent", !wire.basis_weight_percent.is_empty(), CrossType::Basis, "basis"),
        ("vwap", wire.vwap.is_some(), CrossType::Vwap, "VWAP"),
    ] {
        if given && kind != owner {
            return Err(FieldError::new(field, format!("only a {owner_name} cross has this")));
        }
    }
    Ok(match kind {
        CrossType::Regular => CrossKind::Regular,
        CrossType::Internal => CrossKind::Internal,
        CrossType::Designated => CrossKind::Designated,
        CrossType::SpecialSession => CrossKind::SpecialSession,
        CrossType::Contingent => {
            let terms =
                wire.contingent.as_ref().ok_or_else(|| FieldError::missing("contingent"))?;
            CrossKind::Contingent(contingent(terms).map_err(|error| error.within("contingent"))?)
        }
        CrossType::Basis => CrossKind::Basis {
            weight: field::percent("basis_weight_percent", &wire.basis_weight_percent)?,
        },
        CrossType::Vwap => {
            let terms = wire.vwap.as_ref().map(vwap).transpose();
            CrossKind::Vwap(terms.map_err(|error| error.within("vwap"))?.unwrap_or_default())
        }
    })
}

fn contingent(wire: &v1::ContingentTerms) -> Result<ContingentTerms, FieldError> {
    Ok(ContingentTerms {
        client_side: required_choice("client_side", wire.client_side)?,
        related_symbol: name("related_symbol", &wire.related_symbol)?,
        related_client_side: required_choice("related_client_side", wire.related_client_side)?,
        related_quantity: Quantity(wire.related_quantity),
        related_price: field::price("related_price", &wire.related_price)?,
    })
}

fn vwap(wire: &v1::VwapTerms) -> Result<VwapTerms, FieldError> {
    let one_end = |field| FieldError::new(field, "it is missing; give both ends or neither");
    let period = match (wire.period_start_ns, wire.period_end_ns) {
        (Some(start), Some(end)) => Some((Timestamp(start), Timestamp(end))),
        (Some(_), None) => return Err(one_end("period_end_ns")),
        (None, Some(_)) => return Err(one_end("period_start_ns")),
        (None, None) => None,
    };
    Ok(VwapTerms {
        period,
        order_received: wire.order_received_ns.map(Timestamp),
        exclusions: exclusions(&wire.exclusions)?,
        exclusions_fixed: wire.exclusions_fixed_ns.map(Timestamp),
    })
}

fn exclusions(numbers: &[i32]) -> Result<VwapExclusions, FieldError> {
    let mut all = VwapExclusions::default();
    for &number in numbers {
        let excluded = match v1::VwapExclusion::try_from(number) {
            Ok(v1::VwapExclusion::Crosses) => &mut all.crosses,
            Ok(v1::VwapExclusion::Dark) => &mut all.dark,
            Ok(v1::VwapExclusion::OddLots) => &mut all.odd_lots,
            Ok(v1::VwapExclusion::Calls) => &mut all.calls,
            Ok(v1::VwapExclusion::Blocks) => &mut all.blocks,
            _ => return Err(field::unknown_value("exclusions", number)),
        };
        if std::mem::replace(excluded, true) {
            return Err(FieldError::new("exclusions", "a type of trade is named twice"));
        }
    }
    Ok(all)
}
