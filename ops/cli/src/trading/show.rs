//! `tamarack show`.

use anyhow::{Context, Result};
use serde_json::Value;
use tamarack_client::{Book, Client};
use tamarack_proto::v1::{BookView, OpenOrder, Side, Statistics};
use tamarack_scenario::word;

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
                Ok(output::list("orders", orders, order, json)?)
            }
            What::Book { symbol, orders, depth } => {
                book(&client, &symbol, orders, depth.unwrap_or(usize::MAX), json).await
            }
            What::Symbols { symbol } => {
                let symbols = match symbol {
                    Some(symbol) => vec![client.statistics(&symbol).await?],
                    None => client.symbols().await?.symbols,
                };
                Ok(output::list("symbols", symbols, statistics, json)?)
            }
        }
    }
}

fn order(open: OpenOrder) -> [(&'static str, Value); 7] {
    let order = open.order.unwrap_or_default();
    [
        ("id", text(&order.client_order_id)),
        ("symbol", text(&order.symbol)),
        ("side", word(order.side()).into()),
        ("price", text(if open.market { "market" } else { &open.working_price })),
        ("open", open.open_quantity.into()),
        ("filled", open.filled_quantity.into()),
        ("shown", open.shown_quantity.into()),
    ]
}

fn statistics(of: Statistics) -> [(&'static str, Value); 13] {
    let phase = word(of.phase());
    let (local, away) = (of.local.unwrap_or_default(), of.away.unwrap_or_default());
    [
        ("symbol", of.listing.unwrap_or_default().symbol.into()),
        ("phase", phase.into()),
        ("lot", of.board_lot.into()),
        ("bid", text(&local.bid)),
        ("offer", text(&local.offer)),
        ("away_bid", text(&away.bid)),
        ("away_offer", text(&away.offer)),
        ("last", text(&of.last)),
        ("high", text(&of.high)),
        ("low", text(&of.low)),
        ("close", text(&of.close)),
        ("volume", of.volume.into()),
        ("trades", of.trades.into()),
    ]
}

async fn book(
    client: &Client,
    symbol: &str,
    by_order: bool,
    depth: usize,
    json: bool,
) -> Result<()> {
    let book = Book::from_snapshot(&client.book(symbol, BookView::Orders).await?);
    let rows = [Side::Buy, Side::Sell].into_iter().flat_map(|side| {
        let mut rows: Vec<_> = match (by_order, side) {
            (true, _) => book.orders(side).collect(),
            (false, Side::Buy) => book.bids().map(|level| (level, "")).collect(),
            (false, _) => book.offers().map(|level| (level, "")).collect(),
        };
        // The sort is stable, so the orders at one price stay in the book's order.
        rows.sort_by_key(|(level, _)| if side == Side::Buy { -level.price } else { level.price });
        rows.into_iter().take(depth).map(move |(level, broker)| {
            [word(side).into(), level.price.to_string().into(), level.quantity.into(), text(broker)]
        })
    });
    if by_order {
        return Ok(output::records("orders", ["side", "price", "quantity", "broker"], rows, json)?);
    }
    let rows = rows.map(|[side, price, quantity, _]| [side, price, quantity]);
    Ok(output::records("levels", ["side", "price", "quantity"], rows, json)?)
}
