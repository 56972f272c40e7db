//! Queries: questions about the market as it is now. None keeps matching waiting for long, since a
//! long answer is worked out from frozen state, on another thread.

mod pages;

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use tamarack_codec::decode;
use tamarack_engine::{Price, Quantity, Side, Statistics, Symbol};
use tamarack_machine::{ListAnswer, ListQuery, Market};
use tamarack_proto::v1;

use self::pages::{Page, Pages};
use super::{Caller, Claim, Error, Result, book_view, optional_symbol, roles};
use crate::health::Health;
use crate::host;
use crate::replica::Replica;

/// Answers that can be long are given as encoded responses.
pub(crate) struct Queries {
    replica: Arc<Replica>,
    health: Arc<Health>,
    pages: Pages,
    /// Held while a long answer is worked out.
    long_query: Arc<tokio::sync::Mutex<()>>,
}

/// What the public sees of a symbol.
pub(crate) struct PublicBook {
    pub statistics: Statistics,
    /// The best bids, then the best offers.
    pub levels: [Vec<(Price, Quantity)>; 2],
}

impl Queries {
    pub fn new(replica: Arc<Replica>, health: Arc<Health>) -> Self {
        Self { replica, health, pages: Pages::default(), long_query: Arc::default() }
    }

    pub async fn list_orders(
        &self,
        caller: Caller,
        request: v1::ListOrdersRequest,
    ) -> Result<Bytes> {
        let query =
            ListQuery::Orders(caller.viewing(&request.broker)?, optional_symbol(&request.symbol)?);
        self.list(&caller, request.local, query, Page(request.page_size, request.page_token)).await
    }

    pub async fn get_order(
        &self,
        caller: Caller,
        request: v1::GetOrderRequest,
    ) -> Result<v1::GetOrderResponse> {
        let broker = caller.viewing(&request.broker)?;
        let id = decode::client_order_id(&request.client_order_id)?;
        match self.ask(&caller, request.local, move |market| market.order(broker, id)).await? {
            None => Err(Error::NotFound(format!("broker {broker} has no open order {id}"))),
            order => Ok(v1::GetOrderResponse { order }),
        }
    }

    pub async fn get_book(&self, caller: Caller, request: v1::GetBookRequest) -> Result<Bytes> {
        caller.require(roles::SEE_MARKET)?;
        let query = ListQuery::Book(decode::symbol(&request.symbol)?, book_view(request.view)?);
        self.list(&caller, request.local, query, Page(request.page_size, request.page_token)).await
    }

    pub async fn get_statistics(
        &self,
        caller: Caller,
        request: v1::GetStatisticsRequest,
    ) -> Result<v1::GetStatisticsResponse> {
        caller.require(roles::SEE_MARKET)?;
        let symbol = decode::symbol(&request.symbol)?;
        match self.ask(&caller, request.local, move |market| market.statistics(symbol)).await? {
            None => Err(unlisted(symbol)),
            statistics => Ok(v1::GetStatisticsResponse { statistics }),
        }
    }

    pub async fn list_symbols(
        &self,
        caller: Caller,
        request: v1::ListSymbolsRequest,
    ) -> Result<Bytes> {
        caller.require(roles::SEE_MARKET)?;
        let page = Page(request.page_size, request.page_token);
        self.list(&caller, request.local, ListQuery::Symbols, page).await
    }

    pub async fn inspect(&self, caller: Caller, request: v1::InspectRequest) -> Result<Bytes> {
        caller.require(roles::SEE_CLUSTER)?;
        if request.orders {
            caller.require_to(roles::SEE_HIDDEN, "see hidden orders")?;
        }
        let symbol = optional_symbol(&request.symbol)?;
        if let Some(symbol) = symbol.filter(|_| request.orders) {
            return self.list(&caller, false, ListQuery::Inspection(symbol), Page::default()).await;
        }
        let market = self.ask(&caller, false, move |market| market.inspect(symbol, false));
        Ok(market.await?.encode_to_vec().into())
    }

