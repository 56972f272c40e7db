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

/// How often a paged answer is begun again, having been lost with its node.
const RESTARTS_MAX: usize = 3;

/// An answer that can come in pages.
trait Paged {
    fn next_page_token(&mut self) -> &mut String;
    fn append(&mut self, page: Self);
}

macro_rules! paged {
    ($answer:ty: $($list:ident),+) => {
        impl Paged for $answer {
            fn next_page_token(&mut self) -> &mut String {
                &mut self.next_page_token
            }

            fn append(&mut self, page: Self) {
                $(self.$list.extend(page.$list);)+
                self.next_page_token = page.next_page_token;
            }
        }
    };
}

paged!(ListOrdersResponse: orders);
paged!(GetBookResponse: orders, levels);
paged!(ListSymbolsResponse: symbols);

/// Asks for one page after another, by their tokens, and joins them.
async fn all_pages<A: Paged, F: Future<Output = Result<A, Error>>>(
    ask: impl Fn(String) -> F,
) -> Result<A, Error> {
    let (mut answer, mut restarts) = (ask(String::new()).await?, 0);
    while !answer.next_page_token().is_empty() {
        match ask(std::mem::take(answer.next_page_token())).await {
            Err(Error::Refused { reason, .. })
                if reason == reason::PAGE_EXPIRED && restarts < RESTARTS_MAX =>
            {
                (answer, restarts) = (ask(String::new()).await?, restarts + 1);
            }
            page => answer.append(page?),
        }
    }
    Ok(answer)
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
    pub async fn orders(&self, broker: &str, symbol: &str) -> Result<ListOrdersResponse, Error> {
        let (local, page_size) = (self.local_reads, self.page_size);
        let send = |line, request| async move { queries(line).list_orders(request).await };
        all_pages(|page_token| {
            let (broker, symbol) = (broker.to_owned(), symbol.to_owned());
            self.call(
                Reads,
                ListOrdersRequest { broker, symbol, local, page_size, page_token },
                send,
            )
        })
        .await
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
        let (view, local, page_size) = (view.into(), self.local_reads, self.page_size);
        let send = |line, request| async move { queries(line).get_book(request).await };
        all_pages(|page_token| {
            let symbol = symbol.to_owned();
            self.call(Reads, GetBookRequest { symbol, view, local, page_size, page_token }, send)
        })
        .await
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
        let (local, page_size) = (self.local_reads, self.page_size);
        all_pages(|page_token| {
            self.call(Reads, ListSymbolsRequest { local, page_size, page_token }, send)
        })
        .await
    }
}
