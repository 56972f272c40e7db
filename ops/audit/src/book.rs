//! A symbol's whole book at any moment.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use serde::{Serialize, Serializer};
use tamarack_codec::{decode, quoted};
use tamarack_engine::snapshot::{Location, OrderImage};
use tamarack_engine::{Engine, Limit, Quote, Side, Symbol, WorkingPrice};

use crate::error::{Result, bad_question};
use crate::journal::{Day, Journal};
use crate::replay::Replay;
use crate::table::{Table, row};
use crate::{instructions, words};

/// A point in a journal.
#[derive(Clone, Copy, Debug)]
pub enum Moment<'a> {
    /// After everything up to and including this Toronto time, such as `15:59:59.995`.
    Time(Day, &'a str),
    /// After this entry.
    Entry(u64),
    /// After the last entry.
    End,
}

/// A symbol's open orders, hidden ones included, and its quotes.
#[derive(Debug, Serialize)]
pub struct Book {
    symbol: String,
    time: String,
    entry: u64,
    /// The journal ends before the time that was asked for.
    ends_early: bool,
    phase: String,
    last: String,
    #[serde(serialize_with = "bid_and_offer")]
    local: Quote,
    #[serde(serialize_with = "bid_and_offer")]
    away: Quote,
    #[serde(serialize_with = "bid_and_offer")]
    nbbo: Quote,
    orders: Table,
}

fn bid_and_offer<S: Serializer>(quote: &Quote, serializer: S) -> Result<S::Ok, S::Error> {
    let sides = [("bid", quote.bid), ("offer", quote.offer)];
    serializer.collect_map(sides.map(|(side, price)| (side, price.map(|it| it.to_string()))))
}

pub(crate) fn symbol(name: &str) -> Result<Symbol> {
    decode::symbol(name).map_err(bad_question)
}

impl Journal {
    /// The book of `symbol` at `moment`.
    pub fn book(&self, symbol: &str, moment: Moment) -> Result<Book> {
        let name = self::symbol(symbol)?;
        let (replay, asked) = match moment {
            Moment::Time(day, time) => {
                let time = day.instant(time)?;
                let (replay, reaches) = Replay::at_time(self, time)?;
                // If the journal ends first, the answer bears the time of its last state instead.
                (replay, reaches.then_some(time))
            }
            Moment::Entry(entry) if !(self.first_entry - 1..=self.last_entry).contains(&entry) => {
                let (first, last) = (self.first_entry, self.last_entry);
                return Err(bad_question(format!("the journal has entries {first} to {last}")));
            }
            Moment::Entry(entry) => (Replay::after(self, entry)?, None),
            Moment::End => (Replay::after(self, self.last_entry)?, None),
        };
        let (engine, time) = (replay.engine()?, asked.unwrap_or(replay.now()));
        let time = words::date_and_time(time.0);
        let Some(statistics) = engine.statistics(name) else {
            let (asked, listed) = (quoted(symbol), listed(engine, symbol));
            return Err(bad_question(format!("{asked} is not listed at {time}; {listed}")));
        };
        Ok(Book {
            symbol: symbol.to_owned(),
            time,
            entry: replay.entry(),
            ends_early: matches!(moment, Moment::Time(..)) && asked.is_none(),
            phase: words::word(statistics.phase),
            last: statistics.last.to_string(),
            local: statistics.local,
            away: statistics.away,
            nbbo: statistics.nbbo(),
            orders: orders(engine, name),
        })
    }
}

/// What could have been asked for instead of `wanted`.
fn listed(engine: &Engine, wanted: &str) -> String {
    const NAMED_MAX: usize = 8;
    let mut names: Vec<_> = engine.symbols().iter().map(Symbol::to_string).collect();
    let shared_start = |name: &str| {
        name.bytes().zip(wanted.bytes()).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count()
    };
    // A typing error most often leaves the start of a name as it should be.
    names.sort_by_key(|name| Reverse(shared_start(name)));
    match names.len() {
        0 => "no symbol is".to_owned(),
        1..=NAMED_MAX => format!("choose from {}", names.join(", ")),
        all => format!("the nearest of {all} are {}", names[..NAMED_MAX].join(", ")),
    }
}

/// Each side by price and time; then the stops, then the orders on close.
fn orders(engine: &Engine, symbol: Symbol) -> Table {
    // Both lists are in order of entry.
    let prices = engine.book(symbol).unwrap_or_default().into_iter().map(|open| open.price);
    let lot = engine.statistics(symbol).map_or(1, |statistics| statistics.board_lot.0);
    let keyed_row = |(image, price): (OrderImage, WorkingPrice)| {
        let OrderImage { order, open, shown, priority, .. } = image;
        let (group, book) = match image.location {
            Location::Stop | Location::Triggered => (1, "stop"),
            Location::OnClose | Location::Offsetting | Location::Counted => (2, "on_close"),
            _ if open.0 < lot => (0, "odd_lot"),
            Location::Dark => (0, "dark"),
            _ => (0, "visible"),
        };
        // The best price has the lowest rank.
        let sign = if order.side == Side::Buy { -1 } else { 1 };
        let (rank, price) = match price {
            WorkingPrice::Market => (i64::MIN, Some("market".to_owned())),
            WorkingPrice::At(price) => (sign * price.0, Some(price.to_string())),
            WorkingPrice::NotExecutable => (i64::MAX, None),
        };
        let (side, hidden) = (words::word(order.side), open - shown);
        let (name, broker) = (order.client_id.as_str(), order.broker.as_str());
        let limit = if let Limit::At(it) = image.limit { it.to_string() } else { "market".into() };
        let options = instructions::of_open(&image);
        let cells =
            row![book, side, price, shown.0, hidden.0, name, broker, order.id.0, limit, options];
        ((group, order.side, rank, priority, order.id), cells)
    };
    let images = engine.order_images(symbol).into_iter();
    let rows: BTreeMap<_, _> = images.zip(prices).map(keyed_row).collect();
    let columns = "book side price shown hidden order broker number limit instructions";
    Table::new(columns, rows.into_values())
}

impl fmt::Display for Book {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { symbol, time, entry, phase, last, orders, .. } = self;
        let [local, away, nbbo] = [self.local, self.away, self.nbbo].map(words::quote);
        if self.ends_early {
            writeln!(f, "The journal ends before that time. This is its last state.")?;
        }
        writeln!(f, "{symbol} at {time} (entry {entry}): {phase}, last sale {last}")?;
        writeln!(f, "NBBO {nbbo}, from local {local} and away {away}\n")?;
        if orders.rows.is_empty() {
            writeln!(f, "No order is open.")
        } else {
            write!(f, "{orders}")
        }
    }
}
