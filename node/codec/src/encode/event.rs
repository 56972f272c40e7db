//! Events, with all that auditors may see.

use tamarack_calendar::format_date;
use tamarack_engine::{
    CrossType, Displayed, Event, EventKind, Party, PriceRange, Trade, TradeKind,
};
use tamarack_proto::v1;
use tamarack_proto::v1::event::Kind;

use super::order::{limit, order_ref};
use super::{cross, listing, new_order, price, price_or_empty};
use crate::ANONYMOUS_BROKER;
use crate::enums::{Wire, or_unspecified};

/// Writes an event. Its sequences are zero, for the caller to assign. A rejection has no advice,
/// because the wording may change and the journal may not.
pub fn event(event: &Event) -> v1::Event {
    v1::Event {
        sequence: 0,
        time_ns: event.time.0,
        begins_step: event.begins_step,
        report_sequence: 0,
        public_sequence: 0,
        kind: Some(kind(&event.kind)),
    }
}

fn kind(kind: &EventKind) -> Kind {
    match kind {
        EventKind::Accepted { id, order } => {
            Kind::Accepted(v1::Accepted { order: Some(new_order(order)), order_id: id.0 })
        }
        EventKind::CrossAccepted { id, cross: entered } => {
            Kind::CrossAccepted(v1::CrossAccepted { cross: Some(cross(entered)), order_id: id.0 })
        }
        EventKind::Rejected { broker, client_id, request, reason } => {
            Kind::Rejected(v1::Rejected {
                broker: broker.as_str().into(),
                client_order_id: client_id.as_str().into(),
                request: request.to_wire(),
                reason: *reason as i32,
                advice: String::new(),
            })
        }
        EventKind::Held { order, request, until, delay, within_resting_time } => {
            Kind::Held(v1::Held {
                order: order_ref(order),
                request: request.to_wire(),
                within_resting_time: *within_resting_time,
                until_ns: until.0,
                delay_ns: delay.0,
            })
        }
        EventKind::Amended { order, quantity, open, limit: stated, display, kept_priority } => {
            Kind::Amended(v1::Amended {
                order: order_ref(order),
                quantity: quantity.0,
                open_quantity: open.0,
                price: limit(*stated),
                display: display.map(|shares| shares.0),
                kept_priority: *kept_priority,
            })
        }
        EventKind::Cancelled { order, quantity, open, reason } => Kind::Cancelled(v1::Cancelled {
            order: order_ref(order),
            quantity: quantity.0,
            open_quantity: open.0,
            reason: reason.to_wire(),
        }),
        EventKind::Repriced { order, limit, reason } => Kind::Repriced(v1::Repriced {
            order: order_ref(order),
            price: price(*limit),
            reason: reason.to_wire(),
        }),
        EventKind::Triggered { order } => {
            Kind::Triggered(v1::Triggered { order: order_ref(order) })
        }
        EventKind::Sliced { order, quantity } => {
            Kind::Sliced(v1::Sliced { order: order_ref(order), quantity: quantity.0 })
        }
        EventKind::Trade(made) => Kind::Trade(trade(made)),
        EventKind::Displayed(place) => Kind::Displayed(displayed(place)),
        EventKind::Listed(listed) => Kind::Listed(listing(listed)),
        EventKind::Delisted { symbol } => {
            Kind::Delisted(v1::Delisted { symbol: symbol.as_str().into() })
        }
        EventKind::PhaseChanged { symbol, phase } => Kind::PhaseChanged(v1::PhaseChanged {
            symbol: symbol.as_str().into(),
            phase: phase.to_wire(),
        }),
        EventKind::IndicativePrice { symbol, price } => {
            Kind::IndicativePrice(v1::IndicativePrice {
                symbol: symbol.as_str().into(),
                price: price_or_empty(*price),
            })
        }
        EventKind::Imbalance { symbol, imbalance } => Kind::Imbalance(v1::Imbalance {
            symbol: symbol.as_str().into(),
            side: or_unspecified(imbalance.side),
            quantity: imbalance.quantity.0,
            reference_price: price(imbalance.reference),
        }),
        EventKind::Extended { symbol, calculated, extension_range, acceptance_range } => {
            Kind::Extended(v1::Extended {
                symbol: symbol.as_str().into(),
                calculated_price: price(*calculated),
                extension_range: Some(range(extension_range)),
                acceptance_range: Some(range(acceptance_range)),
            })
        }
        EventKind::Closed { symbol, price: close } => {
            Kind::Closed(v1::Closed { symbol: symbol.as_str().into(), price: price(*close) })
        }
        EventKind::DayStarted { date, seed_hash } => Kind::DayStarted(v1::DayStarted {
            date: format_date(*date),
            seed_hash: seed_hash.to_vec().into(),
        }),
        EventKind::DayEnded { date, seed } => {
            Kind::DayEnded(v1::DayEnded { date: format_date(*date), seed: seed.0.to_vec().into() })
        }
    }
}

/// Writes a place in the displayed book, with the order's number that only auditors may see.
pub fn displayed(place: &Displayed) -> v1::Displayed {
    v1::Displayed {
        symbol: place.symbol.as_str().into(),
        display_id: place.display_id.0,
        side: place.side.to_wire(),
        price: price(place.price),
        quantity: place.quantity.0,
        level_quantity: place.level_quantity.0,
        broker: place.broker.as_ref().map_or(ANONYMOUS_BROKER, |name| name.as_str()).into(),
        order_id: place.order.0,
    }
}

fn trade(trade: &Trade) -> v1::Trade {
    let (kind, cross_kind) = trade_kind(trade.kind);
    v1::Trade {
        symbol: trade.symbol.as_str().into(),
        quantity: trade.quantity.0,
        price: price(trade.price),
        buy: Some(party(&trade.buy)),
        sell: Some(party(&trade.sell)),
        taker: or_unspecified(trade.taker),
        tier: trade.tier.to_wire(),
        step: trade.step.to_wire(),
        kind: kind.into(),
        cross_kind: or_unspecified(cross_kind),
        suppressed: trade.suppressed,
        sets_last_sale: trade.sets_last_sale,
    }
}

#[inline]
pub(crate) fn trade_kind(kind: TradeKind) -> (v1::TradeKind, Option<CrossType>) {
    match kind {
        TradeKind::Continuous => (v1::TradeKind::Continuous, None),
        TradeKind::Opening => (v1::TradeKind::Opening, None),
        TradeKind::Closing => (v1::TradeKind::Closing, None),
        TradeKind::SpecialSession => (v1::TradeKind::SpecialSession, None),
        TradeKind::OddLot => (v1::TradeKind::OddLot, None),
        TradeKind::GuaranteedFill => (v1::TradeKind::GuaranteedFill, None),
        TradeKind::Cross(cross) => (v1::TradeKind::Cross, Some(cross)),
        TradeKind::Interference => (v1::TradeKind::Interference, None),
    }
}

fn party(party: &Party) -> v1::Party {
    v1::Party {
        broker: party.broker.as_str().into(),
        client_order_id: party.order.map(|(_, name)| name.as_str().into()).unwrap_or_default(),
        order_id: party.order.map_or(0, |(id, _)| id.0),
        anonymous: party.anonymous,
        open_quantity: party.open.0,
        report_sequence: 0,
    }
}

fn range(range: &PriceRange) -> v1::PriceRange {
    v1::PriceRange { low: price(range.low), high: price(range.high) }
}
