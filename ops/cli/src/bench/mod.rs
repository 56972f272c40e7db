//! `tamarack bench`.

mod flow;
mod long_life;
mod market;
mod metronome;
mod tally;
mod trader;

use std::time::Duration;

use anyhow::Result;
use clap::value_parser;
use serde_json::json;
use tamarack_client::Client;
use tamarack_proto::limits::SESSION_WINDOW;
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use self::flow::Flow;
use self::tally::Tally;
use self::trader::{Pace, Trader};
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
        market::prepare(&client).await?;
        let traders = if self.long_life { Vec::new() } else { self.traders().await? };
        let mut readers = JoinSet::new();
        let mut stop_readers = Vec::new();
        for _ in 0..self.feed_readers {
            let feed = self.connection.connect().await?.market_data(&[], 0).await?;
            let (stop, stopped) = oneshot::channel::<()>();
            readers.spawn(market::count_updates(feed, stopped));
            stop_readers.push(stop);
        }

        let start = Instant::now();
        let tally = tokio::select! {
            tally = self.measure(&client, traders, start) => tally?,
            never = self.show_progress() => never,
        };
        let seconds = start.elapsed().as_secs_f64();
        drop(stop_readers);
        let updates = readers.join_all().await.into_iter().sum::<Result<u64>>()?;
        self.print(&tally, seconds, updates)
    }

    fn in_flight(&self) -> u32 {
        self.in_flight.unwrap_or(8_192 * self.connections.min(4))
    }

    /// Connects the traders, and has them fill the book.
    async fn traders(&self) -> Result<Vec<Trader>> {
        let count = self.connections.min(self.in_flight());
        if self.in_flight().div_ceil(count) as usize > SESSION_WINDOW {
            let problem = format!("a connection can have {SESSION_WINDOW} commands in flight");
            return Err(bad_input(format!("{problem}; add --connections")));
        }
        let mut traders = Vec::new();
        for number in 0..count {
            let flow = Flow::new(number, share(self.resting, number, count));
            traders.push(Trader::join(self.connection.connect().await?, flow).await?);
        }
        Ok(traders)
    }

    async fn measure(
        &self,
        client: &Client,
        traders: Vec<Trader>,
        start: Instant,
    ) -> Result<Tally> {
        let end = start + Duration::from_secs(self.seconds);
        if self.long_life {
            return long_life::lateness(client, end).await;
        }
        let count = traders.len() as u32;
        let paces: Vec<Pace> = match self.rate {
            Some(rate) => metronome::start(rate, start..end, count).map(Pace::Scheduled).collect(),
            None if self.unary => (0..count).map(|_| Pace::Calls { end }).collect(),
            None => (0..count)
                .map(|number| Pace::Window { size: share(self.in_flight(), number, count), end })
                .collect(),
        };
        let mut trading: JoinSet<_> =
            traders.into_iter().zip(paces).map(|(trader, pace)| trader.trade(pace)).collect();
        let mut total = Tally::default();
        while let Some(tally) = trading.join_next().await {
            total.add(&tally??)?;
        }
        Ok(total)
    }

    async fn show_progress(&self) -> ! {
        let bar = output::progress_bar("trading");
        bar.set_length(self.seconds);
        loop {
            sleep(Duration::from_secs(1)).await;
            bar.inc(1);
        }
    }

    fn print(&self, tally: &Tally, seconds: f64, updates: u64) -> Result<()> {
        let (commands, per_second) =
            (tally.commands(), (tally.commands() as f64 / seconds).round());
        let [p50, p90, p99, p999, max] = [0.5, 0.9, 0.99, 0.999, 1.0].map(|q| tally.latency_ms(q));
        let Tally { rejected, reports, fills, .. } = tally;
        if self.json {
            return Ok(output::json(&json!({
                "commands_per_second": per_second as u64,
                "p50_ms": p50, "p90_ms": p90, "p99_ms": p99, "p999_ms": p999, "max_ms": max,
                "seconds": seconds, "commands": commands, "rejected": rejected,
                "reports": reports, "fills": fills, "market_updates": updates,
            }))?);
        }
        output::line(format_args!("{per_second} commands a second: {commands} in {seconds:.1} s"))?;
        output::line(format_args!(
            "latency in ms: p50 {p50}, p90 {p90}, p99 {p99}, p99.9 {p999}, max {max}"
        ))?;
        Ok(output::line(format_args!(
            "{rejected} rejected; {reports} reports, {fills} of them fills; {updates} market updates"
        ))?)
    }
}

/// Half the cores. More would spend the nodes' share of a small machine on waking each other.
pub fn workers() -> Option<usize> {
    std::thread::available_parallelism().ok().map(|cores| cores.get().div_ceil(2))
}

/// Trader `number`'s part of `total`, when `count` of them split it as evenly as they can.
fn share(total: u32, number: u32, count: u32) -> usize {
    (total / count + u32::from(number < total % count)) as usize
}
