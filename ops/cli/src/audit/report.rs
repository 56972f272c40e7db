//! `tamarack audit surveil` and `tamarack audit report`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use tamarack_audit::{Journal, Thresholds};

use super::verify::Heads;
use super::{Source, file_in, print, progress_bar, write_to};
use crate::output;

/// Look through a day for misuse of Long Life orders and odd lots, and list its specialty crosses
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack audit surveil tamarack-data/node1 --early-percent 50")]
pub struct Surveil {
    #[command(flatten)]
    source: Source,
    /// Exit with status 1 if anything is flagged
    #[arg(long)]
    strict: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    thresholds: ThresholdOptions,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Thresholds")]
struct ThresholdOptions {
    /// SV-1 flags a broker in a symbol from this many requests inside the resting time
    #[arg(long, value_name = "N", default_value_t = Thresholds::default().early_requests, value_parser = clap::value_parser!(u64).range(1..))]
    early_requests: u64,
    /// SV-1 also needs those to be this share of the broker's Long Life requests in the symbol
    #[arg(long, value_name = "PERCENT", default_value_t = Thresholds::default().early_percent, value_parser = clap::value_parser!(u64).range(..=100))]
    early_percent: u64,
    /// SV-3 flags an account from this many odd lots in a symbol
    #[arg(long, value_name = "N", default_value_t = Thresholds::default().odd_lots, value_parser = clap::value_parser!(u64).range(2..))]
    odd_lots: u64,
    /// Odd lots at most this far apart may be pieces of one order
    #[arg(long, value_name = "SECONDS", default_value_t = Thresholds::default().split_window.as_secs())]
    split_window: u64,
    /// An odd lot at most this long before a board lot is just before it
    #[arg(long, value_name = "SECONDS", default_value_t = Thresholds::default().lead_window.as_secs())]
    lead_window: u64,
}

impl ThresholdOptions {
    fn get(&self) -> Thresholds {
        let &Self { early_requests, early_percent, odd_lots, split_window, lead_window } = self;
        let [split_window, lead_window] = [split_window, lead_window].map(Duration::from_secs);
        Thresholds { early_requests, early_percent, odd_lots, split_window, lead_window }
    }
}

impl Surveil {
    pub fn run(self) -> Result<()> {
        let Self { source, strict, json, thresholds } = self;
        let seen = source.with_day(|journal, day| Ok(journal.surveil(day, &thresholds.get())?))?;
        print(&seen, json)?;
        let is_failure = strict && seen.findings() > 0;
        ensure!(!is_failure, "surveillance has findings, and --strict was given");
        Ok(())
    }
}

/// Verify a journal, and write one day of it as a self-contained HTML page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack audit report tamarack-data/node1 --output day.html")]
pub struct Report {
    #[command(flatten)]
    source: Source,
    /// The file to write; without it the page is printed
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    heads: Heads,
    #[command(flatten)]
    thresholds: ThresholdOptions,
}

impl Report {
    pub fn run(self) -> Result<()> {
        // Opened first, so that the figures cover no entry of a running node that was not verified.
        let opened = Journal::open(&self.source.dir);
        let (page, outcome) = match self.heads.verify(&self.source.dir) {
            Ok(verified) => {
                let journal = opened?.with_progress(progress_bar("reading"));
                let day = self.source.day_in(&journal)?;
                (journal.report(&day, &verified, &self.thresholds.get())?, Ok(()))
            }
            Err(error) if error.is_bad_input() => return Err(error.into()),
            // The page is written all the same, so that an old one cannot be taken for today's.
            Err(fault) => (tamarack_audit::failure_report(&fault), Err(fault.into())),
        };
        write_to(self.output.as_deref(), |file| Ok(file.write_all(page.as_bytes())?))?;
        if let Some(path) = file_in(self.output.as_deref()) {
            output::note(format_args!("wrote {}", path.display()));
        }
        outcome
    }
}
