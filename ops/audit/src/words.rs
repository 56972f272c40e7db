//! Times, names and prices as people write them.

use tamarack_calendar::{format_time, format_timestamp};
use tamarack_engine::{Price, Quote, Rules, Timestamp};
pub(crate) use tamarack_scenario::word;

/// Toronto's time of day, without the decimals that it does not need.
pub(crate) fn time(time_ns: i64) -> String {
    trimmed(format_time(Timestamp(time_ns)))
}

pub(crate) fn date_and_time(time_ns: i64) -> String {
    trimmed(format_timestamp(Timestamp(time_ns)))
}

fn trimmed(mut text: String) -> String {
    // In threes, so that what is left reads as milliseconds or microseconds.
    while text.ends_with("000") {
        text.truncate(text.len() - 3);
    }
    text.trim_end_matches('.').to_owned()
}

/// An exact length of time, as in `7.311204 ms`.
pub(crate) fn duration(nanos: i64) -> String {
    let (unit, name, digits) =
        if nanos.abs() < 1_000_000_000 { (1_000_000, "ms", 6) } else { (1_000_000_000, "s", 9) };
    let number = format!("{}.{:0digits$}", nanos / unit, (nanos % unit).abs());
    format!("{} {name}", number.trim_end_matches('0').trim_end_matches('.'))
}

pub(crate) fn counted(count: impl TryInto<u64>, thing: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

pub(crate) fn or_dash(price: Option<Price>) -> String {
    price.map_or("-".to_owned(), |price| price.to_string())
}

pub(crate) fn quote(quote: Quote) -> String {
    format!("{} / {}", or_dash(quote.bid), or_dash(quote.offer))
}

/// A limit as events state it, where a market order has none.
pub(crate) fn or_market(price: &str) -> &str {
    if price.is_empty() { "market" } else { price }
}

pub(crate) fn edition(rules: &Rules) -> String {
    format!("{:?}", rules.edition).replace('Y', "")
}
