//! `tamarack audit book`, `explain` and `what-if`.

use anyhow::Result;
use tamarack_audit::{Moment, OrderQuery};

use super::{Source, print};

/// Show a symbol's whole book, hidden volume included, at any time or entry
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack audit book tamarack-data/node1 MAPLE --at 13:00")]
pub struct Book {
    #[command(flatten)]
    source: Source,
    /// The symbol
    symbol: String,
    /// After all that happened by this Toronto time, as in 13:00 or "2026-01-05 15:59:59.995"
    /// [default: the end of the journal, or of --day]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
    /// After this entry of the journal
    #[arg(long, value_name = "N", conflicts_with_all = ["at", "day"])]
    entry: Option<u64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Book {
    pub fn run(mut self) -> Result<()> {
        self.source.take_day_from(self.at.as_deref());
        // A day with no time means its end, and not the end of the journal.
        let end_of_day = self.source.day.as_ref().map(|_| "23:59:59.999999999");
        let book = self.source.with_journal(|journal| {
            let moment = match self.at.as_deref().or(end_of_day) {
                Some(time) => Moment::Time(self.source.day_in(journal)?, time),
                None => self.entry.map_or(Moment::End, Moment::Entry),
            };
            Ok(journal.book(&self.symbol, moment)?)
        })?;
        print(&book, self.json)
    }
}

/// Tell an order's life and why each fill went as it did, or how a symbol's calls found their prices
///
/// An order is looked for in the whole journal, unless --day is given.
#[derive(clap::Args)]
#[command(after_help = "Example:
  tamarack audit explain tamarack-data/node1 patient
  tamarack audit explain tamarack-data/node1 --calls MAPLE")]
pub struct Explain {
    #[command(flatten)]
    source: Source,
    /// The broker's name for the order or cross
    #[arg(required_unless_present = "calls")]
    order: Option<String>,
    /// Its broker, if others have used that name too
    #[arg(long)]
    broker: Option<String>,
    /// The exchange's number for it, if its broker has used that name again
    #[arg(long, value_name = "N")]
    number: Option<u64>,
    /// How many fills are shown with the book, and how many moves of a dark order's price
    #[arg(long, value_name = "N", default_value_t = 50)]
    limit: usize,
    /// Explain this symbol's opening and closing calls instead
    #[arg(long, value_name = "SYMBOL", conflicts_with_all = ["order", "broker", "number", "limit"])]
    calls: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Explain {
    pub fn run(self) -> Result<()> {
        let Self { source, order, broker, number, limit, calls, json } = self;
        let explanation = source.with_journal(|journal| {
            if let Some(symbol) = calls {
                return Ok(journal.explain_calls(&source.day_in(journal)?, &symbol)?);
            }
            // Unlike other commands, this takes no day for granted.
            let day = source.day.as_ref().map(|_| source.day_in(journal)).transpose()?;
            let query = OrderQuery { name: order.unwrap_or_default(), broker, number, day };
            Ok(journal.explain_order(&query, limit)?)
        })?;
        print(&explanation, json)
    }
}

/// Run a day's commands under other rules, and show what changes
///
/// Participants' reactions are not modelled.
#[derive(clap::Args)]
#[command(after_help = "Rules, with a new market's values:
  edition=2024 (or 2014, 2015, 2016, 2017)  venue=tsx (or tsxv)
  resting-time=1s  delay-min=5ms  delay-max=10ms  held-amendments=16
  pme-percent=3  pme-ticks=5  cpa-percent=10  vwap-window=20m
  large-lots=50  large-value=100000  min-qty-lots=20  basis-weight=80  order-life-days=90
  board-lots=0:1000,0.10:500,1:100  ticks=0:0.005,0.50:0.01
  tick-limits=0:0.10,1:0.25,5:0.50,50:1,100:5

Example:
  tamarack audit what-if tamarack-data/node1 edition=2017
  tamarack audit what-if tamarack-data/node1 resting-time=200ms pme-percent=6")]
pub struct WhatIf {
    #[command(flatten)]
    source: Source,
    /// What to change; the other rules stay as they were that day
    #[arg(value_name = "RULE=VALUE", required = true)]
    changes: Vec<String>,
    /// How many of the trades that differ are listed
    #[arg(long, value_name = "N", default_value_t = 20)]
    limit: usize,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl WhatIf {
    pub fn run(self) -> Result<()> {
        let Self { source, changes, limit, json } = self;
        let changes = changes.join(" ");
        print(&source.with_day(|journal, day| Ok(journal.what_if(day, &changes, limit)?))?, json)
    }
}
