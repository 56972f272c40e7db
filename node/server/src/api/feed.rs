//! The feeds' service.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};
use tamarack_codec::decode;
use tamarack_proto::v1::feed_service_server::SERVICE_NAME;
use tamarack_proto::v1::{StreamEventsRequest, StreamMarketDataRequest, StreamReportsRequest};
use tonic::body::Body;
use tonic::codegen::http;
use tonic::{Request, Response};
use tower::service_fn;

use super::encoded::{Encoded, Methods, grpc};
use super::{Answer, Api, Responses, broker_field, errors, view_field};
use crate::access::{Caller, roles};
use crate::feeds::{self, Feed};

const SYMBOLS_MAX: usize = 1_000;

type Pages = Answer<Responses<Encoded>>;

#[derive(Clone)]
pub(super) struct Feeds(pub Api);

impl Methods for Feeds {
    const SERVICE: &str = SERVICE_NAME;

    async fn call(self, method: &str, call: http::Request<Body>) -> Option<http::Response<Body>> {
        macro_rules! stream {
            ($method:ident) => {
                grpc()
                    .server_streaming(service_fn(|request| self.0.clone().$method(request)), call)
                    .await
            };
        }
        Some(match method {
            "StreamReports" => stream!(stream_reports),
            "StreamMarketData" => stream!(stream_market_data),
            "StreamEvents" => stream!(stream_events),
            _ => return None,
        })
    }
}

impl Api {
    async fn stream_reports(self, request: Request<StreamReportsRequest>) -> Pages {
        let (caller, request) = self.admit(request, roles::SEE_ORDERS).await?;
        let feed = Feed::reports(broker_field(&caller, request.broker)?);
        self.stream(caller, feed, request.from_sequence).await
    }

    async fn stream_market_data(self, request: Request<StreamMarketDataRequest>) -> Pages {
        let (caller, request) = self.admit(request, roles::SEE_MARKET).await?;
        if request.symbols.len() > SYMBOLS_MAX {
            let problem = format!("name at most {SYMBOLS_MAX}, or none for all");
            return Err(errors::malformed("symbols", &problem, None));
        }
        let symbols = request.symbols.iter().map(|symbol| decode::symbol(symbol));
        let symbols = symbols
            .collect::<Result<Vec<_>, _>>()
            .map_err(|error| errors::malformed("symbols", &error.problem, None))?;
        let feed = Feed::market_data(view_field(request.view)?, &symbols);
        self.stream(caller, feed, request.from_sequence).await
    }

    async fn stream_events(self, request: Request<StreamEventsRequest>) -> Pages {
        let (caller, request) = self.admit(request, roles::SEE_HIDDEN).await?;
        self.stream(caller, Feed::Events, request.from_sequence).await
    }

    async fn stream(&self, caller: Caller, feed: Feed, from: u64) -> Pages {
        let pages = feeds::subscribe(Arc::clone(&self.context), caller, feed, from).await?;
        Ok(Response::new(pages.map_ok(Encoded).boxed()))
    }
}
