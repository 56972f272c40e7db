//! Feeds that resume: every item once, in order, whichever nodes come and go.

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use tamarack_proto::limits::RESPONSE_BYTES_MAX;
use tamarack_proto::v1::feed_service_client::FeedServiceClient;
use tamarack_proto::v1::{
    BookView, Event, MarketUpdate, Report, StreamEventsRequest, StreamMarketDataRequest,
    StreamReportsRequest,
};
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::{Response, Status, Streaming};

use crate::error::Failure;
use crate::routing::Route;
use crate::transport::Line;
use crate::{Client, Error};

/// A node sends a heartbeat each second, so it gets that much more than the usual patience.
const HEARTBEAT_ALLOWANCE: Duration = Duration::from_millis(1_500);

/// Some items, and the sequence to resume from.
type Page<T> = (Vec<T>, u64);
type Pages<T> = BoxStream<'static, Result<Page<T>, Status>>;
type Subscribe<T> = Box<
    dyn Fn(FeedServiceClient<Line>, u64) -> BoxFuture<'static, Result<Pages<T>, Status>> + Send,
>;

/// A numbered stream of reports, market data or events.
pub struct Feed<T> {
    subscribe: Subscribe<T>,
    route: Route,
    timeout: Duration,
    pages: Option<Pages<T>>,
    resume_from: u64,
    unread: VecDeque<T>,
}

impl Client {
    /// A broker's execution reports from sequence `from`; zero for only those still to come.
    /// A trader or a drop copy can leave `broker` empty.
    pub async fn reports(&self, broker: &str, from: u64) -> Result<Feed<Report>, Error> {
        let broker = broker.to_owned();
        let subscribe = move |mut node: FeedServiceClient<_>, from_sequence| {
            let request = StreamReportsRequest { broker: broker.clone(), from_sequence };
            async move { node.stream_reports(request).await }
        };
        Feed::open(self, from, subscribe, |page| (page.reports, page.next_sequence)).await
    }

    /// Public market data from sequence `from`, for `symbols` or, if there are none, for all.
    pub async fn market_data(
        &self,
        symbols: &[&str],
        from: u64,
    ) -> Result<Feed<MarketUpdate>, Error> {
        self.market_data_by(BookView::Orders, symbols, from).await
    }

    /// The same, with the book's changes by order or by price level.
    pub async fn market_data_by(
        &self,
        view: BookView,
        symbols: &[&str],
        from: u64,
    ) -> Result<Feed<MarketUpdate>, Error> {
        let symbols: Vec<String> = symbols.iter().map(|&symbol| symbol.to_owned()).collect();
        let subscribe = move |mut node: FeedServiceClient<_>, from_sequence| {
            let request = StreamMarketDataRequest {
                symbols: symbols.clone(),
                from_sequence,
                view: view.into(),
            };
            async move { node.stream_market_data(request).await }
        };
        Feed::open(self, from, subscribe, |page| (page.updates, page.next_sequence)).await
    }

    /// Every event from sequence `from`, hidden ones included: the regulator's feed.
    pub async fn events(&self, from: u64) -> Result<Feed<Event>, Error> {
        let subscribe = |mut node: FeedServiceClient<_>, from_sequence| async move {
            node.stream_events(StreamEventsRequest { from_sequence }).await
        };
        Feed::open(self, from, subscribe, |page| (page.events, page.next_sequence)).await
    }
}

impl<T: Send + 'static> Feed<T> {
    /// Waits for the first page, so that "still to come" means from before this returns.
    async fn open<R: Send + 'static, F>(
        client: &Client,
        from: u64,
        subscribe: impl Fn(FeedServiceClient<Line>, u64) -> F + Send + 'static,
        page: fn(R) -> Page<T>,
    ) -> Result<Self, Error>
    where
        F: Future<Output = Result<Response<Streaming<R>>, Status>> + Send + 'static,
    {
        let subscribe: Subscribe<T> = Box::new(move |node, from| {
            subscribe(node, from)
                .map(move |opened| Ok(opened?.into_inner().map_ok(page).boxed()))
                .boxed()
        });
        let mut feed = Self {
            subscribe,
            route: Route::new(&client.nodes),
            timeout: client.timeout,
            pages: None,
            resume_from: from,
            unread: VecDeque::new(),
        };
        feed.read_page().await?;
        Ok(feed)
    }

    /// The next item. It waits through a quiet market for ever, and fails only when no node has
    /// served the feed for the client's timeout. Failing or being cancelled loses nothing.
    pub async fn next(&mut self) -> Result<T, Error> {
        loop {
            match self.unread.pop_front() {
                Some(item) => return Ok(item),
                None => self.read_page().await?,
            }
        }
    }

    /// The same, but all the items that have arrived: at least one.
    pub async fn next_batch(&mut self) -> Result<Vec<T>, Error> {
        while self.unread.is_empty() {
            self.read_page().await?;
        }
        Ok(std::mem::take(&mut self.unread).into())
    }

    /// Only once all that came before has been read.
    async fn read_page(&mut self) -> Result<(), Error> {
        let mut deadline = None;
        loop {
            let patience = Instant::now() + self.route.patience() + HEARTBEAT_ALLOWANCE;
            // The timeout runs from when the feed is known to be down, not while it is quiet.
            if self.pages.is_none() {
                deadline.get_or_insert(Instant::now() + self.timeout);
            }
            let give_up = deadline.map_or(patience, |deadline: Instant| deadline.min(patience));
            let failure = match timeout_at(give_up, self.try_read_page()).await {
                Ok(Ok((items, resume_from))) => {
                    self.unread = items.into();
                    self.resume_from = resume_from;
                    self.route.succeeded();
                    return Ok(());
                }
                Ok(Err(failure)) => failure,
                Err(_) => Failure::silence(),
            };
            self.pages = None;
            if !failure.is_transient() {
                return Err(failure.refusal());
            }
            let again = Instant::now() + self.route.failed(&failure);
            if deadline.is_some_and(|deadline| again >= deadline) {
                return Err(Error::Unavailable { cause: self.route.last_failure() });
            }
            sleep_until(again).await;
        }
    }

    async fn try_read_page(&mut self) -> Result<Page<T>, Failure> {
        let pages = match &mut self.pages {
            Some(pages) => pages,
            None => {
                let node = FeedServiceClient::new(self.route.line());
                let node = node.max_decoding_message_size(RESPONSE_BYTES_MAX);
                let subscribed = (self.subscribe)(node, self.resume_from);
                self.pages.insert(subscribed.await?)
            }
        };
        Ok(pages.next().await.ok_or_else(|| Failure::broken("the feed ended"))??)
    }
}
