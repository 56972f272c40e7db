//! Publishes other markets' quotes, and keeps them standing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use tamarack_proto::limits::BATCH_COMMANDS_MAX;
use tamarack_proto::v1::quote_feed_service_client::QuoteFeedServiceClient;
use tamarack_proto::v1::{AwayQuote, Outcome, OutcomeStatus, PublishQuotesRequest};
use tokio::sync::Mutex;
use tokio::task::JoinHandle;
use tonic::{Response, Status};

use crate::client::Effect;
use crate::{Client, Error, Result};

const HEARTBEAT_MIN: Duration = Duration::from_millis(10);

/// A quote feed. Its quotes stand until it is dropped and the cluster's quote timeout passes, so
/// drop it when your own source fails.
pub struct QuotePublisher {
    feed: Arc<Mutex<QuoteFeed>>,
    heartbeats: JoinHandle<Error>,
}

struct QuoteFeed {
    client: Client,
    latest: BTreeMap<String, AwayQuote>,
    /// The exchange may not have all of `latest`.
    out_of_step: bool,
}

impl Client {
    /// Starts a quote feed that sends a heartbeat at this interval, which should be well under the
    /// cluster's quote timeout: a second suits the default of five.
    pub async fn quote_publisher(&self, heartbeat: Duration) -> Result<QuotePublisher> {
        let mut feed =
            QuoteFeed { client: self.clone(), latest: BTreeMap::new(), out_of_step: false };
        feed.publish(Vec::new()).await?;
        let feed = Arc::new(Mutex::new(feed));
        let beating = Arc::clone(&feed);
        let heartbeats = tokio::spawn(async move {
            loop {
                tokio::time::sleep(heartbeat.max(HEARTBEAT_MIN)).await;
                let beat = beating.lock().await.publish(Vec::new()).await;
                // Any other failure may pass, and the next beat then sends what was missed.
                if let Err(refusal @ Error::Refused { .. }) = beat {
                    return refusal;
                }
            }
        });
        Ok(QuotePublisher { feed, heartbeats })
    }
}

impl QuotePublisher {
    /// Sets up to 4,096 quotes in order, and returns the outcome of each. If the call fails, its
    /// symbols' earlier quotes are withdrawn rather than left stale.
    pub async fn publish(&self, quotes: Vec<AwayQuote>) -> Result<Vec<Outcome>> {
        self.feed.lock().await.publish(quotes).await
    }

    /// Completes if the exchange refuses a heartbeat for good, as when the token is revoked. Once
    /// it has, this must not be called again.
    pub async fn refused(&mut self) -> Error {
        let stopped = |_| Error::Unavailable { cause: "the runtime has stopped".to_owned() };
        (&mut self.heartbeats).await.unwrap_or_else(stopped)
    }
}

impl Drop for QuotePublisher {
    fn drop(&mut self) {
        self.heartbeats.abort();
    }
}

impl QuoteFeed {
    async fn publish(&mut self, quotes: Vec<AwayQuote>) -> Result<Vec<Outcome>> {
        // Assumes the worst first, in case this fails or is cancelled.
        let was_out_of_step = std::mem::replace(&mut self.out_of_step, true);
        for quote in &quotes {
            if let Some(stale) = self.latest.get_mut(&quote.symbol) {
                (stale.bid, stale.offer) = Default::default();
            }
        }
        let (outcomes, maybe_fresh) = self.send(quotes.clone()).await?;
        for (quote, outcome) in quotes.into_iter().zip(&outcomes) {
            if outcome.status() == OutcomeStatus::Accepted {
                self.latest.insert(quote.symbol.clone(), quote);
            }
        }
        // The exchange withdraws the quotes of a feed that falls silent, so it may need them all again.
        self.out_of_step = (was_out_of_step || maybe_fresh) && !self.resend_all().await;
        Ok(outcomes)
    }

    /// Tells whether the exchange surely has them all now. If not, the next heartbeat tries again.
    async fn resend_all(&self) -> bool {
        let all: Vec<_> = self.latest.values().cloned().collect();
        for some in all.chunks(BATCH_COMMANDS_MAX) {
            if !matches!(self.send(some.to_vec()).await, Ok((_, false))) {
                return false;
            }
        }
        true
    }

    /// Also tells whether earlier quotes may have been withdrawn. An attempt whose answer was lost
    /// may have been the one that was told `fresh`.
    async fn send(&self, quotes: Vec<AwayQuote>) -> Result<(Vec<Outcome>, bool)> {
        let attempts = AtomicU32::new(0);
        let send = |connection, request| {
            attempts.fetch_add(1, Ordering::Relaxed);
            async move {
                let mut node = QuoteFeedServiceClient::new(connection);
                let answers = node.publish_quotes(tokio_stream::once(request)).await?;
                let answer = answers.into_inner().message().await?;
                answer.map(Response::new).ok_or_else(|| Status::unavailable("the stream ended"))
            }
        };
        let answer =
            self.client.call(Effect::Writes, PublishQuotesRequest { quotes }, send).await?;
        Ok((answer.outcomes, answer.fresh || attempts.into_inner() > 1))
    }
}
