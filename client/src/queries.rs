//! Questions about the market as it is now.

use tamarack_proto::errors::reason;
use tamarack_proto::limits::RESPONSE_BYTES_MAX;
use tamarack_proto::v1::query_service_client::QueryServiceClient;
use tamarack_proto::v1::{
    BookView, GetBookRequest, GetBookResponse, GetOrderRequest, GetStatisticsRequest,
    ListOrdersRequest, ListOrdersResponse, ListSymbolsRequest, ListSymbolsResponse, OpenOrder,
    Statistics,
};

use crate::client::Effect::Reads;
use crate::transport::Line;
use crate::{Client, Error};

fn queries(line: Line) -> QueryServiceClient<Line> {
    QueryServiceClient::new(line).max_decoding_message_size(RESPONSE_BYTES_MAX)
}

impl Client {
    /// The same client, whose queries a node answers from what it has, even without a leader.
    /// Otherwise an answer reflects every command acknowledged before the call.
    #[must_use]
    pub fn with_local_reads(&self) -> Self {
        Self { local_reads: true, ..self.clone() }
    }

    /// A broker's open orders in `symbol`, or in all if that is empty, and where to join its
    /// reports. A trader or a drop copy can leave `broker` empty.
    pub async fn orders(&self, broker: &str, symbol: &str) -> Result<ListOrdersResponse, Error> {
        let (broker, symbol) = (broker.to_owned(), symbol.to_owned());
        let request = ListOrdersRequest { broker, symbol, local: self.local_reads };
        let send = |line, request| async move { queries(line).list_orders(request).await };
        self.call(Reads, request, send).await
    }

    /// One of a broker's orders, if it is open.
    pub async fn order(&self, broker: &str, id: &str) -> Result<Option<OpenOrder>, Error> {
        let (broker, client_order_id) = (broker.to_owned(), id.to_owned());
        let request = GetOrderRequest { broker, client_order_id, local: self.local_reads };
        let send = |line, request| async move { queries(line).get_order(request).await };
        match self.call(Reads, request, send).await {
            Err(Error::Refused { reason, .. }) if reason == reason::NOT_FOUND => Ok(None),
            answer => Ok(answer?.order),
        }
    }

    /// A symbol's displayed book, and where to join the market data that follows it.
    pub async fn book(&self, symbol: &str, view: BookView) -> Result<GetBookResponse, Error> {
        let (symbol, view) = (symbol.to_owned(), view.into());
        let request = GetBookRequest { symbol, view, local: self.local_reads };
        let send = |line, request| async move { queries(line).get_book(request).await };
        self.call(Reads, request, send).await
    }

    /// A symbol's listing, phase and prices.
    pub async fn statistics(&self, symbol: &str) -> Result<Statistics, Error> {
        let request = GetStatisticsRequest { symbol: symbol.to_owned(), local: self.local_reads };
        let send = |line, request| async move { queries(line).get_statistics(request).await };
        Ok(self.call(Reads, request, send).await?.statistics.unwrap_or_default())
    }

    /// The same for every listed symbol.
    pub async fn symbols(&self) -> Result<ListSymbolsResponse, Error> {
        let send = |line, request| async move { queries(line).list_symbols(request).await };
        self.call(Reads, ListSymbolsRequest { local: self.local_reads }, send).await
    }
}
