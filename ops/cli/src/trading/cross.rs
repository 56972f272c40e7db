//! The flags of a cross.

use tamarack_proto::v1::{ContingentTerms, Cross, VwapTerms};

use super::flags::Flags;
use super::instructions::new_id;
use super::words;
use crate::input;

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
        Cross {
            broker,
            client_order_id: self.id.unwrap_or_else(new_id),
            symbol: self.symbol,
            quantity: self.quantity,
            price: self.price,
            contingent: if_given(self.contingent.0),
            vwap: if_given(VwapTerms {
                period_start_ns: self.vwap.period_start,
                period_end_ns: self.vwap.period_end,
                order_received_ns: self.vwap.order_received,
                exclusions: self.vwap.exclusions,
                exclusions_fixed_ns: self.vwap.exclusions_fixed,
            }),
            ..self.options.0
        }
    }
}

/// Terms are sent whatever the kind, so that the exchange refuses those that do not belong to it.
fn if_given<Terms: Default + PartialEq>(terms: Terms) -> Option<Terms> {
    (terms != Terms::default()).then_some(terms)
}
