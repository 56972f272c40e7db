//! Subscriptions: the journal's events, as each kind of reader may see them.
//!
//! Each subscriber pulls through a cursor of its own, from memory if it is close behind and from the
//! journal if not. Nothing is queued on its behalf, so it can never slow matching or grow memory.

mod cursor;
mod feed;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use tamarack_codec::decode;
use tamarack_codec::feeds::end_page;
use tamarack_machine::Market;
use tamarack_proto::v1::{self, BookView};
use tamarack_store::StoreError;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;

pub(crate) use self::cursor::Cursor;
use self::feed::Feed;
use super::{Caller, Error, Quotas, Responses, Result, book_view, roles};
use crate::health::Health;
use crate::replica::Replica;

const SYMBOLS_MAX: usize = 1_000;
/// Keeps a response well under the 4 MiB that gRPC libraries read by default.
const PAGE_BYTES_MAX: usize = 128 << 10;
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
/// A caller with more streams than this has them served in turn.
const STREAMS_AT_ONCE_MAX: usize = 16;
/// A subscriber who takes nothing for this long is cut off.
const STALL_MAX: Duration = Duration::from_secs(10);

/// A feed's encoded responses. One with no items is a heartbeat.
type Pages = Result<Responses<Bytes>>;

#[derive(Clone)]
pub(crate) struct Subscriptions {
    pub replica: Arc<Replica>,
    pub health: Arc<Health>,
}

impl Subscriptions {
    pub async fn reports(&self, caller: Caller, request: v1::StreamReportsRequest) -> Pages {
        let feed = Feed::reports(caller.viewing(&request.broker)?);
        self.subscribe(caller, feed, request.from_sequence).await
    }

    pub async fn market_data(&self, caller: Caller, request: v1::StreamMarketDataRequest) -> Pages {
        caller.require(roles::SEE_MARKET)?;
        let malformed = |problem| Error::malformed("symbols", problem);
        if request.symbols.len() > SYMBOLS_MAX {
            return Err(malformed(format!("name at most {SYMBOLS_MAX}, or none for all")));
        }
        let symbols: Result<Vec<_>, _> =
            request.symbols.iter().map(|it| decode::symbol(it)).collect();
        let symbols = symbols.map_err(|error| malformed(error.problem))?;
        let feed = Feed::market_data(book_view(request.view)?, &symbols);
        self.subscribe(caller, feed, request.from_sequence).await
    }

    pub async fn events(&self, caller: Caller, request: v1::StreamEventsRequest) -> Pages {
        caller.require(roles::SEE_HIDDEN)?;
        self.subscribe(caller, Feed::Events, request.from_sequence).await
    }

    /// A cursor on the public feed of price levels, for a display to read once for all its viewers,
    /// and its first sequence. It starts `updates` back, or as far back as a pruned journal goes.
    pub async fn public_cursor(&self, updates: u64) -> io::Result<(Cursor, u64)> {
        let latest =
            self.replica.read(|machine| machine.market().map_or(0, Market::public_sequence));
        let (latest, feed) = (latest.await?, Feed::market_data(BookView::Levels, &[]));
        let is_pruned =
            |error: &_| matches!(StoreError::within(error), Some(StoreError::Pruned { .. }));
        let mut back = updates.min(latest);
        // No index says which sequence the journal begins with, so it is found by halving.
        let (mut kept, mut too_far) = (0_u64, back + 1);
        loop {
            match Cursor::seek(Arc::clone(&self.replica), &feed, latest + 1 - back).await {
                Err(error) if back > kept && is_pruned(&error) => too_far = back,
                Ok(_) if back + 1 < too_far => kept = back,
                found => return found,
            }
            back = kept.midpoint(too_far);
        }
    }

    async fn subscribe(&self, caller: Caller, feed: Feed, from: u64) -> Pages {
        let (claim, health) = (caller.quotas.streams.claim(1)?, Arc::clone(&self.health));
        if !health.is_ready() {
            return Err(Error::NotReady);
        }
        let cursor = Cursor::seek(Arc::clone(&self.replica), &feed, from).await;
        let (cursor, next_sequence) = cursor.map_err(Error::unreadable)?;
        let (pages, outgoing) = mpsc::channel(2);
        let mut subscriber =
            Subscriber { cursor, pages, items: Vec::new(), next_sequence, sent: next_sequence };
        let ended = tokio::spawn(async move {
            let _claim = claim;
            tokio::select! {
                biased;
                () = health.stopping.cancelled() => Err(Error::NotReady),
                error = caller.revoked() => Err(error),
                ended = subscriber.run(&feed, &health, &caller.quotas) => ended,
            }
        });
        // The error comes from the task's result, since the channel may be too full to take it.
        let ending = stream::once(ended).filter_map(async |ended| ended.ok()?.err().map(Err));
        Ok(ReceiverStream::new(outgoing).map(Ok).chain(ending).boxed())
    }
}

/// Moves a feed's items from a cursor to one reader, with heartbeats in between.
struct Subscriber {
    cursor: Cursor,
    pages: mpsc::Sender<Bytes>,
    items: Vec<u8>,
    next_sequence: u64,
    /// The `next_sequence` of the last page that the reader was given.
    sent: u64,
}

impl Subscriber {
    async fn run(&mut self, feed: &Feed, health: &Health, quotas: &Quotas) -> Result<()> {
        let mut heartbeat_due = Instant::now();
        loop {
            // Each entry wakes every stream, and a thousand would all run before the next reply.
            if quotas.streams.used() > STREAMS_AT_ONCE_MAX && self.cursor.is_behind() {
                quotas.take_turn().await;
            }
            let items = self.cursor.next().await.map_err(Error::unreadable)?;
            for (sequence, item) in items.iter().flat_map(|items| feed.items(items)) {
                // A cursor starts at a whole record, which may be before the item that was asked for.
                if sequence >= self.next_sequence {
                    self.items.extend_from_slice(item);
                    self.next_sequence = sequence + 1;
                }
                if self.items.len() >= PAGE_BYTES_MAX {
                    heartbeat_due = self.send().await?;
                }
            }
            let caught_up = items.is_none();
            if health.is_disputed() || (caught_up && !health.consensus.is_in_touch()) {
                // Heartbeats from a node that is cut off would pass off a stale market as a quiet one.
                return Err(Error::NotReady);
            }
            if (caught_up && !self.items.is_empty()) || Instant::now() >= heartbeat_due {
                heartbeat_due = self.send().await?;
            }
            if caught_up {
                tokio::time::timeout_at(heartbeat_due, self.cursor.changed()).await.ok();
            } else {
                // Records in memory are read without waiting, which would keep the thread.
                tokio::task::consume_budget().await;
            }
        }
    }

    /// Sends what has gathered, and returns when the next heartbeat is due.
    async fn send(&mut self) -> Result<Instant> {
        let mut page = std::mem::take(&mut self.items);
        end_page(&mut page, self.next_sequence);
        let sent = self.pages.send_timeout(page.into(), STALL_MAX).await;
        // It also fails if the reader has gone, and then nobody sees the error.
        sent.map_err(|_| Error::SlowReader { resume_from: self.sent })?;
        self.sent = self.next_sequence;
        Ok(Instant::now() + HEARTBEAT_INTERVAL)
    }
}
