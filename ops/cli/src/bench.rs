//! `tamarack bench`.

use std::time::Duration;

use anyhow::Result;
use clap::value_parser;
use serde_json::json;
use tamarack_load::{Load, Pace, Tally};
use tamarack_proto::limits::SESSION_WINDOW;

use crate::connect::Connection;
use crate::failure::bad_input;
use crate::output;

/// Measure a running cluster's throughput and latency
///
/// It trades as brokers BENCH0 and up, in symbols LOAD00 to LOAD15, which it lists if need be. It
/// moves a manual clock to the open. Its orders stay in the book until its next run, so never point
/// it at a real market. No one role may do all that, so the cluster must have no credentials.
///
/// A command counts once its outcome and its reports have arrived. Without --rate, each one is sent
/// as soon as there is room for it. With --rate, commands are sent on a schedule whatever becomes of
/// the earlier ones, and latency counts from the scheduled time.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack bench --seconds 10 --rate 100000")]
pub struct Bench {
    /// How long to send for
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u64).range(1..=86_400))]
    seconds: u64,
    /// Commands a second, over all connections
    #[arg(long, value_parser = value_parser!(u64).range(1..=100_000_000))]
    rate: Option<u64>,
    /// The most commands that are unanswered at once, over all connections [default: 8,192 on
    /// each, and 32,768 at most]
    #[arg(long, conflicts_with = "rate", value_parser = value_parser!(u32).range(1..))]
    in_flight: Option<u32>,
    /// How many brokers trade, each with its own connection, session and reports
    #[arg(long, default_value_t = 4, value_parser = value_parser!(u32).range(1..=512))]
    connections: u32,
    /// Make a call for each command, one at a time on each connection, rather than use sessions
    #[arg(long, conflicts_with_all = ["rate", "in_flight"])]
    unary: bool,
    /// How many more connections read all the market data
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u32).range(..=1_000))]
    feed_readers: u32,
    /// How many orders rest in the book; they are entered before the timing starts
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u32).range(..=100_000_000))]
    resting: u32,
    /// Instead, time held Long Life cancels, from when each is due until its report arrives
    #[arg(long, conflicts_with_all = ["rate", "in_flight", "unary", "connections", "resting"])]
    long_life: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Bench {
    pub async fn run(self) -> Result<()> {
        let client = self.connection.connect().await?;
        let in_flight = self.in_flight.unwrap_or(8_192 * self.connections.min(4));
        let connections = self.connections.min(in_flight);
        if in_flight.div_ceil(connections) as usize > SESSION_WINDOW {
            let problem = format!("a connection can have {SESSION_WINDOW} commands in flight");
            return Err(bad_input(format!("{problem}; add --connections")));
        }
        let pace = match self.rate {
            Some(rate) => Pace::Rate(rate),
            None if self.long_life => Pace::LongLife,
            None if self.unary => Pace::Calls,
            None => Pace::Window(in_flight),
        };
        let load =
            Load { pace, connections, resting: self.resting, feed_readers: self.feed_readers };
        let run = load.prepare(client, &self.connection.builder()?).await?;
        let tally = tokio::select! {
            tally = run.measure(Duration::from_secs(self.seconds)) => tally?,
            never = self.show_progress() => never,
        };
        self.print(&tally)
    }

    async fn show_progress(&self) -> ! {
        let bar = output::progress_bar("trading");
        bar.set_length(self.seconds);
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            bar.inc(1);
        }
    }

    fn print(&self, tally: &Tally) -> Result<()> {
        let (commands, seconds) = (tally.commands(), tally.elapsed.as_secs_f64());
        let per_second = (commands as f64 / seconds).round();
        let [p50, p90, p99, p999, max] = [0.5, 0.9, 0.99, 0.999, 1.0].map(|q| tally.latency_ms(q));
        let Tally { rejected, reports, fills, market_updates, .. } = tally;
        let text = format!(
            "{per_second} commands a second: {commands} in {seconds:.1} s\n\
             latency in ms: p50 {p50}, p90 {p90}, p99 {p99}, p99.9 {p999}, max {max}\n\
             {rejected} rejected; {reports} reports, {fills} of them fills; {market_updates} market updates"
        );
        let figures = json!({
            "commands_per_second": per_second as u64,
            "p50_ms": p50, "p90_ms": p90, "p99_ms": p99, "p999_ms": p999, "max_ms": max,
            "seconds": seconds, "commands": commands, "rejected": rejected,
            "reports": reports, "fills": fills, "market_updates": market_updates,
        });
        Ok(output::result(self.json, text, figures)?)
    }
}

/// Half the cores. More would spend the nodes' share of a small machine on waking each other.
pub fn workers() -> Option<usize> {
    std::thread::available_parallelism().ok().map(|cores| cores.get().div_ceil(2))
}
