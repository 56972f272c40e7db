//! `tamarack order`.

use anyhow::{Context, Result};
use serde_json::json;
use tamarack_client::Client;
use tamarack_proto::v1::{AmendOrder, CancelOrder, Command, MassCancel, Outcome, Side};

use super::instructions::{CrossTerms, Instructions, limit};
use super::item::Item;
use super::{Broker, words};
use crate::connect::CallOptions;
use crate::failure::require_taken;
use crate::output;

/// Place, amend and cancel orders
///
/// It prints the broker's reports from while the command ran. A rejection exits with 1.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack order buy MAPLE 100 25.00 --broker 007")]
pub struct Order {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    broker: Broker,
    #[command(flatten)]
    options: CallOptions,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Place an order to buy
    #[command(
        after_help = "Example:\n  tamarack order buy MAPLE 5000 24.95 --id b1 --display 500 --broker 007"
    )]
    Buy(Instructions),
    /// Place an order to sell
    #[command(
        after_help = "Example:\n  tamarack order sell MAPLE 100 market --tif ioc --broker 009"
    )]
    Sell(Instructions),
    /// Change an open order
    #[command(after_help = "Example:\n  tamarack order amend b1 --price 24.96 --broker 007")]
    Amend {
        /// The order
        id: String,
        /// Its new total, fills included
        #[arg(long, value_name = "SHARES")]
        quantity: Option<u64>,
        /// Its new limit, or `market`
        #[arg(long)]
        price: Option<String>,
        /// The new size of its slice
        #[arg(long, value_name = "SHARES")]
        display: Option<u64>,
    },
    /// Cancel an open order
    #[command(after_help = "Example:\n  tamarack order cancel b1 --broker 007")]
    Cancel {
        /// The order
        id: String,
    },
    /// Cancel all of the broker's orders, or those of one symbol or side
    #[command(after_help = "Example:\n  tamarack order cancel-all --symbol MAPLE --broker 007")]
    CancelAll {
        /// Only this symbol's
        #[arg(long)]
        symbol: Option<String>,
        /// Only this side's
        #[arg(long, value_parser = words::parser("Side"))]
        side: Option<i32>,
    },
    /// Enter both sides of a trade
    #[command(after_help = "Example:\n  tamarack order cross MAPLE 10000 25.00 --broker 007")]
    Cross(CrossTerms),
}

impl Order {
    pub async fn run(self) -> Result<()> {
        let (client, broker) = (self.options.connection.connect().await?, self.broker.broker);
        // Only the sequence is wanted, and naming a symbol that nobody lists keeps the answer short.
        let first_report = client.orders(&broker, "-").await?.next_sequence;
        let outcome = client.submit(self.action.into_command(broker.clone())).await?;
        let status = tamarack_scenario::word(outcome.status());
        let reports = reports(&client, &broker, first_report, &outcome)
            .await
            .with_context(|| format!("the command was {status}, but its reports cannot be read"))?;
        if self.options.json {
            let reports: Vec<_> = reports.iter().map(Item::json).collect();
            output::json(&json!({ "status": status, "reports": reports }))?;
        } else if reports.is_empty() {
            output::line(status)?;
        } else {
            reports.iter().try_for_each(|report| output::line(report.line()))?;
        }
        require_taken(&outcome)
    }
}

async fn reports(client: &Client, broker: &str, first: u64, of: &Outcome) -> Result<Vec<Item>> {
    let (mut feed, mut reports) = (client.reports(broker, first).await?, Vec::new());
    // The outcome names the broker's last report once the command had run.
    for _ in first..=of.report_sequence {
        reports.push(Item::new("Report", &feed.next().await?)?);
    }
    Ok(reports)
}

impl Action {
    fn into_command(self, broker: String) -> Command {
        match self {
            Self::Buy(instructions) => instructions.into_order(Side::Buy, broker).into(),
            Self::Sell(instructions) => instructions.into_order(Side::Sell, broker).into(),
            Self::Amend { id, quantity, price, display } => {
                let (price, market) = limit(price.unwrap_or_default());
                AmendOrder { broker, client_order_id: id, quantity, price, market, display }.into()
            }
            Self::Cancel { id } => CancelOrder { broker, client_order_id: id }.into(),
            Self::CancelAll { symbol, side } => {
                let (symbol, side) = (symbol.unwrap_or_default(), side.unwrap_or_default());
                MassCancel { broker, symbol, side }.into()
            }
            Self::Cross(terms) => terms.into_cross(broker).into(),
        }
    }
}
