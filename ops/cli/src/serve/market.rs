//! The settings with which a market is founded.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde::{Deserialize, Deserializer};
use tamarack_proto::v1::{Calendar, ClockMode, EarlyClose};
use tamarack_server::MarketConfig;

use super::settings::merged;
use crate::failure::bad_input;
use crate::listings;

#[derive(Default, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct MarketSettings {
    /// How it tells the time [default: wall]
    #[arg(long, env = "TAMARACK_CLOCK")]
    clock: Option<Clock>,
    /// Its edition, venue and parameters, as on a scenario's `rules` line
    #[arg(long, value_name = "OPTIONS", env = "TAMARACK_RULES")]
    rules: Option<String>,
    /// A CSV file of its first symbols
    #[arg(long, value_name = "FILE", env = "TAMARACK_LISTINGS")]
    pub listings: Option<PathBuf>,
    #[command(flatten)]
    calendar: CalendarSettings,
}

#[derive(Default, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CalendarSettings {
    /// Dates with no trading
    #[arg(long, value_name = "DATE,...", value_delimiter = ',', env = "TAMARACK_HOLIDAYS")]
    #[serde(deserialize_with = "dates")]
    holidays: Option<Vec<String>>,
    /// Days that close early, each with its close in Toronto time
    #[arg(
        long,
        value_name = "DATETHH:MM,...",
        value_delimiter = ',',
        env = "TAMARACK_EARLY_CLOSES"
    )]
    #[serde(deserialize_with = "dates")]
    early_closes: Option<Vec<String>>,
    /// For staging: trade all day, every day
    #[arg(long, env = "TAMARACK_ALWAYS_OPEN", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL")]
    always_open: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// The leader's clock
    Wall,
    /// The leader's clock, moved so that the market is open when it is founded
    Shifted,
    /// It starts at 07:00 on 2026-01-05, and moves only when told to
    Manual,
}

impl From<Clock> for ClockMode {
    fn from(clock: Clock) -> Self {
        match clock {
            Clock::Wall => Self::Wall,
            Clock::Shifted => Self::Shifted,
            Clock::Manual => Self::Manual,
        }
    }
}

impl MarketSettings {
    pub fn or(self, other: Self) -> Self {
        merged!(self, other; clock, rules, listings; calendar)
    }

    pub fn into_config(self) -> Result<MarketConfig> {
        let Self { clock, rules, listings, calendar } = self;
        Ok(MarketConfig {
            clock: clock.unwrap_or(Clock::Wall).into(),
            rules: tamarack_scenario::parse_rules(Default::default(), &rules.unwrap_or_default())
                .map_err(|error| bad_input(format!("rules: {error}")))?,
            listings: listings.as_deref().map(listings::read).transpose()?.unwrap_or_default(),
            calendar: calendar.into_calendar()?,
        })
    }
}

impl CalendarSettings {
    fn or(self, other: Self) -> Self {
        merged!(self, other; holidays, early_closes, always_open)
    }

    pub fn into_calendar(self) -> Result<Calendar> {
        // An empty variable is an empty list, and not a list of one empty date.
        let given = |list: Option<Vec<String>>| {
            let items = list.into_iter().flatten().map(|item| item.trim().to_owned());
            items.filter(|item| !item.is_empty())
        };
        let early_close = |text: String| {
            let problem = || bad_input(format!("early closes: write {text:?} as 2026-12-24T13:00"));
            let (date, time) = text.split_once(['T', ' ']).ok_or_else(problem)?;
            Ok(EarlyClose { date: date.to_owned(), time: time.to_owned() })
        };
        Ok(Calendar {
            holidays: given(self.holidays).collect(),
            early_closes: given(self.early_closes).map(early_close).collect::<Result<_>>()?,
            always_open: self.always_open.unwrap_or(false),
        })
    }
}

/// TOML has dates of its own, and people write them with quotes as often as without.
fn dates<'de, D: Deserializer<'de>>(file: D) -> Result<Option<Vec<String>>, D::Error> {
    let text = |value| match value {
        toml::Value::String(text) => text,
        toml::Value::Datetime(date) => date.to_string(),
        other => other.to_string(),
    };
    Ok(Some(Vec::deserialize(file)?.into_iter().map(text).collect()))
}
