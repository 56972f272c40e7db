//! The public state of the symbols that are being watched, taken in one short look at the machine.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;

use serde_json::{Value, json};
use tamarack_codec::encode;
use tamarack_engine::{Engine, Price, Quantity, Quote, Side, Statistics, Symbol};

use super::board::{Part, part, word};
use crate::host;
use crate::replica::Replica;

const LEVELS_MAX: usize = 10;
const FOUND_MAX: usize = 50;

/// The listed symbols, kept apart from the machine so that a search never holds it.
#[derive(Default)]
pub(super) struct Directory {
    /// Each with its name in capitals, in that order.
    sorted: Vec<(String, Symbol)>,
    first_listed: Option<Symbol>,
}

struct Found {
    /// The first of those that match.
    symbols: Vec<Symbol>,
    matching: usize,
}

struct Book {
    statistics: Statistics,
    /// Bids, then offers.
    levels: [Vec<(Price, Quantity)>; 2],
}

impl Directory {
    pub async fn read(replica: &Arc<Replica>) -> io::Result<Self> {
        let listed = replica.read(|machine| Some(machine.market()?.engine().symbols())).await?;
        let listed = listed.unwrap_or_default();
        host::blocking(move || {
            let keyed = listed.iter().map(|&it| (it.as_str().to_ascii_uppercase(), it));
            let mut sorted: Vec<_> = keyed.collect();
            sorted.sort_unstable();
            Ok(Self { sorted, first_listed: listed.first().copied() })
        })
        .await
    }

    fn find(&self, start: &str) -> Found {
        let from = &self.sorted[self.sorted.partition_point(|(name, _)| name.as_str() < start)..];
        let matching = from.partition_point(|(name, _)| name.starts_with(start));
        let symbols = from.iter().take(matching.min(FOUND_MAX)).map(|&(_, symbol)| symbol);
        Found { symbols: symbols.collect(), matching }
    }
}

/// The list for each of `finds`, and the book of each of `symbols`.
pub(super) async fn look(
    replica: &Arc<Replica>,
    directory: &Directory,
    finds: BTreeSet<String>,
    symbols: BTreeSet<Symbol>,
) -> io::Result<(BTreeMap<String, Part>, BTreeMap<Symbol, Part>)> {
    let found: Vec<_> = finds.iter().map(|start| directory.find(start)).collect();
    // Matching waits for this, so it only copies numbers.
    let copied = replica.read(move |machine| {
        let engine = machine.market()?.engine();
        let quoted = |found: &Found| {
            let rows = found.symbols.iter().filter_map(|&symbol| engine.statistics(symbol));
            (rows.collect::<Vec<_>>(), found.matching)
        };
        let lists: Vec<_> = found.iter().map(quoted).collect();
        let books: Vec<_> = symbols.iter().map(|&it| (it, Book::copy(engine, it))).collect();
        Some((lists, books))
    });
    let (lists, books) = copied.await?.unwrap_or_default();
    let (listed, first_listed) = (directory.sorted.len(), directory.first_listed);
    host::blocking(move || {
        let lists = finds.into_iter().zip(lists).map(|(find, (rows, matching))| {
            let list = json!({
                "find": find,
                "listed": listed,
                "first_listed": first_listed.as_ref().map(Symbol::as_str),
                "matching": matching,
                "rows": rows.iter().map(row).collect::<Value>(),
            });
            (find, part(list))
        });
        let books = books.iter().map(|(symbol, book)| {
            (*symbol, part(book.as_ref().map_or(Value::Null, Book::describe)))
        });
        Ok((lists.collect(), books.collect()))
    })
    .await
}

fn row(statistics: &Statistics) -> Value {
    json!({
        "symbol": statistics.symbol.as_str(),
        "phase": word(encode::statistics(statistics).phase().as_str_name(), "PHASE_"),
        "last": statistics.last.to_string(),
        "previous_close": statistics.previous_close.to_string(),
    })
}

impl Book {
    fn copy(engine: &Engine, symbol: Symbol) -> Option<Self> {
        let best = |side| engine.depth(symbol, side).take(LEVELS_MAX).collect();
        Some(Self {
            statistics: engine.statistics(symbol)?,
            levels: [Side::Buy, Side::Sell].map(best),
        })
    }

    fn describe(&self) -> Value {
        let Statistics { local, away, terms, .. } = self.statistics;
        let price = |price: Option<Price>| price.map(|price| price.to_string());
        let quote = |quote: Quote| json!({ "bid": price(quote.bid), "offer": price(quote.offer) });
        let nbbo = Quote {
            bid: local.bid.into_iter().chain(away.bid).max(),
            offer: local.offer.into_iter().chain(away.offer).min(),
        };
        let [bids, offers] = self.levels.each_ref().map(|levels| {
            levels
                .iter()
                .map(|(price, shown)| json!([price.to_string(), shown.0]))
                .collect::<Value>()
        });
        json!({
            "summary": row(&self.statistics),
            "high": price(self.statistics.high),
            "low": price(self.statistics.low),
            "close": price(self.statistics.close),
            "volume": self.statistics.volume.0,
            "trades": self.statistics.trades,
            "board_lot": self.statistics.board_lot.0,
            "long_life": terms.long_life,
            "market_on_close": terms.market_on_close,
            "nbbo": quote(nbbo),
            "local": quote(local),
            "away": quote(away),
            "bids": bids,
            "offers": offers,
        })
    }
}
