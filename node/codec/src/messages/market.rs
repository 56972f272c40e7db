//! Listings, quotes, statistics, the rules and the schedule.

use tamarack_engine::{
    Bands, Listing, ListingChange, ListingTerms, Parameters, Price, PriceRange, Quantity, Quote,
    Rules, Statistics, TickLimit, TradingDay,
};

use super::{field, get_message, message};
use crate::values::{Get, Got, fault, get, missing, within};
use crate::wire::{self, Key, Put, Text, Writer, fields, put};

message!(Quote as Quote { bid: bid, offer: offer, });

message!(PriceRange as PriceRange { low: low, high: high, });

message!(TradingDay as TradingDay {
    date: date,
    next_date: next_date,
    pre_open: pre_open_ns,
    open: open_ns,
    imbalance: imbalance_ns,
    close: close_ns,
    extension_end: extension_end_ns,
    special_session: special_session_ns,
    end: end_ns,
    seed: seed,
});

get_message!(ListingChange as wire::Listing<'a>, |it| ListingChange {
    symbol: field!(it.symbol),
    previous_close: field!(it.previous_close),
    terms: ListingTerms {
        board_lot: field!(it.board_lot),
        tick: field!(it.tick),
        tick_limit: match it.tick_limit {
            b"" => TickLimit::Standard,
            b"none" => TickLimit::Unlimited,
            _ => TickLimit::Fixed(field!(it.tick_limit)),
        },
        long_life: it.long_life,
        market_on_close: it.market_on_close,
        market_maker: field!(it.market_maker),
        guaranteed_fill: field!(it.guaranteed_fill),
        extension_percent: field!(it.extension_percent),
        extension_ticks: it.extension_ticks,
    },
});
get!(Listing as wire::Listing<'a>, |raw, field| {
    let ListingChange { symbol, terms, previous_close } = Get::get(raw, field)?;
    let previous_close = previous_close.ok_or_else(|| within(missing("previous_close"), field))?;
    Ok(Self { symbol, previous_close, terms })
});
put!(Listing as wire::Listing<'a>, |Listing { symbol, previous_close, terms }| fields::Listing {
    symbol,
    previous_close,
    board_lot: terms.board_lot,
    tick: terms.tick,
    tick_limit: terms.tick_limit,
    long_life: terms.long_life,
    market_on_close: terms.market_on_close,
    market_maker: terms.market_maker,
    guaranteed_fill: terms.guaranteed_fill,
    extension_percent: terms.extension_percent,
    extension_ticks: terms.extension_ticks,
});
put!(TickLimit as Text<'a>, |it, w, key| match it {
    Self::Standard => {}
    Self::Unlimited => "none".put(w, key),
    Self::Fixed(reach) => Put::<Text>::put(reach, w, key),
});

put!(Statistics as wire::Statistics<'a>, |it| fields::Statistics {
    listing: Listing { symbol: it.symbol, previous_close: it.previous_close, terms: it.terms },
    phase: it.phase,
    board_lot: it.board_lot,
    last: it.last,
    close: it.close,
    high: it.high,
    low: it.low,
    volume: it.volume,
    trades: it.trades,
    local: it.local,
    away: it.away,
});

// Every parameter is written, so that logged rules do not depend on a later build's defaults.
message!(Rules as Rules {
    edition: edition = Default::default(),
    venue: venue = Default::default(),
    parameters: parameters = usual(),
});

message!(Parameters as Parameters {
    board_lots: board_lots = usual().board_lots,
    ticks: ticks = usual().ticks,
    tick_limits: tick_limits = usual().tick_limits,
    order_life_days_max: order_life_days_max = usual().order_life_days_max,
    long_life_resting_time: long_life_resting_time_ns = usual().long_life_resting_time,
    long_life_delay_min: long_life_delay_min_ns = usual().long_life_delay_min,
    long_life_delay_max: long_life_delay_max_ns = usual().long_life_delay_max,
    held_amendments_max: held_amendments_max = usual().held_amendments_max,
    large_order_lots: large_order_lots = usual().large_order_lots,
    large_order_value: large_order_value = usual().large_order_value,
    privileged_min_quantity_lots: privileged_min_quantity_lots = usual().privileged_min_quantity_lots,
    extension_percent: extension_percent = usual().extension_percent,
    extension_ticks: extension_ticks = usual().extension_ticks,
    acceptance_percent: acceptance_percent = usual().acceptance_percent,
    closing_vwap_window: closing_vwap_window_ns = usual().closing_vwap_window,
    basis_weight_min: basis_weight_min_percent = usual().basis_weight_min,
});

fn usual() -> Parameters {
    Parameters::default()
}

get_message!((Price, Price) as wire::Band<'a>, |it| (field!(it.from_price), field!(it.value)));
get_message!((Price, Quantity) as wire::Band<'a>, |it| (field!(it.from_price), field!(it.value)));

impl<'a, T, const ROWS: usize> Get<Vec<wire::Band<'a>>> for Bands<T, ROWS>
where
    (Price, T): Get<wire::Band<'a>>,
{
    fn get(rows: Vec<wire::Band<'a>>, field: &str) -> Got<Self> {
        let count = rows.len();
        // The number of rows is reported before any fault in one.
        let table = if count == ROWS { Vec::get(rows, field)? } else { Vec::new() };
        table.try_into().map_err(|_| fault(field, &format!("it needs {ROWS} rows, not {count}")))
    }
}

impl<'a, T: Put<Text<'a>>, const ROWS: usize> Put<wire::Band<'a>> for Bands<T, ROWS> {
    fn put(&self, w: &mut Writer, key: Key) {
        self.iter().for_each(|(from_price, value)| fields::Band { from_price, value }.put(w, key));
    }
}
