//! Follows the public feed, and keeps each symbol's history of the day.
//!
//! It begins a short way back, so that a first viewer soon has something. Another reader then starts
//! from further back, and takes over once it has caught up, until the start of the day is reached.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;
use std::{io, mem};

use prost::Message;
use tamarack_codec::feeds::symbol_of;
use tamarack_engine::Symbol;
use tamarack_machine::Market;
use tamarack_proto::v1::market_update::Kind;
use tamarack_proto::v1::{BookView, MarketUpdate, StreamMarketDataResponse};
use tamarack_store::StoreError;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::board::Part;
use super::history::History;
use crate::feeds::{Cursor, Feed};
use crate::replica::Replica;

/// How many public updates back each reader starts.
const REACHES: [u64; 3] = [20_000, 500_000, 10_000_000];
/// The most reading for one frame.
const LIVE_READ_MAX: Duration = Duration::from_millis(100);
/// A reader that is catching up works this long and then rests as long, which leaves cores for
/// matching.
const SHIFT: Duration = Duration::from_millis(20);

pub(super) struct Tape {
    replica: Arc<Replica>,
    live: Option<Reader>,
    deeper: JoinSet<io::Result<Reader>>,
    reaches: std::array::IntoIter<u64, 3>,
}

struct Reader {
    cursor: Cursor,
    histories: BTreeMap<Symbol, History>,
    has_whole_day: bool,
    listings_changed: bool,
}

impl Tape {
    pub fn new(replica: Arc<Replica>) -> Self {
        Self { replica, live: None, deeper: JoinSet::new(), reaches: REACHES.into_iter() }
    }

    /// Reads what has happened since it was last called.
    pub async fn advance(&mut self) -> io::Result<()> {
        match self.deeper.try_join_next().transpose()? {
            Some(Ok(deeper)) => self.live = Some(deeper),
            Some(Err(error)) => {
                tracing::warn!(%error, "the console cannot read further back");
                self.reaches.by_ref().for_each(drop);
                if self.live.is_none() {
                    self.live = Some(Reader::open(Arc::clone(&self.replica), 0).await?);
                }
            }
            None => {}
        }
        if self.deeper.is_empty()
            && self.replica.is_founded()
            && self.live.as_ref().is_none_or(|live| !live.has_whole_day)
            && let Some(reach) = self.reaches.next()
        {
            self.deeper.spawn(Reader::caught_up(Arc::clone(&self.replica), reach));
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
    async fn caught_up(replica: Arc<Replica>, reach: u64) -> io::Result<Self> {
        let mut reader = Self::open(replica, reach).await?;
        while !reader.read_for(SHIFT).await? {
            tokio::time::sleep(SHIFT).await;
        }
        Ok(reader)
    }

    /// Starts `reach` updates back, or as far back as a pruned journal goes.
    async fn open(replica: Arc<Replica>, reach: u64) -> io::Result<Self> {
        let latest = replica.read(|machine| machine.market().map_or(0, Market::public_sequence));
        let (latest, feed) = (latest.await?, Feed::market_data(BookView::Levels, &[]));
        let mut reach = reach.min(latest);
        let (mut kept, mut too_far) = (0_u64, reach + 1);
        let (cursor, from) = loop {
            match Cursor::seek(Arc::clone(&replica), &feed, latest + 1 - reach).await {
                Err(error) if reach > kept && is_pruned(&error) => too_far = reach,
                Ok(_) if reach + 1 < too_far => kept = reach,
                found => break found?,
            }
            reach = kept.midpoint(too_far);
        };
        let histories = BTreeMap::new();
        Ok(Self { cursor, histories, has_whole_day: from == 1, listings_changed: true })
    }

    /// Tells whether it caught up.
    async fn read_for(&mut self, time_max: Duration) -> io::Result<bool> {
        let (began, mut page) = (Instant::now(), StreamMarketDataResponse::default());
        while began.elapsed() < time_max {
            let Some(cut) = self.cursor.next().await? else { return Ok(true) };
            for (_, _, item) in cut.items() {
                page.merge(item)?;
                page.updates.drain(..).for_each(|update| self.note(update));
                // One record can hold a whole close.
                tokio::task::consume_budget().await;
            }
        }
        Ok(false)
    }

    fn note(&mut self, update: MarketUpdate) {
        let symbol = || Symbol::from_bytes(symbol_of(&update).as_bytes());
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

fn is_pruned(error: &io::Error) -> bool {
    matches!(StoreError::within(error), Some(StoreError::Pruned { .. }))
}
