//! The engine's events, with all that auditors may see.

use tamarack_engine::{Broker, Displayed, EventKind, Party, Trade, TradeKind};
use tamarack_proto::v1;

use crate::ANONYMOUS_BROKER;
use crate::wire::{self, Absent, Text, fields, put};

/// An event or a trade, with the sequences of the buyer's and the seller's reports.
pub(crate) struct WithFills<'a, T>(pub &'a T, pub &'a [u64; 2]);

/// A row is the engine's event, then the field of the schema's oneof and what goes in it.
macro_rules! events {
    ($fills:ident; $($event:pat => $field:ident: $message:expr,)*) => {
        put!(WithFills<'_, EventKind> as wire::EventKind<'a>, |WithFills(kind, $fills), w, key| {
            use EventKind::*;
            match kind {
                $($event => wire::EventKind::$field($message).put(w, key),)*
            }
        });
    };
}

events! {
    fills;
    Accepted { id, order } => accepted: fields::Accepted { order, order_id: id },
    CrossAccepted { id, cross } => cross_accepted: fields::CrossAccepted { cross, order_id: id },
    Rejected { broker, client_id, request, reason } => rejected: fields::Rejected {
        broker,
        client_order_id: client_id,
        request,
        reason: *reason as i32,
        // It is added on the way out: its wording may change, and the journal may not.
        advice: Absent,
    },
    Held { order, request, until, delay, within_resting_time } => held:
        fields::Held { order, request, within_resting_time, until_ns: until, delay_ns: delay },
    Amended { order, quantity, open, limit, display, kept_priority } => amended:
        fields::Amended { order, quantity, open_quantity: open, price: limit, display, kept_priority },
    Cancelled { order, quantity, open, reason } => cancelled:
        fields::Cancelled { order, quantity, open_quantity: open, reason },
    Repriced { order, limit, reason } => repriced: fields::Repriced { order, price: limit, reason },
    Triggered { order } => triggered: fields::Triggered { order },
    Sliced { order, quantity } => sliced: fields::Sliced { order, quantity },
    Trade(trade) => trade: WithFills(trade, fills),
    Displayed(place) => displayed: place,
    Listed(listing) => listed: listing,
    Delisted { symbol } => delisted: fields::Delisted { symbol },
    PhaseChanged { symbol, phase } => phase_changed: fields::PhaseChanged { symbol, phase },
    IndicativePrice { symbol, price } => indicative_price: fields::IndicativePrice { symbol, price },
    Imbalance { symbol, imbalance } => imbalance: fields::Imbalance {
        symbol,
        side: imbalance.side,
        quantity: imbalance.quantity,
        reference_price: imbalance.reference,
    },
    Extended { symbol, calculated, extension_range, acceptance_range } => extended:
        fields::Extended { symbol, calculated_price: calculated, extension_range, acceptance_range },
    Closed { symbol, price } => closed: fields::Closed { symbol, price },
    DayStarted { date, seed_hash } => day_started:
        fields::DayStarted { date, seed_hash: &seed_hash[..] },
    DayEnded { date, seed } => day_ended: fields::DayEnded { date, seed },
}

put!(WithFills<'_, Trade> as wire::Trade<'a>, |&WithFills(it, &[buy, sell])| fields::Trade {
    symbol: &it.symbol,
    quantity: &it.quantity,
    price: &it.price,
    buy: (&it.buy, buy),
    sell: (&it.sell, sell),
    taker: &it.taker,
    tier: &it.tier,
    step: &it.step,
    kind: &it.kind,
    cross_kind: if let TradeKind::Cross(kind) = &it.kind { Some(kind) } else { None },
    suppressed: &it.suppressed,
    sets_last_sale: &it.sets_last_sale,
});

put!((&Party, u64) as wire::Party<'a>, |(it, report_sequence)| fields::Party {
    broker: &it.broker,
    client_order_id: it.order.as_ref().map(|(_, client_id)| client_id),
    order_id: it.order.as_ref().map(|(id, _)| id),
    anonymous: &it.anonymous,
    open_quantity: &it.open,
    report_sequence,
});

put!(TradeKind as i32, |it| i32::from(match it {
    Self::Continuous => v1::TradeKind::Continuous,
    Self::Opening => v1::TradeKind::Opening,
    Self::Closing => v1::TradeKind::Closing,
    Self::SpecialSession => v1::TradeKind::SpecialSession,
    Self::OddLot => v1::TradeKind::OddLot,
    Self::GuaranteedFill => v1::TradeKind::GuaranteedFill,
    Self::Cross(_) => v1::TradeKind::Cross,
    Self::Interference => v1::TradeKind::Interference,
}));

put!(Displayed as wire::Displayed<'a>, |it| fields::Displayed {
    symbol: &it.symbol,
    display_id: &it.display_id,
    side: &it.side,
    price: &it.price,
    quantity: &it.quantity,
    level_quantity: &it.level_quantity,
    broker: PublicBroker(&it.broker),
    order_id: &it.order,
});

struct PublicBroker<'a>(&'a Option<Broker>);

put!(PublicBroker<'_> as Text<'a>, |it, w, key| match it.0 {
    Some(broker) => broker.put(w, key),
    None => ANONYMOUS_BROKER.put(w, key),
});
