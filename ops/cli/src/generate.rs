//! `tamarack generate`: order flow that looks like a busy symbol's, as scenario lines.

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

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
        writeln!(output, "symbol XYZ close=10.00 long-life\nat 10:00")?;
        write_flow(&mut output, self.seed, self.commands)?;
        writeln!(output, "wait 2s\nbook\nstats")?;
        Ok(output.flush()?)
    }
}

/// Writes flow for the symbol listed last, which must take Long Life orders and trade near $10.
/// The clock moves on by a millisecond a command.
pub fn write_flow(output: &mut impl Write, seed: u64, commands: u32) -> io::Result<()> {
    const RESTING_MAX: usize = 500;
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut below = |count: usize| random.next_u32() as usize % count;
    let mut middle_cents = 1_000;
    // Some of these will have filled, and their cancels are rejected, as on a real market.
    let mut resting: Vec<u32> = Vec::new();
    for id in 0..commands {
        if id % 50 == 49 {
            middle_cents = (middle_cents + below(3) - 1).clamp(900, 1_100);
            writeln!(output, "wait 50ms")?;
        }
        let (choice, quantity) = (below(100), 100 * (1 + below(10)));
        if !resting.is_empty() && (choice < 38 || resting.len() >= RESTING_MAX) {
            writeln!(output, "cancel o{}", resting.swap_remove(below(resting.len())))?;
            continue;
        }
        if !resting.is_empty() && choice < 44 {
            writeln!(output, "amend o{} qty={quantity}", resting[below(resting.len())])?;
            continue;
        }
        let (buys, takes) = (below(2) == 0, choice >= 93);
        let distance = if takes { below(4) } else { 1 + below(12) };
        let cents = if buys == takes { middle_cents + distance } else { middle_cents - distance };
        let instruction = match (takes, below(10)) {
            (true, _) => " tif=ioc",
            (false, 0) => " long-life",
            (false, _) => "",
        };
        let (verb, broker) = (if buys { "buy" } else { "sell" }, 2 + below(6));
        let price = format_args!("{}.{:02}", cents / 100, cents % 100);
        writeln!(output, "{verb} o{id} {quantity} {price} broker={broker:03}{instruction}")?;
        if !takes {
            resting.push(id);
        }
    }
    Ok(())
}
