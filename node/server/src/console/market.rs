//! The public state of the symbols that are being watched, taken in one short look at the machine.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use serde_json::{Value, json};
use tamarack_codec::encode;
use tamarack_engine::{Price, Quote, Statistics, Symbol};

use super::frames::{Part, part, word};
use crate::host;
use crate::services::{PublicBook, Queries};

const LEVELS_MAX: usize = 10;
const FOUND_MAX: usize = 50;

/// The listed symbols, kept apart from the machine so that a search never holds it.
#[derive(Default)]
pub(super) struct Directory {
    /// Each with its name in capitals, in that order.
    sorted: Vec<(String, Symbol)>,
    first_listed: Option<Symbol>,
}

impl Directory {
    pub async fn read(queries: &Queries) -> io::Result<Self> {
        let listed = queries.public_symbols().await?;
        host::blocking(move || {
            let keyed = listed.iter().map(|&it| (it.as_str().to_ascii_uppercase(), it));
            let mut sorted: Vec<_> = keyed.collect();
            sorted.sort_unstable();
            Ok(Self { sorted, first_listed: listed.first().copied() })
        })
        .await
    }

    /// Those whose names begin with `start`.
    fn find(&self, start: &str) -> &[(String, Symbol)] {
        let from = &self.sorted[self.sorted.partition_point(|(name, _)| name.as_str() < start)..];
        &from[..from.partition_point(|(name, _)| name.starts_with(start))]
    }
}

/// The list for each of `finds`, and the book of each of `symbols`.
pub(super) async fn describe(
    queries: &Queries,
    directory: &Directory,
    finds: BTreeSet<String>,
    symbols: BTreeSet<Symbol>,
) -> io::Result<(BTreeMap<String, Part>, BTreeMap<Symbol, Part>)> {
    let found = finds.into_iter().map(|find| {
        let matching = directory.find(&find);
        (find, matching.len(), matching.iter().take(FOUND_MAX).map(|&(_, it)| it).collect())
    });
    let found: Vec<(String, usize, Vec<Symbol>)> = found.collect();
    // A row of a list needs no levels.
    let rows = found.iter().flat_map(|(.., rows)| rows).map(|&symbol| (symbol, 0));
    let depths: BTreeMap<_, _> = rows.chain(symbols.iter().map(|&it| (it, LEVELS_MAX))).collect();
    let books = queries.public_books(depths).await?;
    let (listed, first_listed) = (directory.sorted.len(), directory.first_listed);
    host::blocking(move || {
        let lists = found.into_iter().map(|(find, matching, rows)| {
            let rows = rows.iter().filter_map(|symbol| Some(row(&books.get(symbol)?.statistics)));
            let list = json!({
                "find": find,
                "listed": listed,
                "first_listed": first_listed.as_ref().map(Symbol::as_str),
                "matching": matching,
                "rows": rows.collect::<Value>(),
            });
            (find, part(list))
        });
        let shown = symbols.iter().map(|&it| (it, part(books.get(&it).map_or(Value::Null, book))));
        Ok((lists.collect(), shown.collect()))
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

fn book(PublicBook { statistics, levels }: &PublicBook) -> Value {
    let Statistics { local, away, terms, .. } = *statistics;
    let price = |price: Option<Price>| price.map(|price| price.to_string());
    let quote = |quote: Quote| json!({ "bid": price(quote.bid), "offer": price(quote.offer) });
    let nbbo = Quote {
        bid: local.bid.into_iter().chain(away.bid).max(),
        offer: local.offer.into_iter().chain(away.offer).min(),
    };
    let [bids, offers] = levels.each_ref().map(|levels| {
        Value::from_iter(levels.iter().map(|(price, shown)| json!([price.to_string(), shown.0])))
    });
    json!({
        "summary": row(statistics),
        "high": price(statistics.high),
        "low": price(statistics.low),
        "close": price(statistics.close),
        "volume": statistics.volume.0,
        "trades": statistics.trades,
        "board_lot": statistics.board_lot.0,
        "long_life": terms.long_life,
        "market_on_close": terms.market_on_close,
        "nbbo": quote(nbbo),
        "local": quote(local),
        "away": quote(away),
        "bids": bids,
        "offers": offers,
    })
}
