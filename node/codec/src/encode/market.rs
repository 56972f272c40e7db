//! Listings, statistics, the rules and the schedule.

use tamarack_engine::{
    Listing, Parameters, Price, Quantity, Quote, Rules, Side, Statistics, Symbol, TickLimit,
    TradingDay,
};
use tamarack_proto::{stored, v1};

use super::{percent, price, price_or_empty};
use crate::enums::Wire;

/// Writes a listing.
pub fn listing(listing: &Listing) -> v1::Listing {
    let terms = &listing.terms;
    v1::Listing {
        symbol: listing.symbol.as_str().into(),
        previous_close: price(listing.previous_close),
        board_lot: terms.board_lot.map(|shares| shares.0),
        tick: price_or_empty(terms.tick),
        tick_limit: match terms.tick_limit {
            TickLimit::Standard => String::new(),
            TickLimit::Unlimited => "none".into(),
            TickLimit::Fixed(reach) => price(reach),
        },
        long_life: terms.long_life,
        market_on_close: terms.market_on_close,
        market_maker: terms.market_maker.map(|name| name.as_str().into()).unwrap_or_default(),
        guaranteed_fill: terms.guaranteed_fill.0,
        extension_percent: terms.extension_percent.map(percent).unwrap_or_default(),
        extension_ticks: terms.extension_ticks,
    }
}

/// Writes a symbol's state and prices.
pub fn statistics(statistics: &Statistics) -> v1::Statistics {
    let Statistics { symbol, previous_close, terms, .. } = *statistics;
    let quote = |quote: Quote| {
        Some(v1::Quote { bid: price_or_empty(quote.bid), offer: price_or_empty(quote.offer) })
    };
    v1::Statistics {
        listing: Some(listing(&Listing { symbol, previous_close, terms })),
        phase: statistics.phase.to_wire(),
        board_lot: statistics.board_lot.0,
        last: price(statistics.last),
        close: price_or_empty(statistics.close),
        high: price_or_empty(statistics.high),
        low: price_or_empty(statistics.low),
        volume: statistics.volume.0,
        trades: statistics.trades,
        local: quote(statistics.local),
        away: quote(statistics.away),
    }
}

/// Writes the rules with every parameter stated, so that they do not depend on defaults.
pub fn rules(rules: &Rules) -> v1::Rules {
    v1::Rules {
        edition: rules.edition.to_wire(),
        venue: rules.venue.to_wire(),
        parameters: Some(parameters(&rules.parameters)),
    }
}

fn parameters(numbers: &Parameters) -> v1::Parameters {
    v1::Parameters {
        board_lots: bands(&numbers.board_lots, |shares| shares.to_string()),
        ticks: bands(&numbers.ticks, price),
        tick_limits: bands(&numbers.tick_limits, price),
        order_life_days_max: Some(numbers.order_life_days_max),
        long_life_resting_time_ns: Some(numbers.long_life_resting_time.0),
        long_life_delay_min_ns: Some(numbers.long_life_delay_min.0),
        long_life_delay_max_ns: Some(numbers.long_life_delay_max.0),
        held_amendments_max: Some(numbers.held_amendments_max),
        large_order_lots: Some(numbers.large_order_lots),
        large_order_value: price(numbers.large_order_value),
        privileged_min_quantity_lots: Some(numbers.privileged_min_quantity_lots),
        extension_percent: percent(numbers.extension_percent),
        extension_ticks: Some(numbers.extension_ticks),
        acceptance_percent: percent(numbers.acceptance_percent),
        closing_vwap_window_ns: Some(numbers.closing_vwap_window.0),
        basis_weight_min_percent: percent(numbers.basis_weight_min),
    }
}

fn bands<T: Copy>(rows: &[(Price, T)], write: fn(T) -> String) -> Vec<v1::Band> {
    let band = |&(from, value)| v1::Band { from_price: price(from), value: write(value) };
    rows.iter().map(band).collect()
}

/// Writes a day's schedule, its secret seed included.
pub fn trading_day(day: &TradingDay) -> stored::v1::TradingDay {
    stored::v1::TradingDay {
        date: day.date.0,
        next_date: day.next_date.0,
        pre_open_ns: day.pre_open.0,
        open_ns: day.open.0,
        imbalance_ns: day.imbalance.0,
        close_ns: day.close.0,
        extension_end_ns: day.extension_end.0,
        special_session_ns: day.special_session.0,
        end_ns: day.end.0,
        seed: day.seed.0.to_vec().into(),
    }
}

/// Writes the shares that are shown at a price.
pub fn price_level(symbol: Symbol, side: Side, at: Price, shown: Quantity) -> v1::PriceLevel {
    let (symbol, side) = (symbol.as_str().into(), side.to_wire());
    v1::PriceLevel { symbol, side, price: price(at), quantity: shown.0 }
}
