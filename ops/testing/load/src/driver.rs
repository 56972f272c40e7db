//! Readies a market, starts the connections, and adds up what they count.

use std::time::Duration;

use tamarack_calendar::{Calendar, shift_to_open};
use tamarack_client::{Client, ClientBuilder};
use tamarack_engine::{Nanos, Timestamp};
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{ClockMode, Listing, Listings, Phase};
use tamarack_workload::Profile;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::connection::Connection;
use crate::error::{LoadError, Result, require};
use crate::{Tally, long_life, metronome};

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
                let beats = metronome::start(rate, start..end, count);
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
