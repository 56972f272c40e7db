//! The feeds' service.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};
use tamarack_codec::decode;
use tamarack_proto::v1::feed_service_server::FeedService;
use tamarack_proto::v1::{
    StreamEventsRequest, StreamEventsResponse, StreamMarketDataRequest, StreamMarketDataResponse,
    StreamReportsRequest, StreamReportsResponse,
};
use tonic::{Request, Response};

use super::{Answer, Api, Responses, broker_field, errors, view_field};
use crate::access::{Caller, roles};
use crate::feeds::{self, Events, Feed, MarketData, Page, Reports};

const SYMBOLS_MAX: usize = 1_000;

impl Api {
    async fn stream<F: Feed, T: 'static>(
        &self,
        caller: Caller,
        feed: F,
        from: u64,
        respond: fn(Page<F::Item>) -> T,
    ) -> Answer<Responses<T>> {
        let place = self.streams.take(&caller)?;
        let pages = feeds::subscribe(Arc::clone(&self.context), caller, place, feed, from).await?;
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
        let (caller, request) = self.admit(request, roles::SEE_ORDERS).await?;
        let feed = Reports(broker_field(&caller, request.broker)?);
        self.stream(caller, feed, request.from_sequence, |Page { items, next_sequence }| {
            StreamReportsResponse { reports: items, next_sequence }
        })
        .await
    }

    async fn stream_market_data(
        &self,
        request: Request<StreamMarketDataRequest>,
    ) -> Answer<Self::StreamMarketDataStream> {
        let (caller, request) = self.admit(request, roles::SEE_MARKET).await?;
        if request.symbols.len() > SYMBOLS_MAX {
            let problem = format!("name at most {SYMBOLS_MAX}, or none for all");
            return Err(errors::malformed("symbols", &problem, None));
        }
        for symbol in &request.symbols {
            decode::symbol(symbol)
                .map_err(|error| errors::malformed("symbols", &error.problem, None))?;
        }
        let feed = MarketData {
            symbols: request.symbols.into_iter().collect(),
            view: view_field(request.view)?,
        };
        self.stream(caller, feed, request.from_sequence, |Page { items, next_sequence }| {
            StreamMarketDataResponse { updates: items, next_sequence }
        })
        .await
    }

    async fn stream_events(
        &self,
        request: Request<StreamEventsRequest>,
    ) -> Answer<Self::StreamEventsStream> {
        let (caller, request) = self.admit(request, roles::SEE_HIDDEN).await?;
        self.stream(caller, Events, request.from_sequence, |Page { items, next_sequence }| {
            StreamEventsResponse { events: items, next_sequence }
        })
        .await
    }
}
