//! `tamarack generate`: order flow that looks like a busy symbol's, as scenario lines.

use std::io::{self, BufWriter, Write};

use anyhow::Result;

/// Print a scenario of random order flow: mostly orders and cancels near the quote, some of which
/// trade
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack generate --commands 1000 | tamarack run -")]
pub struct Generate {
    /// How many orders, amendments and cancels
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(..=5_000_000))]
    commands: u32,
    /// The same seed gives the same flow
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl Generate {
    pub fn run(self) -> Result<()> {
        let mut output = BufWriter::new(io::stdout().lock());
        tamarack_workload::write_scenario(&mut output, "XYZ", self.seed, self.commands)?;
        writeln!(output, "book\nstats")?;
        Ok(output.flush()?)
    }
}
