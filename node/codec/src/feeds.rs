//! Each reader's part of the events: a broker's reports, and the public's market data.
//!
//! [`report_broker`] and [`is_public`] decide which sequences an event is given when it is
//! journalled. [`reports`] and [`market_update`] follow those sequences, so a feed can be served
//! from any point in the journal.

use tamarack_engine::{Broker, Event, EventKind, RejectReason};
use tamarack_proto::v1;
use tamarack_proto::v1::event::Kind;

use crate::ANONYMOUS_BROKER;

/// Whether the public feed carries an event.
#[inline]
pub fn is_public(event: &Event) -> bool {
    match &event.kind {
        EventKind::Trade(trade) => !trade.suppressed,
        EventKind::Displayed(_)
        | EventKind::Listed(_)
        | EventKind::Delisted { .. }
        | EventKind::PhaseChanged { .. }
        | EventKind::IndicativePrice { .. }
        | EventKind::Imbalance { .. }
        | EventKind::Extended { .. }
        | EventKind::Closed { .. }
        | EventKind::DayStarted { .. }
        | EventKind::DayEnded { .. } => true,
        _ => false,
    }
}

/// The broker to whom an event is reported. A trade has none: each of its parties has its own.
#[inline]
pub fn report_broker(event: &Event) -> Option<Broker> {
    match &event.kind {
        EventKind::Accepted { order, .. } => Some(order.broker),
        EventKind::CrossAccepted { cross, .. } => Some(cross.broker),
        EventKind::Rejected { broker, .. } => Some(*broker),
        EventKind::Held { order, .. }
        | EventKind::Amended { order, .. }
        | EventKind::Cancelled { order, .. }
        | EventKind::Repriced { order, .. }
        | EventKind::Triggered { order }
        | EventKind::Sliced { order, .. } => Some(order.broker),
        _ => None,
    }
}

/// The reports that an event makes, each with its broker. A trade gives the buyer's first.
pub fn reports(event: &v1::Event) -> impl Iterator<Item = (&str, v1::Report)> {
    let both = match &event.kind {
        Some(Kind::Trade(trade)) => {
            [v1::Side::Buy, v1::Side::Sell].map(|side| fill(event.time_ns, trade, side))
        }
        _ => [order_report(event), None],
    };
    both.into_iter().flatten()
}

fn fill(time_ns: i64, trade: &v1::Trade, side: v1::Side) -> Option<(&str, v1::Report)> {
    let (buy, sell) = (trade.buy.as_ref()?, trade.sell.as_ref()?);
    let (own, contra) = if side == v1::Side::Buy { (buy, sell) } else { (sell, buy) };
    if own.report_sequence == 0 {
        return None;
    }
    let kind = v1::report::Kind::Fill(v1::Fill {
        order: Some(v1::OrderRef {
            broker: own.broker.clone(),
            client_order_id: own.client_order_id.clone(),
            symbol: trade.symbol.clone(),
            side: side.into(),
            order_id: 0,
        }),
        quantity: trade.quantity,
        price: trade.price.clone(),
        open_quantity: own.open_quantity,
        contra_broker: public_broker(contra),
        taker: trade.taker() == side,
        kind: trade.kind,
        suppressed: trade.suppressed,
    });
    Some((&own.broker, v1::Report { sequence: own.report_sequence, time_ns, kind: Some(kind) }))
}

