//! Questions about the market as it is now.

use tamarack_codec::decode;
use tamarack_engine::Symbol;
use tamarack_machine::Market;
use tamarack_proto::v1::query_service_server::QueryService;
use tamarack_proto::v1::{
    GetBookRequest, GetBookResponse, GetOrderRequest, GetOrderResponse, GetStatisticsRequest,
    GetStatisticsResponse, ListOrdersRequest, ListOrdersResponse, ListSymbolsRequest,
    ListSymbolsResponse,
};
use tonic::{Request, Response, Status};

use super::{Answer, Api, broker_field, errors, optional_symbol, view_field};
use crate::access::{Caller, roles};

impl Api {
    /// Answers from the market: unless `local`, once it reflects all that has been acknowledged.
    pub(super) async fn ask<T: Send + 'static>(
        &self,
        caller: &Caller,
        local: bool,
        question: impl FnOnce(&Market) -> Result<T, Status> + Send + 'static,
    ) -> Answer<T> {
        let _place = caller.quotas(&self.context).queries.claim(1)?;
        if !local {
            self.context.catch_up().await?;
        }
        if self.context.is_disputed() {
            return Err(errors::not_ready());
        }
        let answer = self.context.replica.read(|machine| machine.market().map(question)).await?;
        answer.ok_or_else(errors::not_ready)?.map(Response::new)
    }
}

fn unlisted(symbol: Symbol) -> Status {
    errors::not_found(format!("the symbol {symbol} is not listed"))
}

#[tonic::async_trait]
impl QueryService for Api {
    async fn list_orders(&self, request: Request<ListOrdersRequest>) -> Answer<ListOrdersResponse> {
        let (caller, request) = self.admit(request, roles::SEE_ORDERS).await?;
        let (broker, symbol) =
            (broker_field(&caller, request.broker)?, optional_symbol(&request.symbol)?);
        self.ask(&caller, request.local, move |market| Ok(market.orders_of(broker, symbol))).await
    }

    async fn get_order(&self, request: Request<GetOrderRequest>) -> Answer<GetOrderResponse> {
        let (caller, request) = self.admit(request, roles::SEE_ORDERS).await?;
        let broker = broker_field(&caller, request.broker)?;
        let id = decode::client_order_id(&request.client_order_id).map_err(errors::field)?;
        self.ask(&caller, request.local, move |market| match market.order(broker, id) {
            None => Err(errors::not_found(format!("broker {broker} has no open order {id}"))),
            order => Ok(GetOrderResponse { order }),
        })
        .await
    }

    async fn get_book(&self, request: Request<GetBookRequest>) -> Answer<GetBookResponse> {
        let (caller, request) = self.admit(request, roles::SEE_MARKET).await?;
        let (symbol, view) =
            (decode::symbol(&request.symbol).map_err(errors::field)?, view_field(request.view)?);
        self.ask(&caller, request.local, move |market| {
            market.book(symbol, view).ok_or_else(|| unlisted(symbol))
        })
        .await
    }

    async fn get_statistics(
        &self,
        request: Request<GetStatisticsRequest>,
    ) -> Answer<GetStatisticsResponse> {
        let (caller, request) = self.admit(request, roles::SEE_MARKET).await?;
        let symbol = decode::symbol(&request.symbol).map_err(errors::field)?;
        self.ask(&caller, request.local, move |market| match market.statistics(symbol) {
            None => Err(unlisted(symbol)),
            statistics => Ok(GetStatisticsResponse { statistics }),
        })
        .await
    }

    async fn list_symbols(
        &self,
        request: Request<ListSymbolsRequest>,
    ) -> Answer<ListSymbolsResponse> {
        let (caller, request) = self.admit(request, roles::SEE_MARKET).await?;
        self.ask(&caller, request.local, |market| Ok(market.symbols())).await
    }
}
