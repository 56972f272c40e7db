//! Moves a feed's items from a cursor to one reader, with heartbeats in between.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use tamarack_codec::direct::end_page;
use tokio::sync::mpsc::{self, error::SendTimeoutError};
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;

use super::Feed;
use super::cursor::Cursor;
use crate::access::{Caller, Quotas};
use crate::api::errors;
use crate::context::Context;

/// Keeps a response well under the 4 MiB that gRPC libraries read by default.
const PAGE_BYTES_MAX: usize = 128 << 10;
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
/// A caller with more streams than this has them served in turn.
const STREAMS_AT_ONCE_MAX: usize = 16;
/// A reader who takes nothing for this long is cut off.
const STALL_MAX: Duration = Duration::from_secs(10);

/// The encoded responses of `feed` from item `from` on, ending in the status that says why they
/// stopped. One with no items is a heartbeat.
pub(crate) async fn subscribe(
    context: Arc<Context>,
    caller: Caller,
    feed: Feed,
    from: u64,
) -> Result<BoxStream<'static, Result<Bytes, Status>>, Status> {
    let quotas = caller.quotas(&context);
    let place = quotas.streams.claim(1)?;
    if !context.is_ready() {
        return Err(errors::not_ready());
    }
    let (cursor, next_sequence) = Cursor::seek(Arc::clone(&context.replica), &feed, from)
        .await
        .map_err(errors::unreadable)?;
    let (pages, outgoing) = mpsc::channel(2);
    let mut pump = Pump { cursor, pages, items: Vec::new(), next_sequence, sent: next_sequence };
    let ended = tokio::spawn(async move {
        let _place = place;
        tokio::select! {
            biased;
            () = context.stopping.cancelled() => Err(errors::not_ready()),
            status = caller.revoked(&context) => Err(status),
            ended = pump.run(&feed, &context, &quotas) => ended,
        }
    });
    let ending = stream::once(ended).filter_map(async |ended| ended.ok()?.err().map(Err));
    Ok(ReceiverStream::new(outgoing).map(Ok).chain(ending).boxed())
}

struct Pump {
    cursor: Cursor,
    pages: mpsc::Sender<Bytes>,
    items: Vec<u8>,
    next_sequence: u64,
    /// The `next_sequence` of the last page that the reader was given.
    sent: u64,
}

impl Pump {
    async fn run(&mut self, feed: &Feed, context: &Context, quotas: &Quotas) -> Result<(), Status> {
        let mut heartbeat_due = Instant::now();
        loop {
            // Each entry wakes every stream, and a thousand would all run before the next reply.
            if quotas.streams.used() > STREAMS_AT_ONCE_MAX && self.cursor.is_behind() {
                quotas.take_turn().await;
            }
            let cut = self.cursor.next().await.map_err(errors::unreadable)?;
            for (sequence, item) in cut.iter().flat_map(|cut| feed.items(cut)) {
                if sequence >= self.next_sequence {
                    self.items.extend_from_slice(item);
                    self.next_sequence = sequence + 1;
                }
                if self.items.len() >= PAGE_BYTES_MAX {
                    heartbeat_due = self.send().await?;
                }
            }
            let caught_up = cut.is_none();
            if context.is_disputed() || (caught_up && !context.is_in_touch()) {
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
        let mut page = std::mem::take(&mut self.items);
        end_page(&mut page, self.next_sequence);
        match self.pages.send_timeout(page.into(), STALL_MAX).await {
            Ok(()) => self.sent = self.next_sequence,
            Err(SendTimeoutError::Timeout(_)) => return Err(errors::slow_reader(self.sent)),
            Err(SendTimeoutError::Closed(_)) => {
                return Err(Status::cancelled("the reader has gone"));
            }
        }
        Ok(Instant::now() + HEARTBEAT_INTERVAL)
    }
}
