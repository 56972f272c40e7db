//! Crosses, and the terms of each kind.

use tamarack_engine::{ContingentTerms, Cross, CrossKind, CrossType, VwapExclusions, VwapTerms};
use tamarack_proto::v1::VwapExclusion;

use super::{field, get_message, message};
use crate::values::{Get, fault, get, missing, unknown_value};
use crate::wire::{self, Packed, Text, fields, put};

message!(Cross as Cross {
    broker: broker,
    client_id: client_order_id,
    symbol: symbol,
    quantity: quantity,
    price: price,
    anonymous: anonymous,
    account: account,
    kind: kind & contingent & basis_weight_percent & vwap,
});

message!(ContingentTerms as ContingentTerms {
    client_side: client_side,
    related_symbol: related_symbol,
    related_client_side: related_client_side,
    related_quantity: related_quantity,
    related_price: related_price,
});

type KindFields<'a> =
    (i32, Option<wire::ContingentTerms<'a>>, Text<'a>, Option<wire::VwapTerms<'a>>);

get!(CrossKind as KindFields<'a>, |(kind, contingent, weight, vwap), field| {
    let kind = Option::get(kind, field)?.unwrap_or(CrossType::Regular);
    for (field, given, owner, owner_name) in [
        ("contingent", contingent.is_some(), CrossType::Contingent, "contingent"),
        ("basis_weight_percent", !weight.is_empty(), CrossType::Basis, "basis"),
        ("vwap", vwap.is_some(), CrossType::Vwap, "VWAP"),
    ] {
        if given && kind != owner {
            return Err(fault(field, &format!("only a {owner_name} cross has this")));
        }
    }
    Ok(match kind {
        CrossType::Regular => Self::Regular,
        CrossType::Internal => Self::Internal,
        CrossType::Designated => Self::Designated,
        CrossType::SpecialSession => Self::SpecialSession,
        CrossType::Contingent => Self::Contingent(Get::get(
            contingent.ok_or_else(|| missing("contingent"))?,
            "contingent",
        )?),
        CrossType::Basis => Self::Basis { weight: Get::get(weight, "basis_weight_percent")? },
        CrossType::Vwap => Self::Vwap(Get::get(vwap.unwrap_or_default(), "vwap")?),
    })
});
put!(CrossKind as i32, |it| match it {
    Self::Regular => CrossType::Regular,
    Self::Internal => CrossType::Internal,
    Self::Designated => CrossType::Designated,
    Self::SpecialSession => CrossType::SpecialSession,
    Self::Contingent(_) => CrossType::Contingent,
    Self::Basis { .. } => CrossType::Basis,
    Self::Vwap(_) => CrossType::Vwap,
});
put!(CrossKind as wire::ContingentTerms<'a>, |it| {
    if let Self::Contingent(terms) = it { Some(terms) } else { None }
});
put!(CrossKind as Text<'a>, |it| if let Self::Basis { weight } = it { Some(weight) } else { None });
put!(CrossKind as wire::VwapTerms<'a>, |it| if let Self::Vwap(terms) = it {
    Some(terms)
} else {
    None
});

get_message!(VwapTerms as wire::VwapTerms<'a>, |it| {
    let one_end = |field| Err(fault(field, "it is missing; give both ends or neither"));
    VwapTerms {
        period: match (field!(it.period_start_ns), field!(it.period_end_ns)) {
            (Some(_), None) => return one_end("period_end_ns"),
            (None, Some(_)) => return one_end("period_start_ns"),
            (start, end) => start.zip(end),
        },
        order_received: field!(it.order_received_ns),
        exclusions: field!(it.exclusions),
        exclusions_fixed: field!(it.exclusions_fixed_ns),
    }
});
put!(VwapTerms as wire::VwapTerms<'a>, |it| fields::VwapTerms {
    period_start_ns: it.period.map(|(start, _)| start),
    period_end_ns: it.period.map(|(_, end)| end),
    order_received_ns: it.order_received,
    exclusions: it.exclusions,
    exclusions_fixed_ns: it.exclusions_fixed,
});

get!(VwapExclusions as Packed, |Packed(numbers), field| {
    let mut all = Self::default();
    for number in numbers.into_iter().map(|number| number as i32) {
        let flag = flags(&mut all).into_iter().find(|&(kind, _)| kind as i32 == number);
        if std::mem::replace(flag.ok_or_else(|| unknown_value(field, number))?.1, true) {
            return Err(fault(field, "a type of trade is named twice"));
        }
    }
    Ok(all)
});
put!(VwapExclusions as Packed, |it| {
    Packed(flags(&mut { *it }).into_iter().filter(|it| *it.1).map(|it| it.0 as u64).collect())
});

fn flags(all: &mut VwapExclusions) -> [(VwapExclusion, &mut bool); 5] {
    use VwapExclusion::{Blocks, Calls, Crosses, Dark, OddLots};
    let VwapExclusions { crosses, dark, odd_lots, calls, blocks } = all;
    [(Crosses, crosses), (Dark, dark), (OddLots, odd_lots), (Calls, calls), (Blocks, blocks)]
}
