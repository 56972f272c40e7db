//! Readies a market, starts the connections, and adds up what they count.

use std::ops::Range;
use std::thread;
use std::time::Duration;

use tamarack_calendar::{Calendar, shift_to_open};
use tamarack_client::{Client, ClientBuilder};
use tamarack_engine::{Nanos, Timestamp};
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{ClockMode, Listing, Listings, Phase};
use tamarack_workload::Profile;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::connection::Connection;
use crate::error::{LoadError, Result, require};
use crate::{Tally, long_life};

/// Commands that fall due within this time go together. Their wait counts as latency.
const BEAT_MIN: Duration = Duration::from_micros(200);
const BEAT_COMMANDS_MAX: usize = 1_024;

/// When commands are sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// Whenever fewer than this many are in flight, over all connections.
    Window(u32),
    /// So many a second, whatever becomes of the earlier ones.
    Rate(u64),
    /// One call at a time on each connection.
    Calls,
    /// Only Long Life orders and their cancels, which are timed from when they fall due.
    LongLife,
}

/// What is asked of a cluster.
pub struct Load {
    /// When commands are sent.
    pub pace: Pace,
    /// How many brokers trade, each with its own connection.
    pub connections: u32,
    /// How many orders they keep in the book.
    pub resting: u32,
    /// How many more connections read all the market data.
    pub feed_readers: u32,
}

/// A load whose connections are open and whose book is filled.
pub struct Run {
    client: Client,
    pace: Pace,
    connections: Vec<Connection>,
    readers: JoinSet<Result<u64>>,
    /// The readers stop when it is dropped.
    running: watch::Sender<()>,
}

impl Load {
    /// Does all that is not timed. Each connection is made afresh from `builder`.
    pub async fn prepare(&self, client: Client, builder: &ClientBuilder) -> Result<Run> {
        open_market(&client).await?;
        let (mut connections, mut readers) = (Vec::new(), JoinSet::new());
        for number in (0..self.connections).filter(|_| self.pace != Pace::LongLife) {
            let resting = share(self.resting, number, self.connections);
            connections
                .push(Connection::open(builder.clone().connect().await?, number, resting).await?);
        }
        let running = watch::Sender::new(());
        for _ in 0..self.feed_readers {
            let mut feed = builder.clone().connect().await?.market_data(&[], 0).await?;
            let (mut stopped, mut count) = (running.subscribe(), 0);
            readers.spawn(async move {
                loop {
                    tokio::select! {
                        biased;
                        _ = stopped.changed() => return Ok(count),
                        updates = feed.next_batch() => count += updates?.len() as u64,
                    }
                }
            });
        }
        Ok(Run { client, pace: self.pace, connections, readers, running })
    }
}

impl Run {
    /// Sends for `duration`, and waits for all that was sent.
    pub async fn measure(self, duration: Duration) -> Result<Tally> {
        let (start, count) = (Instant::now(), self.connections.len() as u32);
        let (end, mut total, mut trading) = (start + duration, Tally::default(), JoinSet::new());
        let connections = self.connections.into_iter();
        match self.pace {
            Pace::LongLife => total = long_life::lateness(&self.client, end).await?,
            Pace::Calls => trading.extend(connections.map(|it| it.call_singly(end))),
            Pace::Window(size) => {
                let sizes = (0..count).map(|number| share(size, number, count));
                trading.extend(connections.zip(sizes).map(|(it, size)| it.fill_window(size, end)));
            }
            Pace::Rate(rate) => {
                let beats = metronome(rate, start..end, count);
                trading.extend(connections.zip(beats).map(|(it, beats)| it.keep_schedule(beats)));
            }
        }
        // The first to fail ends the run, without waiting for the others' time to be up.
        while let Some(tally) = trading.join_next().await {
            total.add(&tally.expect("a connection does not panic")?);
        }
        total.elapsed = start.elapsed();
        drop(self.running);
        total.market_updates = self.readers.join_all().await.into_iter().sum::<Result<_>>()?;
        Ok(total)
    }
}

/// Hands the commands that are due to each of `count` connections in turn, as the times at which
/// they were due, until the period is over. It has a thread, because Tokio's timers tick in whole
/// milliseconds, which would be most of the latency.
fn metronome(rate: u64, period: Range<Instant>, count: u32) -> Vec<mpsc::Receiver<Vec<Instant>>> {
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..count).map(|_| mpsc::channel(64)).unzip();
    let due =
        move |number: u64| period.start + Duration::from_secs_f64(number as f64 / rate as f64);
    let mut times = (0..).map(due).take_while(move |&time| time < period.end).peekable();
    thread::spawn(move || {
        for connection in senders.iter().cycle() {
            let Some(next) = times.peek() else { return };
            thread::sleep(next.saturating_duration_since(Instant::now()));
            let now = Instant::now();
            let due =
                std::iter::from_fn(|| times.next_if(|&time| time <= now)).take(BEAT_COMMANDS_MAX);
            let due: Vec<_> = due.collect();
            let is_behind = due.len() == BEAT_COMMANDS_MAX;
            // A cluster that cannot keep up is not sent the backlog after the period.
            if connection.blocking_send(due).is_err() || now >= period.end {
                return;
            }
            if !is_behind && times.peek().is_some_and(|&next| next < now + BEAT_MIN) {
                thread::sleep(BEAT_MIN);
            }
        }
    });
    receivers
}

/// Connection `number`'s part of `total`, when `count` of them split it as evenly as they can.
fn share(total: u32, number: u32, count: u32) -> usize {
    (total / count + u32::from(number < total % count)) as usize
}

/// Lists the symbols that are missing, and moves a manual clock on until they trade.
async fn open_market(client: &Client) -> Result<()> {
    let Profile { symbols, previous_close, .. } = Profile::load(0, 0);
    let (first, listed) = (symbols[0].as_str(), client.symbols().await?.symbols);
    let is_missing =
        |name: &String| !listed.iter().flat_map(|it| &it.listing).any(|it| it.symbol == *name);
    let previous_close = previous_close.to_string();
    let terms = Listing { previous_close, long_life: true, ..Default::default() };
    let missing = symbols.iter().map(ToString::to_string).filter(is_missing);
    let listings: Vec<_> = missing.map(|symbol| Listing { symbol, ..terms.clone() }).collect();
    if !listings.is_empty() {
        require(client.submit(Kind::List(Listings { listings })).await?, "list the symbols")?;
    }

    let phase = async || client.statistics(first).await.map(|statistics| statistics.phase());
    if phase().await? != Phase::Continuous
        && let market = client.inspect(Default::default()).await?
        && market.clock() == ClockMode::Manual
    {
        let calendar = Calendar::from_wire(&market.calendar.unwrap_or_default())?;
        let (now, day) = (Timestamp(market.time_ns), Nanos::seconds(24 * 60 * 60));
        let opened = |time| time + shift_to_open(&calendar, time);
        // Today's open may have passed, and the clock never goes back.
        let open = if opened(now) > now { opened(now) } else { opened(now + day) };
        require(client.submit(Kind::AdvanceClockToNs(open.0)).await?, "move the clock")?;
    }
    match phase().await? {
        Phase::Continuous => Ok(()),
        other => Err(LoadError::Market(format!(
            "{first} is not trading, being in the phase {}; try a fresh `tamarack dev` cluster",
            other.as_str_name().trim_start_matches("PHASE_").to_lowercase()
        ))),
    }
}
