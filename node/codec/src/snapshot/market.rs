//! The market as a whole, the work that it owes, and each symbol.

use tamarack_engine::snapshot::*;
use tamarack_engine::{EnteredOrder, Listing, Price, PriceRange, Quote};
use tamarack_proto::stored::v1::WorkKind;

use crate::messages::{field, get_message, message};
use crate::values::{fault, missing, unknown_value};
use crate::wire::{self, Absent, fields, put};

get_message!((MarketImage, Option<WorkImage>) as wire::EngineHeader<'a>, |it| {
    let too_few = |_| fault("draw_positions", "it needs three values");
    let market = MarketImage {
        now: field!(it.now_ns),
        rules: Option::ok_or_else(field!(it.rules), || missing("rules"))?,
        next_rules: field!(it.next_rules),
        schedule: Schedule {
            days: Vec::into(field!(it.days)),
            stage: field!(it.stage),
            through: Option::zip(field!(it.scheduled_through), Some(field!(it.scheduled_end_ns))),
        },
        draw_positions: it.draw_positions.0.try_into().map_err(too_few)?,
        counters: Counters {
            order: it.last_order_id,
            priority: it.last_priority,
            held: it.last_held_number,
            work: it.last_work_number,
        },
        suspended: field!(it.suspended_brokers),
    };
    (market, field!(it.owed_work))
});

put!(WorkImage as wire::OwedWork<'a>, |it| {
    let (kind, broker, side, orders) = match &it.task {
        Task::Stage => (WorkKind::Stage, None, None, Vec::new()),
        Task::MassCancel(broker, side) => (WorkKind::MassCancel, Some(broker), *side, Vec::new()),
        Task::KillSwitch(broker) => (WorkKind::KillSwitch, Some(broker), None, Vec::new()),
        Task::Delisting => (WorkKind::Delisting, None, None, Vec::new()),
        Task::Disconnection(orders) => {
            (WorkKind::Disconnection, None, None, orders.iter().collect())
        }
    };
    let (kind, symbols) = (i32::from(kind), &it.symbols);
    fields::OwedWork { kind, symbols, after_order_id: it.after, broker, side, orders }
});

get_message!(WorkImage as wire::OwedWork<'a>, |it| WorkImage {
    task: match WorkKind::try_from(it.kind).unwrap_or_default() {
        WorkKind::Stage => Task::Stage,
        WorkKind::MassCancel => Task::MassCancel(field!(it.broker), field!(it.side)),
        WorkKind::KillSwitch => Task::KillSwitch(field!(it.broker)),
        WorkKind::Delisting => Task::Delisting,
        WorkKind::Disconnection => Task::Disconnection(Vec::into(field!(it.orders))),
        WorkKind::Unspecified => return Err(unknown_value("kind", it.kind)),
    },
    symbols: field!(it.symbols),
    after: field!(it.after_order_id),
});

message!(ReservedImage as ReservedSymbol { symbol: symbol, board_lot: board_lot, away: away, });

put!(EnteredOrder as wire::OrderRef<'a>, |&EnteredOrder { broker, client_id, id }| {
    fields::OrderRef {
        broker,
        client_order_id: client_id,
        symbol: Absent,
        side: Absent,
        order_id: id,
    }
});

get_message!(EnteredOrder as wire::OrderRef<'a>, |it| EnteredOrder {
    broker: field!(it.broker),
    client_id: field!(it.client_order_id),
    id: field!(it.order_id),
});

message!(Quote as PricePair { bid: low_micros, offer: high_micros, });

message!(PriceRange as PricePair { low: low_micros = Price::ZERO, high: high_micros = Price::ZERO, });

put!(SymbolState as wire::SymbolState<'a>, |it| {
    let (symbol, today) = (it.symbol, &it.today);
    let listing = |terms| Listing { symbol, previous_close: today.previous_close, terms };
    fields::SymbolState {
        listing: listing(it.terms),
        next_listing: it.next_terms.map(listing),
        next_previous_close_micros: it.next_previous_close,
        phase: it.phase,
        halted: it.halted,
        away: it.away,
        odd_lot_quote: it.odd_lot_quote,
        last_display_id: it.last_display_id,
        last_micros: today.last,
        close_micros: today.close,
        range: today.range,
        volume: today.volume,
        trades: today.trades,
        indicative_micros: today.indicative,
        imbalance: today.imbalance,
        acceptance: today.acceptance,
        // Protobuf has no number of 128 bits.
        closing_value_low: today.closing_value as u64,
        closing_value_high: (today.closing_value >> 64) as u64,
        closing_volume: today.closing_volume,
    }
});

get_message!(SymbolState as wire::SymbolState<'a>, |it| {
    let listing: Listing = Option::ok_or_else(field!(it.listing), || missing("listing"))?;
    SymbolState {
        symbol: listing.symbol,
        terms: listing.terms,
        next_terms: Option::map(field!(it.next_listing), |next: Listing| next.terms),
        next_previous_close: field!(it.next_previous_close_micros),
        phase: field!(it.phase),
        halted: it.halted,
        away: field!(it.away = Quote::default()),
        odd_lot_quote: field!(it.odd_lot_quote),
        last_display_id: it.last_display_id,
        today: SymbolDay {
            previous_close: listing.previous_close,
            last: field!(it.last_micros),
            close: field!(it.close_micros),
            range: field!(it.range),
            volume: field!(it.volume),
            trades: it.trades,
            indicative: field!(it.indicative_micros),
            imbalance: field!(it.imbalance),
            acceptance: field!(it.acceptance),
            closing_value: u128::from(it.closing_value_high) << 64
                | u128::from(it.closing_value_low),
            closing_volume: field!(it.closing_volume),
        },
    }
});
