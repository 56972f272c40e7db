//! `tamarack market`: the operator's commands, each of which goes through the log.

use std::path::PathBuf;

use anyhow::Result;
use tamarack_engine::Timestamp;
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{
    InspectRequest, InspectResponse, KillSwitch, Listings, OddLotQuote, Quote,
};

use crate::connect::{CallOptions, Connection};
use crate::failure::{bad_input, require_taken};
use crate::serve::CalendarSettings;
use crate::{input, listings, output};

#[derive(clap::Args)]
pub struct Market {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    options: CallOptions,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Admit the symbols of a CSV file to trading; `show symbols` shows those listed
    #[command(after_help = "Example:\n  tamarack market list symbols.csv")]
    List {
        /// The file; `-` reads standard input
        file: PathBuf,
    },
    /// Replace the terms of the symbols in a CSV file, from the next trading day
    #[command(after_help = "Example:\n  tamarack market change-listings symbols.csv")]
    ChangeListings {
        /// The file; `-` reads standard input
        file: PathBuf,
    },
    /// Cancel a symbol's orders and remove it
    #[command(after_help = "Example:\n  tamarack market delist MAPLE")]
    Delist(Symbol),
    /// Stop matching in a symbol; orders and cancels are still taken
    #[command(after_help = "Example:\n  tamarack market halt MAPLE")]
    Halt(Symbol),
    /// End a halt, with an opening call
    #[command(after_help = "Example:\n  tamarack market resume MAPLE")]
    Resume(Symbol),
    /// Open a symbol whose opening is delayed
    #[command(after_help = "Example:\n  tamarack market force-open MAPLE")]
    ForceOpen(Symbol),
    /// Change the edition or parameters from the next trading day
    ///
    /// What is not named stays as it is today. This replaces any change that is still to come.
    #[command(after_help = "Example:\n  tamarack market change-rules edition=2017 resting-time=2s")]
    ChangeRules {
        /// Options as on a scenario's `rules` line
        #[arg(required = true, value_name = "NAME=VALUE")]
        options: Vec<String>,
    },
    /// Replace the whole calendar, for the days that have not begun
    #[command(
        arg_required_else_help = true,
        after_help = "Example:\n  tamarack market set-calendar --holidays 2026-12-25,2026-12-28 --early-closes 2026-12-24T13:00"
    )]
    SetCalendar(CalendarSettings),
    /// Set the quote at which a symbol's odd lots fill; with neither side, go back to the usual one
    #[command(
        after_help = "Example:\n  tamarack market set-odd-lot-quote MAPLE --bid 24.98 --offer 25.03"
    )]
    SetOddLotQuote {
        #[command(flatten)]
        symbol: Symbol,
        /// The market maker's bid
        #[arg(long, value_name = "PRICE")]
        bid: Option<String>,
        /// The market maker's offer
        #[arg(long, value_name = "PRICE")]
        offer: Option<String>,
    },
    /// Cancel all of a broker's orders at once, and reject its new ones
    #[command(after_help = "Example:\n  tamarack market kill-switch 007")]
    KillSwitch {
        /// The broker
        broker: String,
        /// Let the broker trade again
        #[arg(long)]
        release: bool,
    },
    /// Move a manual clock forward
    #[command(after_help = "Example:\n  tamarack market advance-clock 09:30")]
    AdvanceClock {
        /// Toronto time, as 09:30 or 2026-01-06T09:30
        time: String,
    },
}

#[derive(clap::Args)]
struct Symbol {
    /// The symbol
    symbol: String,
}

impl Market {
    pub async fn run(self) -> Result<()> {
        let CallOptions { json, connection } = self.options;
        // Before connecting, so that a mistake in a file is told without a cluster.
        let command = self.action.into_command(&connection).await?;
        require_taken(&connection.connect().await?.submit(command).await?)?;
        Ok(output::done(json)?)
    }
}

impl Action {
    async fn into_command(self, connection: &Connection) -> Result<Kind> {
        let market = async || -> Result<InspectResponse> {
            Ok(connection.connect().await?.inspect(InspectRequest::default()).await?)
        };
        Ok(match self {
            Self::List { file } => Kind::List(Listings { listings: listings::read(&file)? }),
            Self::ChangeListings { file } => {
                Kind::ChangeListings(Listings { listings: listings::read_changes(&file)? })
            }
            Self::Delist(Symbol { symbol }) => Kind::Delist(symbol),
            Self::Halt(Symbol { symbol }) => Kind::Halt(symbol),
            Self::Resume(Symbol { symbol }) => Kind::Resume(symbol),
            Self::ForceOpen(Symbol { symbol }) => Kind::ForceOpen(symbol),
            Self::ChangeRules { options } => {
                let today = market().await?.rules.unwrap_or_default();
                let rules = tamarack_scenario::parse_rules(today, &options.join(" "));
                Kind::ChangeRules(rules.map_err(bad_input)?)
            }
            Self::SetCalendar(calendar) => Kind::SetCalendar(calendar.into_calendar()?),
            Self::SetOddLotQuote { symbol: Symbol { symbol }, bid, offer } => {
                let is_given = bid.is_some() || offer.is_some();
                let [bid, offer] = [bid, offer].map(Option::unwrap_or_default);
                let quote = is_given.then_some(Quote { bid, offer });
                Kind::SetOddLotQuote(OddLotQuote { symbol, quote })
            }
            Self::KillSwitch { broker, release } => {
                Kind::KillSwitch(KillSwitch { broker, engaged: !release })
            }
            Self::AdvanceClock { time } => {
                let today = tamarack_calendar::date_of(Timestamp(market().await?.time_ns));
                let instant = input::toronto_time(&time, Some(today)).ok_or_else(|| {
                    bad_input(format!("{time:?} is not a time; write 09:30 or 2026-01-06T09:30"))
                })?;
                Kind::AdvanceClockToNs(instant.0)
            }
        })
    }
}
