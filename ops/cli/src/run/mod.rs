//! `tamarack run`.

mod remote;

use std::io::{self, BufWriter, IsTerminal};
use std::path::PathBuf;

use anyhow::Result;
use indicatif::ProgressBar;
use tamarack_scenario::{Exchange, FILE_BYTES_MAX, LocalExchange, Scenario, run_watched};
use tokio::runtime::Runtime;

pub use self::remote::RemoteExchange;
use crate::connect::Access;
use crate::{input, output};

/// Play a scenario, and print what happens
///
/// A scenario is a text file of orders and clock moves; docs/scenarios.md has the format. The
/// engine alone and a cluster print the same bytes.
#[derive(clap::Args)]
#[command(after_help = "Example:
  printf 'symbol XYZ close=10\\nat 10:00\\nbuy b1 100 10.00\\nsell s1 100 market\\n' | tamarack run -")]
pub struct Run {
    /// The scenario; `-` reads standard input
    file: PathBuf,
    /// Play it on this cluster, which must be fresh and have a manual clock
    #[arg(long, value_name = "ADDR,...", value_delimiter = ',')]
    cluster: Option<Vec<String>>,
    #[command(flatten)]
    access: Access,
}

impl Run {
    pub fn run(self) -> Result<()> {
        let scenario = input::parse_file(&self.file, FILE_BYTES_MAX, Scenario::parse)?;
        let Some(addresses) = &self.cluster else { return play(&scenario, LocalExchange::new()) };
        let runtime = Runtime::new()?;
        let client = runtime.block_on(self.access.builder(addresses)?.connect())?;
        play(&scenario, RemoteExchange::open(runtime.handle(), client)?)
    }
}

fn play<X: Exchange<Error: Send + Sync>>(scenario: &Scenario, mut exchange: X) -> Result<()> {
    // At a terminal, the lines themselves show the progress.
    let is_terminal = io::stdout().is_terminal();
    let bar = if is_terminal { ProgressBar::hidden() } else { output::progress_bar("playing") };
    bar.set_length(scenario.len() as u64);
    let mut output = BufWriter::new(io::stdout().lock());
    Ok(run_watched(scenario, &mut exchange, &mut output, &mut |_| bar.inc(1))?)
}
