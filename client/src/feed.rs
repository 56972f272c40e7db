//! Feeds that resume: every item once, in order, whichever nodes come and go.

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use tamarack_proto::limits::RESPONSE_BYTES_MAX;
use tamarack_proto::v1::feed_service_client::FeedServiceClient;
use tamarack_proto::v1::{self, BookView, Event, MarketUpdate, Report};
use tokio::time::{Instant, sleep_until, timeout_at};
use tonic::Status;

use crate::client::Client;
use crate::error::{Error, Failure, Result};
use crate::routing::Route;
use crate::transport::Connection;

/// A node sends a heartbeat each second, so it gets that much more than the usual patience.
const HEARTBEAT_ALLOWANCE: Duration = Duration::from_millis(1_500);

/// Some items, and the sequence to resume from.
type Page<T> = (Vec<T>, u64);
type Pages<T> = BoxStream<'static, Result<Page<T>, Status>>;
type Node = FeedServiceClient<Connection>;
type Subscribe<T> = Box<dyn Fn(Node, u64) -> BoxFuture<'static, Result<Pages<T>, Status>> + Send>;

/// What sends `$request` to `$method` from any sequence, and reads `$items` from each page.
macro_rules! subscribe {
    ($method:ident($request:ident).$items:ident) => {
        Box::new(move |mut node, from_sequence| {
            let mut request = Clone::clone(&$request);
            request.from_sequence = from_sequence;
            Box::pin(async move {
                let pages = node.$method(request).await?.into_inner();
                Ok(pages.map_ok(|page| (page.$items, page.next_sequence)).boxed())
            })
        })
    };
}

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
    pub async fn reports(&self, broker: &str, from: u64) -> Result<Feed<Report>> {
        let request = v1::StreamReportsRequest { broker: broker.to_owned(), from_sequence: from };
        Feed::open(self, from, subscribe!(stream_reports(request).reports)).await
    }

    /// Public market data from sequence `from`, for `symbols` or, if there are none, for all.
    pub async fn market_data(&self, symbols: &[&str], from: u64) -> Result<Feed<MarketUpdate>> {
        self.market_data_by(BookView::Orders, symbols, from).await
    }

    /// The same, with the book's changes by order or by price level.
    pub async fn market_data_by(
        &self,
        view: BookView,
        symbols: &[&str],
        from: u64,
    ) -> Result<Feed<MarketUpdate>> {
        let (symbols, view) = (symbols.iter().map(|&it| it.to_owned()).collect(), view.into());
        let request = v1::StreamMarketDataRequest { symbols, from_sequence: from, view };
        Feed::open(self, from, subscribe!(stream_market_data(request).updates)).await
    }

    /// Every event from sequence `from`, hidden ones included: the regulator's feed.
    pub async fn events(&self, from: u64) -> Result<Feed<Event>> {
        let request = v1::StreamEventsRequest { from_sequence: from };
        Feed::open(self, from, subscribe!(stream_events(request).events)).await
    }
}

impl<T: Send + 'static> Feed<T> {
    /// Waits for the first page, so that "still to come" means from before this returns.
    async fn open(client: &Client, from: u64, subscribe: Subscribe<T>) -> Result<Self> {
        let (route, timeout, unread) = (Route::new(&client.nodes), client.timeout, VecDeque::new());
        let mut feed = Self { subscribe, route, timeout, pages: None, resume_from: from, unread };
        feed.read_page().await?;
        Ok(feed)
    }

    /// The next item. It waits through a quiet market for ever, and fails only when no node has
    /// served the feed for the client's timeout. Failing or being cancelled loses nothing.
    pub async fn next(&mut self) -> Result<T> {
        loop {
            match self.unread.pop_front() {
                Some(item) => return Ok(item),
                None => self.read_page().await?,
            }
        }
    }

    /// The same, but all the items that have arrived: at least one.
    pub async fn next_batch(&mut self) -> Result<Vec<T>> {
        while self.unread.is_empty() {
            self.read_page().await?;
        }
        Ok(std::mem::take(&mut self.unread).into())
    }

    /// Only once all that came before has been read.
    async fn read_page(&mut self) -> Result<()> {
        let mut deadline = None;
        loop {
            let patience = Instant::now() + self.route.patience + HEARTBEAT_ALLOWANCE;
            // The timeout runs from when the feed is known to be down, not while it is quiet.
            if self.pages.is_none() {
                deadline.get_or_insert(Instant::now() + self.timeout);
            }
            let give_up = deadline.map_or(patience, |deadline: Instant| deadline.min(patience));
            let failure = match timeout_at(give_up, self.try_read_page()).await {
                Ok(Ok((items, resume_from))) => {
                    (self.unread, self.resume_from) = (items.into(), resume_from);
                    self.route.succeeded();
                    return Ok(());
                }
                Ok(Err(failure)) => failure,
                Err(_) => Failure::silence(),
            };
            // Sequences are the same on every node, so the next one goes on from `resume_from`.
            self.pages = None;
            if !failure.is_transient() {
                return Err(failure.refusal());
            }
            let again = Instant::now() + self.route.failed(&failure);
            if deadline.is_some_and(|deadline| again >= deadline) {
                return Err(Error::Unavailable { cause: self.route.last_failure.clone() });
            }
            sleep_until(again).await;
        }
    }

    async fn try_read_page(&mut self) -> Result<Page<T>, Failure> {
        let pages = match &mut self.pages {
            Some(pages) => pages,
            None => {
                let node = Node::new(self.route.connection())
                    .max_decoding_message_size(RESPONSE_BYTES_MAX);
                let subscribed = (self.subscribe)(node, self.resume_from);
                self.pages.insert(subscribed.await?)
            }
        };
        Ok(pages.next().await.ok_or_else(|| Failure::broken("the feed ended"))??)
    }
}
