//! The commands of those who trade, watch or quote.

mod entry;
mod follow;
mod instructions;
mod quotes;
mod show;
pub mod words;

use anyhow::{Result, bail};
use tamarack_proto::v1::{Outcome, OutcomeStatus};

use crate::output;

#[derive(clap::Subcommand)]
pub enum Trading {
    Order(Box<entry::Order>),
    Show(show::Show),
    Follow(follow::Follow),
    Quotes(quotes::Quotes),
}

impl Trading {
    pub async fn run(self) -> Result<()> {
        match self {
            Self::Order(command) => command.run().await,
            Self::Show(command) => command.run().await,
            Self::Follow(command) => command.run().await,
            Self::Quotes(command) => command.run().await,
        }
    }
}

#[derive(clap::Args)]
struct Broker {
    /// The broker, unless the credential supplies it
    #[arg(
        long,
        global = true,
        env = "TAMARACK_BROKER",
        default_value = "",
        hide_default_value = true
    )]
    broker: String,
}

/// Makes a rejection the command's failure.
pub fn require_taken(outcome: &Outcome) -> Result<()> {
    if outcome.status() == OutcomeStatus::Rejected {
        let reason = output::word(outcome.reason().as_str_name(), "REJECT_REASON_");
        bail!("{} ({reason})", outcome.advice);
    }
    Ok(())
}
