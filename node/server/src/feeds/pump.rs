//! Moves a feed's items from a cursor to one reader, with heartbeats in between.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use tokio::sync::mpsc::{self, error::SendTimeoutError};
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::Feed;
use super::cursor::Cursor;
use crate::access::{Caller, Place};
use crate::api::errors;
use crate::context::Context;

/// Keeps a response well under the 4 MiB that gRPC libraries read by default.
const PAGE_ITEMS_MAX: usize = 2_048;
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
/// A reader who takes nothing for this long is cut off.
const STALL_MAX: Duration = Duration::from_secs(10);

/// One response of a feed; a heartbeat if it has no items.
pub(crate) struct Page<T> {
    pub items: Vec<T>,
    pub next_sequence: u64,
}

/// The pages of `feed` from item `from` on, ending in the status that says why they stopped.
pub(crate) async fn subscribe<F: Feed>(
    context: Arc<Context>,
    caller: Caller,
    place: Place,
    feed: F,
    from: u64,
) -> Result<BoxStream<'static, Result<Page<F::Item>, Status>>, Status> {
    if !context.is_ready() {
        return Err(errors::not_ready());
    }
    let (cursor, next_sequence) = Cursor::seek(Arc::clone(&context.replica), &feed, from)
        .await
        .map_err(errors::unreadable)?;
    let (pages, outgoing) = mpsc::channel(2);
    let mut pump =
        Pump { feed, cursor, pages, items: Vec::new(), next_sequence, sent: next_sequence };
    let ended = tokio::spawn(async move {
        let _place = place;
        tokio::select! {
            biased;
            () = context.stopping.cancelled() => Err(errors::not_ready()),
            status = caller.revoked(&context) => Err(status),
            ended = pump.run(&context) => ended,
        }
    });
    let ending = stream::once(ended).filter_map(async |ended| ended.ok()?.err().map(Err));
    Ok(ReceiverStream::new(outgoing).map(Ok).chain(ending).boxed())
}

struct Pump<F: Feed> {
    feed: F,
    cursor: Cursor,
    pages: mpsc::Sender<Page<F::Item>>,
    items: Vec<F::Item>,
    next_sequence: u64,
    /// The `next_sequence` of the last page that the reader was given.
    sent: u64,
}

impl<F: Feed> Pump<F> {
    async fn run(&mut self, context: &Context) -> Result<(), Status> {
        let mut heartbeat_due = Instant::now();
        loop {
            let events = self.cursor.next().await.map_err(errors::unreadable)?;
            for event in events.iter().flat_map(|events| events.iter()) {
                for (sequence, item) in self.feed.items(event) {
                    if sequence >= self.next_sequence {
                        self.items.extend(item);
                        self.next_sequence = sequence + 1;
                    }
                }
                if self.items.len() >= PAGE_ITEMS_MAX {
                    heartbeat_due = self.send().await?;
                }
            }
            let caught_up = events.is_none();
            if caught_up && !context.is_in_touch() {
                // Heartbeats from a node that is cut off would pass off a stale market as a quiet one.
                return Err(errors::not_ready());
            }
            if (caught_up && !self.items.is_empty()) || Instant::now() >= heartbeat_due {
                heartbeat_due = self.send().await?;
            }
            if caught_up {
                tokio::time::timeout_at(heartbeat_due, self.cursor.changed()).await.ok();
            } else {
                tokio::task::consume_budget().await;
            }
        }
    }

    /// Sends what has gathered, and returns when the next heartbeat is due.
    async fn send(&mut self) -> Result<Instant, Status> {
        let page =
            Page { items: std::mem::take(&mut self.items), next_sequence: self.next_sequence };
        match self.pages.send_timeout(page, STALL_MAX).await {
            Ok(()) => self.sent = self.next_sequence,
            Err(SendTimeoutError::Timeout(_)) => return Err(errors::slow_reader(self.sent)),
            Err(SendTimeoutError::Closed(_)) => {
                return Err(Status::cancelled("the reader has gone"));
            }
        }
        Ok(Instant::now() + HEARTBEAT_INTERVAL)
    }
}
