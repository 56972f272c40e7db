//! The commands of those who trade, watch or quote.

mod entry;
mod flags;
mod follow;
mod instructions;
mod item;
mod quotes;
mod show;
pub mod words;

use anyhow::Result;
use tamarack_client::Error;

use crate::failure::bad_input;

#[derive(clap::Subcommand)]
pub enum Trading {
    Order(Box<entry::Order>),
    Show(show::Show),
    Follow(follow::Follow),
    Quotes(quotes::Quotes),
}

impl Trading {
    pub async fn run(self) -> Result<()> {
        let result = match self {
            Self::Order(command) => command.run().await,
            Self::Show(command) => command.run().await,
            Self::Follow(command) => command.run().await,
            Self::Quotes(command) => command.run().await,
        };
        result.map_err(advise_on_broker)
    }
}

/// Only the exchange knows whether the credential has a broker, and it knows nothing of flags.
fn advise_on_broker(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(Error::Refused { message, .. }) if message == "broker: it is missing" => {
            bad_input("name the broker with --broker or TAMARACK_BROKER")
        }
        _ => error,
    }
}

#[derive(clap::Args)]
struct Broker {
    /// The broker, unless the credential supplies it
    #[arg(long, global = true, env = "TAMARACK_BROKER", display_order = 99)]
    #[arg(default_value = "", hide_default_value = true)]
    broker: String,
}
