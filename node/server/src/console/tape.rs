//! Follows the public feed, and keeps each symbol's history of the day.
//!
//! It begins a short way back, so that a first viewer soon has something. Another reader then starts
//! from further back, and takes over once it has caught up, until the start of the day is reached.

use std::collections::BTreeMap;
use std::time::Duration;
use std::{io, mem};

use prost::Message;
use tamarack_codec::feeds::Subject;
use tamarack_engine::Symbol;
use tamarack_proto::v1::market_update::Kind;
use tamarack_proto::v1::{MarketUpdate, StreamMarketDataResponse};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::frames::Part;
use super::history::History;
use crate::services::{Cursor, Subscriptions};

/// How many public updates back each reader starts.
const LOOKBACKS: [u64; 3] = [20_000, 500_000, 10_000_000];
/// The most reading for one frame.
const LIVE_READ_MAX: Duration = Duration::from_millis(100);
/// A reader that is catching up works this long and then rests as long, which leaves cores for
/// matching.
const TIME_SLICE: Duration = Duration::from_millis(20);

pub(super) struct Tape {
    subscriptions: Subscriptions,
    live: Option<Reader>,
    deeper: JoinSet<io::Result<Reader>>,
    lookbacks: std::array::IntoIter<u64, 3>,
}

struct Reader {
    cursor: Cursor,
    histories: BTreeMap<Symbol, History>,
    has_whole_day: bool,
    listings_changed: bool,
}

impl Tape {
    pub fn new(subscriptions: Subscriptions) -> Self {
        Self { subscriptions, live: None, deeper: JoinSet::new(), lookbacks: LOOKBACKS.into_iter() }
    }

    /// Reads what has happened since it was last called.
    pub async fn advance(&mut self) -> io::Result<()> {
        match self.deeper.try_join_next().transpose()? {
            Some(Ok(deeper)) => self.live = Some(deeper),
            Some(Err(error)) => {
                tracing::warn!(%error, "the console cannot read further back");
                self.lookbacks.by_ref().for_each(drop);
                if self.live.is_none() {
                    self.live = Some(Reader::open(&self.subscriptions, 0).await?);
                }
            }
            None => {}
        }
        if self.deeper.is_empty()
            && self.live.as_ref().is_none_or(|live| !live.has_whole_day)
            && let Some(lookback) = self.lookbacks.next()
        {
            self.deeper.spawn(Reader::caught_up(self.subscriptions.clone(), lookback));
        }
        if let Some(live) = &mut self.live {
            live.read_for(LIVE_READ_MAX).await?;
        }
        Ok(())
    }

    /// A symbol's history, once the first reader has caught up.
    pub fn history(&self, symbol: Symbol) -> Option<Part> {
        let live = self.live.as_ref()?;
        let empty = History::default();
        Some(live.histories.get(&symbol).unwrap_or(&empty).describe(live.has_whole_day))
    }

    /// Whether symbols may have been listed or delisted since it was last asked.
    pub fn take_listings_changed(&mut self) -> bool {
        self.live.as_mut().is_none_or(|live| mem::take(&mut live.listings_changed))
    }
}

impl Reader {
    async fn caught_up(subscriptions: Subscriptions, lookback: u64) -> io::Result<Self> {
        let mut reader = Self::open(&subscriptions, lookback).await?;
        while !reader.read_for(TIME_SLICE).await? {
            tokio::time::sleep(TIME_SLICE).await;
        }
        Ok(reader)
    }

    async fn open(subscriptions: &Subscriptions, lookback: u64) -> io::Result<Self> {
        let (cursor, from) = subscriptions.public_cursor(lookback).await?;
        let histories = BTreeMap::new();
        Ok(Self { cursor, histories, has_whole_day: from == 1, listings_changed: true })
    }

    /// Tells whether it caught up.
    async fn read_for(&mut self, time_max: Duration) -> io::Result<bool> {
        let (began, mut page) = (Instant::now(), StreamMarketDataResponse::default());
        while began.elapsed() < time_max {
            let Some(items) = self.cursor.next().await? else { return Ok(true) };
            for (_, subject, item) in items.iter() {
                page.merge(item)?;
                page.updates.drain(..).for_each(|update| self.note(subject, update));
                // One record can hold a whole close.
                tokio::task::consume_budget().await;
            }
        }
        Ok(false)
    }

    fn note(&mut self, subject: Subject, update: MarketUpdate) {
        let symbol = || Symbol::from_bytes(subject.name().as_bytes());
        match &update.kind {
            Some(Kind::DayStarted(_)) => {
                self.histories.clear();
                self.has_whole_day = true;
            }
            Some(Kind::Listed(_)) => self.listings_changed = true,
            Some(Kind::Delisted(_)) => {
                self.listings_changed = true;
                symbol().and_then(|symbol| self.histories.remove(&symbol));
            }
            Some(Kind::Trade(_) | Kind::Imbalance(_) | Kind::Extended(_))
            | Some(Kind::IndicativePrice(_) | Kind::PhaseChanged(_)) => {
                if let Some(symbol) = symbol() {
                    self.histories.entry(symbol).or_default().note(update);
                }
            }
            _ => {}
        }
    }
}
