//! `tamarack show`.

use anyhow::{Context, Result};
use serde_json::{Value, json};
use tamarack_client::Client;
use tamarack_proto::v1::{BookView, OpenOrder, Side, Statistics};

use super::Broker;
use crate::connect::CallOptions;
use crate::output::{self, text};

/// Show open orders, a book or the symbols
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack show book MAPLE")]
pub struct Show {
    #[command(subcommand)]
    what: What,
    /// Take a node's own answer, which may be behind but needs no leader
    #[arg(long, global = true)]
    local: bool,
    /// Fetch a long list this many rows at a time
    #[arg(long, global = true, value_name = "N")]
    page_size: Option<u32>,
    #[command(flatten)]
    options: CallOptions,
}

#[derive(clap::Subcommand)]
enum What {
    /// A broker's open orders
    #[command(after_help = "Example:\n  tamarack show orders --broker 007 --symbol MAPLE")]
    Orders {
        /// Only this order; it fails if that is not open
        #[arg(conflicts_with = "symbol")]
        id: Option<String>,
        /// Only this symbol's
        #[arg(long)]
        symbol: Option<String>,
        #[command(flatten)]
        broker: Broker,
    },
    /// A symbol's displayed book, best prices first
    #[command(after_help = "Example:\n  tamarack show book MAPLE --depth 5")]
    Book {
        /// The symbol
        symbol: String,
        /// Each order with its broker, rather than each price's total
        #[arg(long)]
        orders: bool,
        /// At most this many rows a side
        #[arg(long, value_name = "N")]
        depth: Option<usize>,
    },
    /// Each symbol's phase and prices
    #[command(after_help = "Example:\n  tamarack show symbols --json")]
    Symbols {
        /// Only this one
        symbol: Option<String>,
    },
}

impl Show {
    pub async fn run(self) -> Result<()> {
        let (client, json) = (self.options.connection.connect().await?, self.options.json);
        let client = if self.local { client.with_local_reads() } else { client };
        let client = client.with_page_size(self.page_size.unwrap_or(0));
        match self.what {
            What::Orders { id, symbol, broker: Broker { broker } } => {
                if let Some(symbol) = &symbol {
                    // A misspelt symbol must not pass for one with no orders.
                    client.statistics(symbol).await?;
                }
                let not_open = |id| format!("the order {id} is not open");
                let orders = match id {
                    Some(id) => vec![client.order(&broker, &id).await?.context(not_open(id))?],
                    None => client.orders(&broker, &symbol.unwrap_or_default()).await?.orders,
                };
                let columns = ["id", "symbol", "side", "price", "open", "filled", "shown"];
                Ok(output::records("orders", columns, orders.into_iter().map(order), json)?)
            }
            What::Book { symbol, orders, depth } => {
                book(&client, &symbol, orders, depth.unwrap_or(usize::MAX), json).await
            }
            What::Symbols { symbol } => {
                let symbols = match symbol {
                    Some(symbol) => vec![client.statistics(&symbol).await?],
                    None => client.symbols().await?.symbols,
                };
                let rows = symbols.into_iter().map(statistics);
                Ok(output::records("symbols", STATISTICS, rows, json)?)
            }
        }
    }
}

fn side(side: Side) -> Value {
    output::word(side.as_str_name(), "SIDE_").into()
}

fn order(open: OpenOrder) -> [Value; 7] {
    let order = open.order.unwrap_or_default();
    [
        text(&order.client_order_id),
        text(&order.symbol),
        side(order.side()),
        text(if open.market { "market" } else { &open.working_price }),
        open.open_quantity.into(),
        open.filled_quantity.into(),
        open.shown_quantity.into(),
    ]
}

const STATISTICS: [&str; 13] = [
    "symbol",
    "phase",
    "lot",
    "bid",
    "offer",
    "away_bid",
    "away_offer",
    "last",
    "high",
    "low",
    "close",
    "volume",
    "trades",
];

fn statistics(of: Statistics) -> [Value; 13] {
    let phase = output::word(of.phase().as_str_name(), "PHASE_");
    let (local, away) = (of.local.unwrap_or_default(), of.away.unwrap_or_default());
    [
        of.listing.unwrap_or_default().symbol.into(),
        phase.into(),
        of.board_lot.into(),
        text(&local.bid),
        text(&local.offer),
        text(&away.bid),
        text(&away.offer),
        text(&of.last),
        text(&of.high),
        text(&of.low),
        text(&of.close),
        of.volume.into(),
        of.trades.into(),
    ]
}

async fn book(
    client: &Client,
    symbol: &str,
    by_order: bool,
    depth: usize,
    as_json: bool,
) -> Result<()> {
    let snapshot = client.book(symbol, BookView::Orders).await?;
    let book = tamarack_client::Book::from_snapshot(&snapshot);
    let rows = |of: Side| {
        let mut rows: Vec<_> = match (by_order, of) {
            (true, _) => book.orders(of).collect(),
            (false, Side::Buy) => book.bids().map(|level| (level, "")).collect(),
            (false, _) => book.offers().map(|level| (level, "")).collect(),
        };
        rows.sort_by_key(|(level, _)| if of == Side::Buy { -level.price } else { level.price });
        rows.into_iter().take(depth).map(move |(level, broker)| {
            [side(of), json!(level.price.to_string()), json!(level.quantity), text(broker)]
        })
    };
    let rows = rows(Side::Buy).chain(rows(Side::Sell));
    if by_order {
        return Ok(output::records(
            "orders",
            ["side", "price", "quantity", "broker"],
            rows,
            as_json,
        )?);
    }
    let rows = rows.map(|[side, price, quantity, _]| [side, price, quantity]);
    Ok(output::records("levels", ["side", "price", "quantity"], rows, as_json)?)
}