fn order_report(event: &v1::Event) -> Option<(&str, v1::Report)> {
    use v1::report::Kind as Report;

    /// An event about an order, without the order's number or the other fields named.
    macro_rules! stripped {
        ($variant:ident, $event:ident $(, $secret:ident)*) => {{
            let mut copy = $event.clone();
            copy.order.as_mut()?.order_id = 0;
            $(copy.$secret = 0;)*
            (&$event.order.as_ref()?.broker, Report::$variant(copy))
        }};
    }

    if event.report_sequence == 0 {
        return None;
    }
    let (broker, kind) = match event.kind.as_ref()? {
        Kind::Accepted(accepted) => (
            &accepted.order.as_ref()?.broker,
            Report::Accepted(v1::Accepted { order_id: 0, ..accepted.clone() }),
        ),
        Kind::CrossAccepted(accepted) => (
            &accepted.cross.as_ref()?.broker,
            Report::CrossAccepted(v1::CrossAccepted { order_id: 0, ..accepted.clone() }),
        ),
        Kind::Rejected(rejected) => {
            let advice =
                RejectReason::from_number(rejected.reason).map_or("", RejectReason::advice);
            let advised = v1::Rejected { advice: advice.into(), ..rejected.clone() };
            (&rejected.broker, Report::Rejected(advised))
        }
        Kind::Held(held) => stripped!(Held, held, until_ns, delay_ns),
        Kind::Amended(amended) => stripped!(Amended, amended),
        Kind::Cancelled(cancelled) => stripped!(Cancelled, cancelled),
        Kind::Repriced(repriced) => stripped!(Repriced, repriced),
        Kind::Sliced(sliced) => stripped!(Sliced, sliced),
        Kind::Triggered(triggered) => stripped!(Triggered, triggered),
        _ => return None,
    };
    let (sequence, time_ns) = (event.report_sequence, event.time_ns);
    Some((broker, v1::Report { sequence, time_ns, kind: Some(kind) }))
}

/// An event as the public sees it, if it does.
pub fn market_update(event: &v1::Event) -> Option<v1::MarketUpdate> {
    use v1::market_update::Kind as Update;
    if event.public_sequence == 0 {
        return None;
    }
    let kind = match event.kind.as_ref()? {
        Kind::Displayed(place) => Update::Displayed(v1::Displayed { order_id: 0, ..place.clone() }),
        Kind::Trade(trade) if !trade.suppressed => Update::Trade(v1::PublicTrade {
            symbol: trade.symbol.clone(),
            quantity: trade.quantity,
            price: trade.price.clone(),
            buy_broker: public_broker(trade.buy.as_ref()?),
            sell_broker: public_broker(trade.sell.as_ref()?),
            kind: trade.kind,
            cross_kind: trade.cross_kind,
            sets_last_sale: trade.sets_last_sale,
        }),
        Kind::Listed(listing) => Update::Listed(listing.clone()),
        Kind::Delisted(delisted) => Update::Delisted(delisted.clone()),
        Kind::PhaseChanged(changed) => Update::PhaseChanged(changed.clone()),
        Kind::IndicativePrice(price) => Update::IndicativePrice(price.clone()),
        Kind::Imbalance(imbalance) => Update::Imbalance(imbalance.clone()),
        Kind::Extended(extended) => Update::Extended(extended.clone()),
        Kind::Closed(closed) => Update::Closed(closed.clone()),
        Kind::DayStarted(day) => Update::DayStarted(day.clone()),
        Kind::DayEnded(day) => Update::DayEnded(day.clone()),
        Kind::ChainHead(head) => Update::ChainHead(head.clone()),
        Kind::Restored(restored) => Update::Restored(restored.clone()),
        _ => return None,
    };
    let (sequence, time_ns) = (event.public_sequence, event.time_ns);
    Some(v1::MarketUpdate { sequence, time_ns, kind: Some(kind) })
}

/// What a change of a displayed place means for its price level.
pub fn level(place: v1::Displayed) -> v1::PriceLevel {
    let v1::Displayed { symbol, side, price, level_quantity, .. } = place;
    v1::PriceLevel { symbol, side, price, quantity: level_quantity }
}

/// The symbol that an update is about; empty if it is about the whole market.
pub fn symbol_of(update: &v1::MarketUpdate) -> &str {
    use v1::market_update::Kind as Update;
    match &update.kind {
        Some(Update::Displayed(update)) => &update.symbol,
        Some(Update::Level(update)) => &update.symbol,
        Some(Update::Trade(update)) => &update.symbol,
        Some(Update::Listed(update)) => &update.symbol,
        Some(Update::Delisted(update)) => &update.symbol,
        Some(Update::PhaseChanged(update)) => &update.symbol,
        Some(Update::IndicativePrice(update)) => &update.symbol,
        Some(Update::Imbalance(update)) => &update.symbol,
        Some(Update::Extended(update)) => &update.symbol,
        Some(Update::Closed(update)) => &update.symbol,
        Some(
            Update::DayStarted(_)
            | Update::DayEnded(_)
            | Update::ChainHead(_)
            | Update::Restored(_),
        )
        | None => "",
    }
}

fn public_broker(party: &v1::Party) -> String {
    if party.anonymous { ANONYMOUS_BROKER.into() } else { party.broker.clone() }
}