    pub async fn list_participants(&self, caller: Caller) -> Result<v1::ListParticipantsResponse> {
        caller.require(roles::SEE_CLUSTER)?;
        let listed = |market: &mut Market| v1::ListParticipantsResponse {
            // Without the hashes of their tokens.
            credentials: market.credentials().filter_map(|it| it.credential.clone()).collect(),
            limits: market.limits().cloned().collect(),
        };
        self.ask(&caller, false, listed).await
    }

    /// The listed symbols, oldest first. This and the next are public data, which a display reads
    /// once for all its viewers.
    pub async fn public_symbols(&self) -> io::Result<Vec<Symbol>> {
        let symbols = self.replica.read(|machine| Some(machine.market()?.engine().symbols()));
        Ok(symbols.await?.unwrap_or_default())
    }

    /// The books of those symbols that are listed, at one moment, each to the depth that is given.
    pub async fn public_books(
        &self,
        depths: BTreeMap<Symbol, usize>,
    ) -> io::Result<BTreeMap<Symbol, PublicBook>> {
        // Matching waits for this, so it only copies numbers.
        let books = self.replica.read(move |machine| {
            let engine = machine.market()?.engine();
            let book = |(symbol, depth)| {
                let best = |side| engine.depth(symbol, side).take(depth).collect();
                let (statistics, levels) =
                    (engine.statistics(symbol)?, [Side::Buy, Side::Sell].map(best));
                Some((symbol, PublicBook { statistics, levels }))
            };
            Some(depths.into_iter().filter_map(book).collect())
        });
        Ok(books.await?.unwrap_or_default())
    }

    /// Answers a quick question: unless `local`, from a market that has all that was acknowledged.
    async fn ask<T: Send + 'static>(
        &self,
        caller: &Caller,
        local: bool,
        question: impl FnOnce(&mut Market) -> T + Send + 'static,
    ) -> Result<T> {
        let _claim = self.begin(caller, local).await?;
        self.read(question).await
    }

    /// The same for a question whose answer may be long.
    async fn list(
        &self,
        caller: &Caller,
        local: bool,
        query: ListQuery,
        Page(size, token): Page,
    ) -> Result<Bytes> {
        caller.quotas.answer_bytes.check()?;
        if !token.is_empty() {
            return self.pages.later(caller.name(), query, &token, size);
        }
        let _claim = self.begin(caller, local).await?;
        let quick = self.read(move |market| market.is_quick(query).then(|| market.capture(query)));
        let answer = match quick.await? {
            Some(captured) => captured.map_err(unlisted)?.answer().map_err(io::Error::other)?,
            None => self.list_at_length(caller, query).await?,
        };
        self.pages.first(caller.name(), query, answer, size)
    }

    /// One long answer is made at a time, which leaves cores for matching and bounds the memory.
    async fn list_at_length(&self, caller: &Caller, query: ListQuery) -> Result<ListAnswer> {
        // Callers take turns, and a query that is abandoned while it waits costs nothing.
        let _own_turn = caller.quotas.long_query.lock().await;
        // Again, since the caller's earlier answers have been made in the meantime.
        caller.quotas.answer_bytes.check()?;
        let turn = Arc::clone(&self.long_query).lock_owned().await;
        let captured = self.read(move |market| market.capture(query)).await?.map_err(unlisted)?;
        Ok(host::blocking(host::holding(turn, || captured.answer().map_err(io::Error::other)))
            .await?)
    }

    async fn begin(&self, caller: &Caller, local: bool) -> Result<Claim> {
        let claim = caller.quotas.queries.claim(1)?;
        let is_current = local || self.health.consensus.catch_up().await;
        if is_current && !self.health.is_disputed() { Ok(claim) } else { Err(Error::NotReady) }
    }

    async fn read<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Market) -> T + Send + 'static,
    ) -> Result<T> {
        self.replica
            .read(|machine| machine.market_mut().map(question))
            .await?
            .ok_or(Error::NotReady)
    }
}

fn unlisted(symbol: Symbol) -> Error {
    Error::NotFound(format!("the symbol {symbol} is not listed"))
}
