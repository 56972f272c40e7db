//! The feeds' service.

use std::sync::Arc;

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use tamarack_codec::decode;
use tamarack_proto::v1::feed_service_server::FeedService;
use tamarack_proto::v1::{
    StreamEventsRequest, StreamEventsResponse, StreamMarketDataRequest, StreamMarketDataResponse,
    StreamReportsRequest, StreamReportsResponse,
};
use tonic::{Request, Response, Status};

use super::{Answer, Api, errors};
use crate::feeds::{self, Events, Feed, MarketData, Page, Reports};

const SYMBOLS_MAX: usize = 1_000;

type Responses<T> = BoxStream<'static, Result<T, Status>>;

impl Api {
    async fn stream<F: Feed, T: 'static>(
        &self,
        feed: F,
        from: u64,
        respond: fn(Page<F::Item>) -> T,
    ) -> Answer<Responses<T>> {
        let pages = feeds::subscribe(Arc::clone(&self.0), feed, from).await?;
        Ok(Response::new(pages.map_ok(respond).boxed()))
    }
}

#[tonic::async_trait]
impl FeedService for Api {
    type StreamReportsStream = Responses<StreamReportsResponse>;
    type StreamMarketDataStream = Responses<StreamMarketDataResponse>;
    type StreamEventsStream = Responses<StreamEventsResponse>;

    async fn stream_reports(
        &self,
        request: Request<StreamReportsRequest>,
    ) -> Answer<Self::StreamReportsStream> {
        let StreamReportsRequest { broker, from_sequence } = request.into_inner();
        let broker =
            decode::broker(&broker).map_err(|e| errors::malformed("broker", &e.problem, None))?;
        self.stream(Reports(broker), from_sequence, |Page { items, next_sequence }| {
            StreamReportsResponse { reports: items, next_sequence }
        })
        .await
    }

    async fn stream_market_data(
        &self,
        request: Request<StreamMarketDataRequest>,
    ) -> Answer<Self::StreamMarketDataStream> {
        let StreamMarketDataRequest { from_sequence, symbols } = request.into_inner();
        if symbols.len() > SYMBOLS_MAX {
            let problem = format!("name at most {SYMBOLS_MAX}, or none for all");
            return Err(errors::malformed("symbols", &problem, None));
        }
        for symbol in &symbols {
            decode::symbol(symbol).map_err(|e| errors::malformed("symbols", &e.problem, None))?;
        }
        let feed = MarketData(symbols.into_iter().collect());
        self.stream(feed, from_sequence, |Page { items, next_sequence }| StreamMarketDataResponse {
            updates: items,
            next_sequence,
        })
        .await
    }

    async fn stream_events(
        &self,
        request: Request<StreamEventsRequest>,
    ) -> Answer<Self::StreamEventsStream> {
        self.stream(Events, request.into_inner().from_sequence, |Page { items, next_sequence }| {
            StreamEventsResponse { events: items, next_sequence }
        })
        .await
    }
}
