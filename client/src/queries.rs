//! Questions about the market as it is now.

use tamarack_proto::errors::reason;
use tamarack_proto::v1::query_service_client::QueryServiceClient;
use tamarack_proto::v1::*;

use crate::client::{Client, Effect::Reads, rpc};
use crate::{Error, Result};

/// How often a paged answer is begun again, having been lost with its node.
const RESTARTS_MAX: usize = 3;

/// Sends `$request` to `$method` for one page after another, and joins their `$list`s.
macro_rules! all_pages {
    ($client:ident.$method:ident($request:ident { $($field:ident: $value:expr),* }), $($list:ident),+) => {{
        let (local, page_size) = ($client.local_reads, $client.page_size);
        let ask = |page_token| {
            let request = $request { $($field: $value,)* local, page_size, page_token };
            $client.call(Reads, request, rpc!(QueryServiceClient.$method))
        };
        let (mut answer, mut restarts) = (ask(String::new()).await?, 0);
        while !answer.next_page_token.is_empty() {
            let page = ask(std::mem::take(&mut answer.next_page_token)).await;
            // Only the node that froze the answer has its pages, and another would have another moment.
            if is_refused(&page, reason::PAGE_EXPIRED) && restarts < RESTARTS_MAX {
                (answer, restarts) = (ask(String::new()).await?, restarts + 1);
            } else {
                let page = page?;
                $(answer.$list.extend(page.$list);)+
                answer.next_page_token = page.next_page_token;
            }
        }
        Ok(answer)
    }};
}

fn is_refused<T>(answer: &Result<T>, why: &str) -> bool {
    matches!(answer, Err(Error::Refused { reason, .. }) if reason == why)
}

impl Client {
    /// The same client, which fetches orders, books and symbols `size` items at a time, each page
    /// within its own timeout. The joined answer is still of one moment. Zero fetches it whole.
    #[must_use]
    pub fn with_page_size(&self, size: u32) -> Self {
        Self { page_size: size, ..self.clone() }
    }

    /// The same client, whose queries a node answers from what it has, even without a leader.
    /// Otherwise an answer reflects every command acknowledged before the call.
    #[must_use]
    pub fn with_local_reads(&self) -> Self {
        Self { local_reads: true, ..self.clone() }
    }

    /// A broker's open orders in `symbol`, or in all if that is empty, and where to join its
    /// reports. A trader or a drop copy can leave `broker` empty.
    pub async fn orders(&self, broker: &str, symbol: &str) -> Result<ListOrdersResponse> {
        all_pages!(
            self.list_orders(ListOrdersRequest { broker: broker.into(), symbol: symbol.into() }),
            orders
        )
    }

    /// One of a broker's orders, if it is open.
    pub async fn order(&self, broker: &str, id: &str) -> Result<Option<OpenOrder>> {
        let (broker, client_order_id) = (broker.to_owned(), id.to_owned());
        let request = GetOrderRequest { broker, client_order_id, local: self.local_reads };
        let answer = self.call(Reads, request, rpc!(QueryServiceClient.get_order)).await;
        if is_refused(&answer, reason::NOT_FOUND) { Ok(None) } else { Ok(answer?.order) }
    }

    /// A symbol's displayed book, and where to join the market data that follows it.
    pub async fn book(&self, symbol: &str, view: BookView) -> Result<GetBookResponse> {
        all_pages!(
            self.get_book(GetBookRequest { symbol: symbol.into(), view: view.into() }),
            orders,
            levels
        )
    }

    /// A symbol's listing, phase and prices.
    pub async fn statistics(&self, symbol: &str) -> Result<Statistics> {
        let request = GetStatisticsRequest { symbol: symbol.to_owned(), local: self.local_reads };
        let send = rpc!(QueryServiceClient.get_statistics);
        Ok(self.call(Reads, request, send).await?.statistics.unwrap_or_default())
    }

    /// The same for every listed symbol.
    pub async fn symbols(&self) -> Result<ListSymbolsResponse> {
        all_pages!(self.list_symbols(ListSymbolsRequest {}), symbols)
    }
}
