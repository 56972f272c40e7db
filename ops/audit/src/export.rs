//! A day's orders, trades or events, for spreadsheets and scripts.

use std::io::{self, Write};

use serde_json::{Value, to_string};
use tamarack_calendar::format_timestamp;
use tamarack_codec::decode;
use tamarack_engine::Timestamp;
use tamarack_proto::v1::{Accepted, Event, event::Kind};

use crate::error::{Result, bad_question};
use crate::journal::{Day, Journal};
use crate::table::{Object, row};
use crate::words::{self, word};
use crate::{events, instructions, json};

/// What each row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rows {
    /// An accepted order or cross, as entered.
    Orders,
    /// A trade.
    Trades,
    /// Any event.
    Events,
}

/// How rows are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// With a header, and nothing that a spreadsheet would take for a formula.
    Csv,
    /// One JSON object a line.
    JsonLines,
}

/// Which rows are wanted. What is left empty lets all through.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// From this Toronto time.
    pub from: Option<String>,
    /// Up to this one, which is left out.
    pub until: Option<String>,
    /// In any of these symbols.
    pub symbols: Vec<String>,
    /// Of any of these brokers, anonymous orders included.
    pub brokers: Vec<String>,
}

impl Rows {
    fn columns(self) -> Vec<&'static str> {
        let own = match self {
            Self::Orders => "symbol side quantity price broker order number account instructions",
            Self::Trades => {
                "symbol quantity price buy_broker buy_order buy_number sell_broker sell_order \
                 sell_number taker kind cross tier step suppressed sets_last_sale"
            }
            Self::Events => "kind symbol broker order details",
        };
        ["time", "entry", "sequence"].into_iter().chain(own.split(' ')).collect()
    }

    fn cells(self, event: &Event) -> Option<Vec<Value>> {
        let or_null = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
        Some(match (self, event.kind.as_ref()?) {
            (Self::Orders, Kind::Accepted(Accepted { order: Some(it), order_id, .. })) => {
                let (price, options) = (words::or_market(&it.price), instructions::of(it).join());
                let mut cells = row![it.symbol, word(it.side()), it.quantity, price, it.broker];
                cells.extend(row![it.client_order_id, order_id, or_null(&it.account), options]);
                cells
            }
            (Self::Orders, Kind::CrossAccepted(accepted)) => {
                let (it, order_id) = (accepted.cross.as_ref()?, accepted.order_id);
                let options = instructions::Options::default().text("kind", &word(it.kind()));
                let options = options.flag("anonymous", it.anonymous).join();
                let mut cells = row![it.symbol, "cross", it.quantity, it.price, it.broker];
                cells.extend(row![it.client_order_id, order_id, or_null(&it.account), options]);
                cells
            }
            (Self::Trades, Kind::Trade(trade)) => {
                let mut cells = row![trade.symbol, trade.quantity, trade.price];
                for (_, party) in events::parties(trade) {
                    // The market maker's side has no order.
                    let number = Some(party.order_id).filter(|&number| number > 0);
                    cells.extend(row![party.broker, or_null(&party.client_order_id), number]);
                }
                let stated = |word: String| Some(word).filter(|it| it != "unspecified");
                let (taker, cross) =
                    (stated(word(trade.taker())), stated(word(trade.cross_kind())));
                let (kind, tier, step) =
                    (word(trade.kind()), word(trade.tier()), word(trade.step()));
                cells.extend(row![
                    taker,
                    kind,
                    cross,
                    tier,
                    step,
                    trade.suppressed,
                    trade.sets_last_sale
                ]);
                cells
            }
            (Self::Events, _) => {
                let (kind, details) = json::kind_and_details(event);
                // A trade has two orders, which are among its details.
                let order = events::orders_in(event).next().filter(|_| kind != "trade");
                let (broker, name) = order.map(|it| (it.broker, it.name)).unzip();
                row![kind, events::symbol_of(event), broker, name, details]
            }
            _ => return None,
        })
    }
}

impl Filter {
    fn admits(&self, event: &Event) -> bool {
        let among = |names: &[String], name: &str| names.iter().any(|it| it == name);
        // A change of the displayed book names a broker, but no order.
        let shown_by = match &event.kind {
            Some(Kind::Displayed(place)) => Some(place.broker.as_str()),
            _ => None,
        };
        let mut brokers = events::orders_in(event).map(|order| order.broker).chain(shown_by);
        (self.symbols.is_empty()
            || events::symbol_of(event).is_some_and(|it| among(&self.symbols, it)))
            && (self.brokers.is_empty() || brokers.any(|it| among(&self.brokers, it)))
    }
}

impl Journal {
    /// Writes the rows of `day` that pass `filter`, and returns how many there were.
    pub fn export(
        &self,
        day: &Day,
        rows: Rows,
        filter: &Filter,
        format: Format,
        output: &mut impl Write,
    ) -> Result<u64> {
        let instant = |time: &Option<String>| time.as_deref().map(|it| day.instant(it)).transpose();
        let from = instant(&filter.from)?.unwrap_or(Timestamp(i64::MIN));
        let until = instant(&filter.until)?.unwrap_or(Timestamp(i64::MAX));
        if from >= until {
            return Err(bad_question("the period ends before it starts"));
        }
        // A name that could never match is refused, rather than answered with no rows.
        let symbols = filter.symbols.iter().map(|it| decode::symbol(it).map(drop));
        let brokers = filter.brokers.iter().map(|it| decode::broker(it).map(drop));
        symbols.chain(brokers).try_for_each(|checked| checked.map_err(bad_question))?;

        let (columns, mut count) = (rows.columns(), 0);
        if format == Format::Csv {
            writeln!(output, "{}", columns.join(","))?;
        }
        self.events_of(day, |entry, event| {
            let time = Timestamp(event.time_ns);
            if (from..until).contains(&time)
                && filter.admits(event)
                && let Some(own) = rows.cells(event)
            {
                let mut cells = row![format_timestamp(time), entry, event.sequence];
                cells.extend(own);
                let line = match format {
                    Format::Csv => Vec::from_iter(cells.iter().map(csv_cell)).join(","),
                    Format::JsonLines => {
                        to_string(&Object(&columns, &cells)).map_err(io::Error::from)?
                    }
                };
                writeln!(output, "{line}")?;
                count += 1;
            }
            Ok(())
        })?;
        output.flush()?;
        Ok(count)
    }
}

/// An apostrophe goes before whatever would start a formula. A cell also starts after a semicolon
/// for a spreadsheet that splits there, as those in French do.
fn csv_cell(value: &Value) -> String {
    let text = match value {
        Value::Null => return String::new(),
        Value::Number(_) | Value::Bool(_) => return value.to_string(),
        Value::String(text) => text,
        _ => &value.to_string(),
    };
    let (mut cell, mut is_at_start) = (String::with_capacity(text.len()), true);
    // A line break would start a new cell, so control characters become spaces.
    for character in text.chars().map(|it| if it.is_control() { ' ' } else { it }) {
        if is_at_start && matches!(character, '=' | '+' | '-' | '@') {
            cell.push('\'');
        }
        // A spreadsheet skips spaces and quotes before it looks for a formula.
        is_at_start = character == ';' || (is_at_start && matches!(character, ' ' | '"'));
        cell.push(character);
    }
    if cell.contains([',', '"']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}
