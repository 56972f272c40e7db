//! Questions about the market as it is now. None keeps matching waiting for long: a long answer is
//! worked out from frozen state, on another thread.

use std::io;
use std::sync::Arc;

use tamarack_codec::decode;
use tamarack_engine::Symbol;
use tamarack_machine::{ListAnswer, ListQuery, Market};
use tamarack_proto::v1::query_service_server::SERVICE_NAME;
use tamarack_proto::v1::{
    GetBookRequest, GetOrderRequest, GetOrderResponse, GetStatisticsRequest, GetStatisticsResponse,
    ListOrdersRequest, ListSymbolsRequest,
};
use tonic::body::Body;
use tonic::codegen::http;
use tonic::{Request, Response, Status};

use super::encoded::{Encoded, Methods, unary};
use super::pages::Page;
use super::{Answer, Api, broker_field, errors, optional_symbol, view_field};
use crate::access::{Caller, Claim, roles};
use crate::host;

#[derive(Clone)]
pub(super) struct Queries(pub Api);

impl Methods for Queries {
    const SERVICE: &str = SERVICE_NAME;

    async fn call(self, method: &str, call: http::Request<Body>) -> Option<http::Response<Body>> {
        Some(match method {
            "ListOrders" => unary(self.0, Api::list_orders, call).await,
            "GetOrder" => unary(self.0, Api::get_order, call).await,
            "GetBook" => unary(self.0, Api::get_book, call).await,
            "GetStatistics" => unary(self.0, Api::get_statistics, call).await,
            "ListSymbols" => unary(self.0, Api::list_symbols, call).await,
            _ => return None,
        })
    }
}

impl Api {
    async fn list_orders(self, request: Request<ListOrdersRequest>) -> Answer<Encoded> {
        let (caller, ListOrdersRequest { broker, symbol, local, page_size, page_token }) =
            self.admit(request, roles::SEE_ORDERS).await?;
        let query = ListQuery::Orders(broker_field(&caller, broker)?, optional_symbol(&symbol)?);
        self.list(&caller, local, query, Page { size: page_size, token: page_token }).await
    }

    async fn get_order(self, request: Request<GetOrderRequest>) -> Answer<GetOrderResponse> {
        let (caller, request) = self.admit(request, roles::SEE_ORDERS).await?;
        let broker = broker_field(&caller, request.broker)?;
        let id = decode::client_order_id(&request.client_order_id).map_err(errors::field)?;
        match self.ask(&caller, request.local, move |market| market.order(broker, id)).await? {
            None => Err(errors::not_found(format!("broker {broker} has no open order {id}"))),
            order => Ok(Response::new(GetOrderResponse { order })),
        }
    }

    async fn get_book(self, request: Request<GetBookRequest>) -> Answer<Encoded> {
        let (caller, GetBookRequest { symbol, view, local, page_size, page_token }) =
            self.admit(request, roles::SEE_MARKET).await?;
        let query =
            ListQuery::Book(decode::symbol(&symbol).map_err(errors::field)?, view_field(view)?);
        self.list(&caller, local, query, Page { size: page_size, token: page_token }).await
    }

    async fn get_statistics(
        self,
        request: Request<GetStatisticsRequest>,
    ) -> Answer<GetStatisticsResponse> {
        let (caller, request) = self.admit(request, roles::SEE_MARKET).await?;
        let symbol = decode::symbol(&request.symbol).map_err(errors::field)?;
        match self.ask(&caller, request.local, move |market| market.statistics(symbol)).await? {
            None => Err(unlisted(symbol)),
            statistics => Ok(Response::new(GetStatisticsResponse { statistics })),
        }
    }

    async fn list_symbols(self, request: Request<ListSymbolsRequest>) -> Answer<Encoded> {
        let (caller, ListSymbolsRequest { local, page_size, page_token }) =
            self.admit(request, roles::SEE_MARKET).await?;
        self.list(&caller, local, ListQuery::Symbols, Page { size: page_size, token: page_token })
            .await
    }

    /// Answers a quick question: unless `local`, from a market that has all that was acknowledged.
    pub(super) async fn ask<T: Send + 'static>(
        &self,
        caller: &Caller,
        local: bool,
        question: impl FnOnce(&mut Market) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let _place = self.begin_query(caller, local).await?;
        self.look(question).await
    }

    /// The same for a question whose answer may be long.
    pub(super) async fn list(
        &self,
        caller: &Caller,
        local: bool,
        query: ListQuery,
        page: Page,
    ) -> Answer<Encoded> {
        caller.quotas(&self.context).answer_bytes.check()?;
        let page = if page.token.is_empty() {
            let _place = self.begin_query(caller, local).await?;
            let quick =
                self.look(move |market| market.is_quick(query).then(|| market.capture(query)));
            let answer = match quick.await? {
                Some(captured) => captured.map_err(unlisted)?.answer().map_err(io::Error::other)?,
                None => self.list_at_length(caller, query).await?,
            };
            self.pages.first(caller.name(), query, answer, page.size)?
        } else {
            self.pages.later(caller.name(), query, &page)?
        };
        Ok(Response::new(Encoded(page.into())))
    }

    /// One long answer is made at a time, which leaves cores for matching and bounds the memory.
    /// Callers take turns, and a query that is abandoned while it waits costs nothing.
    async fn list_at_length(
        &self,
        caller: &Caller,
        query: ListQuery,
    ) -> Result<ListAnswer, Status> {
        let quotas = caller.quotas(&self.context);
        let _own_turn = quotas.long_query.lock().await;
        quotas.answer_bytes.check()?;
        let turn = Arc::clone(&self.long_query).lock_owned().await;
        let captured = self.look(move |market| market.capture(query)).await?.map_err(unlisted)?;
        // The turn goes with the work, which carries on even if its caller gives up.
        let answer = host::blocking(move || {
            let _turn = turn;
            captured.answer().map_err(io::Error::other)
        });
        Ok(answer.await?)
    }

    async fn begin_query(&self, caller: &Caller, local: bool) -> Result<Claim, Status> {
        let place = caller.quotas(&self.context).queries.claim(1)?;
        if !local {
            self.context.catch_up().await?;
        }
        if self.context.is_disputed() { Err(errors::not_ready()) } else { Ok(place) }
    }

    async fn look<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Market) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let answer = self.context.replica.read(|machine| machine.market_mut().map(question));
        answer.await?.ok_or_else(errors::not_ready)
    }
}

fn unlisted(symbol: Symbol) -> Status {
    errors::not_found(format!("the symbol {symbol} is not listed"))
}
