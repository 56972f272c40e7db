//! What one credential can do to a cluster within its limits.

use std::future::pending;

use futures_util::{Stream, StreamExt, stream};
use tamarack_proto::limits::{BATCH_COMMANDS_MAX, RESPONSE_BYTES_MAX};
use tamarack_proto::v1::feed_service_client::FeedServiceClient;
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::query_service_client::QueryServiceClient;
use tamarack_proto::v1::trade_request::Kind;
use tokio::net::TcpStream;
use tonic::transport::Channel;

use super::*;

const RESTING: i64 = 200_000;

#[derive(Clone, Copy, Debug)]
pub enum Load {
    /// 16 sessions send full batches as fast as they are taken.
    FullBatches,
    /// 2,000 single calls at once, over and over.
    SingleCalls,
    /// 200 sessions send full batches, and never read.
    UnreadSessions,
    /// Four sessions at a time send a batch of 100,000 empty commands.
    OverlongBatches,
    /// 64 callers ask for a book of 200,000 orders, and give up after 5 ms.
    AbandonedQueries,
    /// The same, but they wait.
    LongQueries,
    /// One mass cancel of those orders.
    MassCancel,
    /// 1,000 feeds follow the market while a session trades.
    Feeds,
    /// 5,000 connections that say nothing.
    IdleConnections,
}

impl Load {
    /// Each, with how many of it run at once.
    pub const ALL: [(Self, usize); 9] = [
        (Self::FullBatches, 16),
        (Self::SingleCalls, 2_000),
        (Self::UnreadSessions, 200),
        (Self::OverlongBatches, 4),
        (Self::AbandonedQueries, 64),
        (Self::LongQueries, 64),
        (Self::MassCancel, 1),
        (Self::Feeds, 1_001),
        (Self::IdleConnections, 5_000),
    ];

    pub async fn prepare(self, hog: &Caller) -> Result<()> {
        if let Self::AbandonedQueries | Self::LongQueries | Self::MassCancel = self {
            let session = hog.client()?.session("resting").await?;
            for number in 1..RESTING {
                drop(session.send(hog.bid(number, "BIG", 900 + number % 100)).await);
            }
            session.execute(hog.bid(0, "BIG", 900)).await?;
        }
        Ok(())
    }

    /// Most go on until they are dropped.
    pub async fn run(self, count: usize, hog: &Caller) -> Result<()> {
        let channel = &hog.connect()?;
        try_join_all((0..count).map(|number| self.one_of(number, hog, channel))).await.map(drop)
    }

    async fn one_of(self, number: usize, hog: &Caller, channel: &Channel) -> Result<()> {
        let mut entry = OrderEntryServiceClient::new(channel.clone());
        let name = number.to_string();
        match self {
            Self::FullBatches => trade(hog, &name, 4 * BATCH_COMMANDS_MAX).await?,
            Self::Feeds if number == 0 => trade(hog, &name, 2).await?,
            Self::SingleCalls => {
                for (round, command) in hog.churn(&name, "BIG", 2).into_iter().cycle().enumerate() {
                    let (request_id, command) = (format!("{name}/{round}"), Some(command));
                    entry.submit(hog.request(SubmitRequest { request_id, command })).await.ok();
                }
            }
            Self::UnreadSessions => {
                let commands = hog.churn(&name, "BIG", BATCH_COMMANDS_MAX);
                let firsts = stream::iter((1..u64::MAX).step_by(BATCH_COMMANDS_MAX));
                let batches = firsts.map(move |first| (first, commands.clone()));
                let _unread = entry.trade(hog.request(session(name, batches))).await;
                pending().await
            }
            Self::OverlongBatches => loop {
                let overlong = stream::iter([(1, vec![Command::default(); 100_000])]);
                let answers = entry.trade(hog.request(session(name.clone(), overlong))).await?;
                answers.into_inner().take(2).count().await;
            },
            Self::AbandonedQueries | Self::LongQueries => loop {
                let patience = if let Self::LongQueries = self { 60_000 } else { 5 };
                let book =
                    GetBookRequest { symbol: "BIG".into(), local: true, ..Default::default() };
                let node = QueryServiceClient::new(channel.clone());
                let mut node = node.max_decoding_message_size(RESPONSE_BYTES_MAX);
                _ = timeout(Duration::from_millis(patience), node.get_book(hog.request(book)))
                    .await;
            },
            Self::MassCancel => _ = hog.client()?.submit(MassCancel::default()).await?,
            Self::Feeds => {
                let mut node = FeedServiceClient::new(channel.clone());
                let feed = node.stream_market_data(hog.request(StreamMarketDataRequest::default()));
                feed.await?.into_inner().count().await;
            }
            Self::IdleConnections => {
                let _idle = TcpStream::connect(&hog.leader).await?;
                pending().await
            }
        }
        Ok(())
    }
}

/// Sends so many commands at a time with the client library, for ever.
async fn trade(hog: &Caller, name: &str, at_a_time: usize) -> Result<()> {
    let (session, commands) =
        (hog.client()?.session(name).await?, hog.churn(name, "BIG", at_a_time));
    loop {
        let mut last = None;
        for command in &commands {
            last = Some(session.send(command.clone()).await);
        }
        last.ok_or("nothing was sent")?.await?;
    }
}

/// The requests of a session that acknowledges nothing and never closes its end.
fn session(
    name: String,
    batches: impl Stream<Item = (u64, Vec<Command>)>,
) -> impl Stream<Item = TradeRequest> {
    let open = Kind::Open(OpenSession { name, instance: 1, ..Default::default() });
    let batch = |(first_sequence, commands)| Batch { first_sequence, commands, acknowledged: 0 };
    let kinds = stream::iter([open]).chain(batches.map(batch).map(Kind::Batch));
    kinds.map(|kind| TradeRequest { kind: Some(kind) }).chain(stream::pending())
}
