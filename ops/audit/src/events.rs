//! Whom and what an event concerns.

use tamarack_codec::decode;
use tamarack_engine::{self as engine, Price};
use tamarack_proto::v1::{Event, OrderRef, Party, Side, Trade, event::Kind};

/// The order that an event changes, for the kinds that name one in full.
pub(crate) fn order_of(event: &Event) -> Option<&OrderRef> {
    match event.kind.as_ref()? {
        Kind::Held(it) => it.order.as_ref(),
        Kind::Amended(it) => it.order.as_ref(),
        Kind::Cancelled(it) => it.order.as_ref(),
        Kind::Repriced(it) => it.order.as_ref(),
        Kind::Sliced(it) => it.order.as_ref(),
        Kind::Triggered(it) => it.order.as_ref(),
        _ => None,
    }
}

pub(crate) fn trade_of(event: &Event) -> Option<&Trade> {
    if let Some(Kind::Trade(trade)) = &event.kind { Some(trade) } else { None }
}

/// A rejection names no symbol.
pub(crate) fn symbol_of(event: &Event) -> Option<&str> {
    Some(match event.kind.as_ref()? {
        Kind::Accepted(it) => &it.order.as_ref()?.symbol,
        Kind::CrossAccepted(it) => &it.cross.as_ref()?.symbol,
        Kind::Trade(it) => &it.symbol,
        Kind::Displayed(it) => &it.symbol,
        Kind::Listed(it) => &it.symbol,
        Kind::Delisted(it) => &it.symbol,
        Kind::PhaseChanged(it) => &it.symbol,
        Kind::IndicativePrice(it) => &it.symbol,
        Kind::Imbalance(it) => &it.symbol,
        Kind::Extended(it) => &it.symbol,
        Kind::Closed(it) => &it.symbol,
        _ => &order_of(event)?.symbol,
    })
}

/// An order as an event names it. A rejection and the market maker's fills have number zero.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Named<'a> {
    pub broker: &'a str,
    pub name: &'a str,
    pub number: u64,
}

/// The orders that an event names: two for a trade, else at most one.
pub(crate) fn orders_in(event: &Event) -> impl Iterator<Item = Named<'_>> {
    // These messages share no type, but name an order by the same two fields.
    macro_rules! named {
        ($it:expr, $number:expr) => {
            Named { broker: &$it.broker, name: &$it.client_order_id, number: $number }
        };
    }
    let named = match &event.kind {
        Some(Kind::Trade(trade)) => parties(trade).map(|(_, it)| Some(named!(it, it.order_id))),
        Some(Kind::Accepted(new)) => [new.order.as_ref().map(|it| named!(it, new.order_id)), None],
        Some(Kind::CrossAccepted(x)) => [x.cross.as_ref().map(|it| named!(it, x.order_id)), None],
        Some(Kind::Rejected(it)) => [Some(named!(it, 0)), None],
        _ => [order_of(event).map(|it| named!(it, it.order_id)), None],
    };
    named.into_iter().flatten()
}

/// The buyer, then the seller.
pub(crate) fn parties(trade: &Trade) -> [(Side, &Party); 2] {
    static NOBODY: std::sync::LazyLock<Party> = std::sync::LazyLock::new(Party::default);
    [(Side::Buy, &trade.buy), (Side::Sell, &trade.sell)]
        .map(|(side, party)| (side, party.as_ref().unwrap_or(&NOBODY)))
}

/// The order with this number, if it is a party to the trade.
pub(crate) fn party(trade: &Trade, number: u64) -> Option<&Party> {
    trade.buy.iter().chain(&trade.sell).find(|party| party.order_id == number)
}

/// The taker, then the party that it took from.
pub(crate) fn taker_and_resting(trade: &Trade) -> Option<(&Party, &Party)> {
    let [(_, buy), (_, sell)] = parties(trade);
    match trade.taker() {
        Side::Buy => Some((buy, sell)),
        Side::Sell => Some((sell, buy)),
        Side::Unspecified => None,
    }
}

pub(crate) fn side(side: Side) -> engine::Side {
    if side == Side::Buy { engine::Side::Buy } else { engine::Side::Sell }
}

/// A price that the engine wrote, and so can be read.
pub(crate) fn price(text: &str) -> Price {
    decode::price(text).unwrap_or_default()
}
