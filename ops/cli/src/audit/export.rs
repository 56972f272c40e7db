//! `tamarack audit export` and `tamarack audit scenario`, which write files.

use std::ffi::OsStr;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use tamarack_audit::{Filter, Format, Rows};

use super::{Source, file_in, printable, verify, write_to};
use crate::failure::bad_input;
use crate::output;

const JSON_EXTENSIONS: [&str; 3] = ["jsonl", "ndjson", "json"];

/// Write one day as an archive that verifies alone, or its orders, trades or events as rows
#[derive(clap::Args)]
#[command(after_help = "Example:
  tamarack audit export tamarack-data/node1 archive --output 2026-01-05
  tamarack audit export tamarack-data/node1 trades --symbol MAPLE --from 15:00 --output trades.csv")]
pub struct Export {
    #[command(flatten)]
    source: Source,
    /// What to write
    what: What,
    /// The archive's new folder, or the file for the rows; without it they are printed
    #[arg(long, short, value_name = "PATH", required_if_eq("what", "archive"))]
    output: Option<PathBuf>,
    /// Write JSON Lines and not CSV, as for a .jsonl or .json file; for an archive, print JSON
    #[arg(long)]
    json: bool,
    /// Only rows from this Toronto time on, as in 15:00 or "2026-01-05 15:59:59.995"
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Only rows before this time
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    /// Only rows of this symbol; may be repeated
    #[arg(long = "symbol", value_name = "SYMBOL")]
    symbols: Vec<String>,
    /// Only rows of this broker; may be repeated
    #[arg(long = "broker", value_name = "BROKER")]
    brokers: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    /// The day's entries with the state before them, in a folder
    Archive,
    /// Accepted orders and crosses, as entered
    Orders,
    /// Trades, with the true brokers
    Trades,
    /// Every event
    Events,
}

impl Export {
    pub fn run(mut self) -> Result<()> {
        self.source.take_day_from(self.from.as_deref().or(self.until.as_deref()));
        let rows = match self.what {
            What::Archive => return self.archive(),
            What::Orders => Rows::Orders,
            What::Trades => Rows::Trades,
            What::Events => Rows::Events,
        };
        let Self { source, output: path, json, from, until, symbols, brokers, .. } = self;
        let filter = Filter { from, until, symbols, brokers };
        let extension = path.as_deref().and_then(|path| path.extension());
        let is_json = |it: &OsStr| JSON_EXTENSIONS.iter().any(|json| it.eq_ignore_ascii_case(json));
        let format =
            if json || extension.is_some_and(is_json) { Format::JsonLines } else { Format::Csv };
        let count = source.with_day(|journal, day| {
            write_to(path.as_deref(), |file| Ok(journal.export(day, rows, &filter, format, file)?))
        })?;
        if let Some(path) = file_in(path.as_deref()) {
            let rows = if count == 1 { "row" } else { "rows" };
            output::note(format_args!("wrote {count} {rows} to {}", path.display()));
        }
        if count == 0 && !(filter.symbols.is_empty() && filter.brokers.is_empty()) {
            output::note("No row matched. Names must be exact: 7 is not 007, nor maple MAPLE.");
        }
        Ok(())
    }

    fn archive(self) -> Result<()> {
        let has_names = !(self.symbols.is_empty() && self.brokers.is_empty());
        if has_names || self.from.or(self.until).is_some() {
            let why = "an archive cannot be filtered, since it would no longer verify";
            return Err(bad_input(why));
        }
        let to = self.output.unwrap_or_default();
        let (date, archive) =
            self.source.with_day(|journal, day| Ok((day.date(), journal.archive(day, &to)?)))?;
        if archive.has_live_seed {
            output::note(
                "It holds the seed of a day that has not ended. Keep it secret until then.",
            );
        }
        if self.json {
            let mut summary = verify::as_json(&Ok(archive.verified));
            (summary["day"], summary["whole_day"]) = (date.into(), archive.is_whole_day.into());
            return Ok(output::json(&summary)?);
        }
        let part = if archive.is_whole_day { "" } else { "part of " };
        output::line(format!("wrote {part}{date} to {}", to.display()))?;
        Ok(verify::sentences(&archive.verified).iter().try_for_each(output::line)?)
    }
}

/// Write a symbol's day as a scenario, and run it to see that it gives the same trades
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tamarack audit scenario tamarack-data/node1 MAPLE | tamarack run -"
)]
pub struct Scenario {
    #[command(flatten)]
    source: Source,
    /// The symbol
    symbol: String,
    /// The file to write; without it the scenario is printed
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Scenario {
    pub fn run(self) -> Result<()> {
        let scenario =
            self.source.with_day(|journal, day| Ok(journal.scenario(day, &self.symbol)?))?;
        // It is written even if it differs, since it is then the start of a fault report.
        write_to(self.output.as_deref(), |file| Ok(file.write_all(scenario.text.as_bytes())?))?;
        if let Some(mismatch) = scenario.mismatch {
            bail!(
                "the scenario was written, but does not reproduce the day: {}",
                printable(&mismatch)
            );
        }
        let trades = scenario.trades;
        output::note(format_args!("the scenario was run, and gives the same {trades} trades"));
        Ok(())
    }
}
