//! The flags of a new order, and of a cross.

use std::time::SystemTime;

use tamarack_proto::v1::{ContingentTerms, Cross, NewOrder, Side, VwapTerms};

use super::flags::Flags;
use super::words;
use crate::input;

#[derive(clap::Args)]
pub struct Instructions {
    /// The symbol
    symbol: String,
    /// How many shares
    quantity: u64,
    /// Its limit, or `market`
    price: String,
    /// The broker's name for it [default: a new one]
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    options: Flags<NewOrder>,
}

/// A price as the API's `price` and `market` fields.
pub fn limit(price: String) -> (String, bool) {
    if price.eq_ignore_ascii_case("market") { (String::new(), true) } else { (price, false) }
}

/// A name for an order or a cross that was given none.
fn new_id() -> String {
    format!("{:x}", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros())
}

impl Instructions {
    pub fn into_order(self, side: Side, broker: String) -> NewOrder {
        let Self { symbol, quantity, price, id, options: Flags(options) } = self;
        let (client_order_id, side) = (id.unwrap_or_else(new_id), side.into());
        let (price, market) = limit(price);
        NewOrder { broker, client_order_id, symbol, side, quantity, price, market, ..options }
    }
}

#[derive(clap::Args)]
pub struct CrossTerms {
    /// The symbol
    symbol: String,
    /// How many shares
    quantity: u64,
    /// The price
    price: String,
    /// The broker's name for it [default: a new one]
    #[arg(long)]
    id: Option<String>,
    #[command(flatten)]
    options: Flags<Cross>,
    #[command(flatten, next_help_heading = "With --kind contingent")]
    contingent: Flags<ContingentTerms>,
    #[command(flatten)]
    vwap: Vwap,
}

#[derive(clap::Args)]
#[command(next_help_heading = "With --kind vwap, in Toronto time such as 2026-01-06T09:30")]
struct Vwap {
    /// The start of the period averaged [default: the whole regular session]
    #[arg(long, value_name = "TIME", value_parser = instant_ns, requires = "period_end")]
    period_start: Option<i64>,
    /// Its end
    #[arg(long, value_name = "TIME", value_parser = instant_ns, requires = "period_start")]
    period_end: Option<i64>,
    /// When the broker received the client's order
    #[arg(long, value_name = "TIME", value_parser = instant_ns)]
    order_received: Option<i64>,
    /// The types of trade left out of the average
    #[arg(long, value_name = "TYPE,...", value_delimiter = ',')]
    #[arg(value_parser = words::parser("VwapExclusion"))]
    exclusions: Vec<i32>,
    /// When those were fixed
    #[arg(long, value_name = "TIME", value_parser = instant_ns)]
    exclusions_fixed: Option<i64>,
}

/// It needs the date, because the market's need not be today's.
fn instant_ns(text: &str) -> Result<i64, &'static str> {
    Ok(input::toronto_time(text, None).ok_or("write it as 2026-01-06T09:30")?.0)
}

impl CrossTerms {
    pub fn into_cross(self, broker: String) -> Cross {
        let Self { symbol, quantity, price, id, options: Flags(options), contingent, vwap } = self;
        let vwap = if_given(VwapTerms {
            period_start_ns: vwap.period_start,
            period_end_ns: vwap.period_end,
            order_received_ns: vwap.order_received,
            exclusions: vwap.exclusions,
            exclusions_fixed_ns: vwap.exclusions_fixed,
        });
        let (client_order_id, contingent) = (id.unwrap_or_else(new_id), if_given(contingent.0));
        Cross { broker, client_order_id, symbol, quantity, price, contingent, vwap, ..options }
    }
}

/// Terms are sent whatever the kind, so that the exchange refuses those that do not belong to it.
fn if_given<Terms: Default + PartialEq>(terms: Terms) -> Option<Terms> {
    (terms != Terms::default()).then_some(terms)
}
