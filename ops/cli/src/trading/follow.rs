//! `tamarack follow`.

use anyhow::Result;
use prost::Message;
use tamarack_client::{Client, Error, Feed};
use tamarack_proto::errors::reason;
use tamarack_proto::v1::BookView;

use super::Broker;
use super::item::Item;
use crate::connect::Connection;
use crate::output;

/// Print a feed, an item a line, across failovers and until Ctrl-C
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack follow market MAPLE")]
pub struct Follow {
    #[command(subcommand)]
    feed: Which,
    /// The first sequence wanted; 1 is the very first [default: only what is still to come]
    #[arg(long, global = true, value_name = "SEQUENCE")]
    from: Option<u64>,
    /// Stop after this many items
    #[arg(long, global = true, value_name = "N")]
    count: Option<u64>,
    /// Print a JSON object a line
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

#[derive(clap::Subcommand)]
enum Which {
    /// A broker's execution reports
    #[command(after_help = "Example:\n  tamarack follow reports --broker 007 --from 1")]
    Reports(Broker),
    /// Public market data
    #[command(after_help = "Example:\n  tamarack follow market MAPLE BIRCH --levels")]
    Market {
        /// Only these symbols
        symbols: Vec<String>,
        /// The book by price level, rather than by order
        #[arg(long)]
        levels: bool,
    },
    /// Every event, hidden ones included: the regulator's feed
    #[command(after_help = "Example:\n  tamarack follow events --from 1 --json")]
    Events,
}

impl Follow {
    pub async fn run(self) -> Result<()> {
        let (client, from) = (self.connection.connect().await?, self.from.unwrap_or(0));
        match &self.feed {
            Which::Reports(Broker { broker }) => {
                self.print("Report", client.reports(broker, from).await?).await
            }
            Which::Market { symbols, levels } => {
                remark_on_unlisted(&client, symbols).await?;
                let view = if *levels { BookView::Levels } else { BookView::Orders };
                let symbols: Vec<_> = symbols.iter().map(String::as_str).collect();
                self.print("MarketUpdate", client.market_data_by(view, &symbols, from).await?).await
            }
            Which::Events => self.print("Event", client.events(from).await?).await,
        }
    }

    async fn print<T: Message + 'static>(&self, name: &str, mut feed: Feed<T>) -> Result<()> {
        for _ in 0..self.count.unwrap_or(u64::MAX) {
            let item = Item::new(name, &feed.next().await?)?;
            output::line(if self.json { item.json().to_string() } else { item.line() })?;
        }
        Ok(())
    }
}

/// A misspelt symbol would look like a quiet one. It is no error, since listings come and go.
async fn remark_on_unlisted(client: &Client, symbols: &[String]) -> Result<()> {
    let client = client.with_local_reads();
    for symbol in symbols {
        match client.statistics(symbol).await {
            Err(Error::Refused { reason, message, .. }) if reason == reason::NOT_FOUND => {
                output::note(format_args!("{message}; following it all the same"));
            }
            other => drop(other?),
        }
    }
    Ok(())
}
