//! Answers about the market as it stands, each showing no more than its asker may see.

use std::ops::Range;

use prost::Message;
use tamarack_codec::wire::{self, fields, to_vec};
use tamarack_codec::{encode, feeds};
use tamarack_engine::snapshot::{RestoreError, Scope};
use tamarack_engine::{Broker, ClientOrderId, Engine, Side, Symbol};
use tamarack_proto::v1::{self, BookView, InspectResponse};

use crate::Market;

/// A list with no more items than this is read from the live market, in about 0.1 ms.
const QUICK_ITEMS_MAX: usize = 1_000;

/// A query whose answer has a list of any length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListQuery {
    /// For a broker: its open orders, in one symbol or in all. It gives a `ListOrdersResponse`.
    Orders(Broker, Option<Symbol>),
    /// For the public: a symbol's displayed book. It gives a `GetBookResponse`.
    Book(Symbol, BookView),
    /// For the public: every symbol's listing, phase and prices. It gives a `ListSymbolsResponse`.
    Symbols,
    /// For auditors: all of a symbol's open orders. It gives an `InspectResponse`.
    Inspection(Symbol),
}

/// What a query needs of the market at one moment. Another thread can make the answer from it.
pub struct Captured {
    head: Vec<u8>,
    items: Box<dyn FnOnce() -> Result<Items, RestoreError> + Send>,
}

/// Encoded responses that hold one item each. They are made only as they are taken.
type Items = Box<dyn Iterator<Item = Vec<u8>> + Send>;

/// An encoded answer. Messages that are joined end to end decode as one, with their lists joined,
/// so a page is its head and any run of its items.
pub struct ListAnswer {
    head: Vec<u8>,
    items: Vec<u8>,
    /// Where each item starts, and where the last ends.
    bounds: Vec<usize>,
}

impl Market {
    /// For auditors and operators: the clock and the rules, with a symbol's state and, if asked,
    /// all its open orders.
    pub fn inspect(&self, symbol: Option<Symbol>, orders: bool) -> InspectResponse {
        let book = symbol.filter(|_| orders).and_then(|symbol| self.engine.book(symbol));
        InspectResponse {
            time_ns: self.settings.time_ns,
            clock: self.settings.clock,
            event_sequence: self.numbering.events,
            rules: Some(encode::rules(self.engine.rules())),
            calendar: self.settings.calendar.clone(),
            statistics: symbol.and_then(|symbol| self.statistics(symbol)),
            orders: book.iter().flatten().map(encode::open_order).collect(),
        }
    }

    /// For a broker: one of its open orders.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<v1::OpenOrder> {
        v1::OpenOrder::decode(&feeds::own_order(&self.engine.order(broker, client_id)?)[..]).ok()
    }

    /// For the public: a symbol's listing, phase and prices.
    pub fn statistics(&self, symbol: Symbol) -> Option<v1::Statistics> {
        self.engine.statistics(symbol).as_ref().map(encode::statistics)
    }

    /// Whether the answer is short. If not, capturing it shares the orders' memory pages.
    pub fn is_quick(&self, query: ListQuery) -> bool {
        match query.scope() {
            Some(scope) => self.engine.is_within(scope, QUICK_ITEMS_MAX),
            None => self.engine.symbols().len() <= QUICK_ITEMS_MAX,
        }
    }

    /// Takes what `query` needs, at a cost that does not grow with the number of orders. The error is a
    /// symbol whose book it asks for, and which is not listed.
    pub fn capture(&mut self, query: ListQuery) -> Result<Captured, Symbol> {
        let next_sequence = self.numbering.public + 1;
        let head = match query {
            ListQuery::Orders(broker, _) => {
                to_vec(wire::ListOrdersResponse::next_sequence(self.report_sequence(broker) + 1))
            }
            ListQuery::Book(symbol, _) => {
                let statistics = Some(self.statistics(symbol).ok_or(symbol)?);
                v1::GetBookResponse { statistics, next_sequence, ..Default::default() }
                    .encode_to_vec()
            }
            ListQuery::Symbols => to_vec(wire::ListSymbolsResponse::next_sequence(next_sequence)),
            ListQuery::Inspection(symbol) => self.inspect(Some(symbol), false).encode_to_vec(),
        };
        // A long list is made on another thread from frozen state, so that matching never waits for it.
        if let Some(scope) = query.scope().filter(|_| !self.is_quick(query)) {
            let frozen = self.engine.freeze();
            let items = Box::new(move || Ok(query.read(&frozen.excerpt(scope)?)));
            return Ok(Captured { head, items });
        }
        let items = query.read(&self.engine);
        Ok(Captured { head, items: Box::new(|| Ok(items)) })
    }
}

impl ListQuery {
    fn scope(self) -> Option<Scope> {
        Some(match self {
            Self::Orders(broker, symbol) => Scope::Broker(broker, symbol),
            Self::Book(symbol, BookView::Levels) => Scope::Depth(symbol),
            Self::Book(symbol, _) => Scope::Displayed(symbol),
            Self::Inspection(symbol) => Scope::Book(symbol),
            Self::Symbols => return None,
        })
    }

    fn read(self, engine: &Engine) -> Items {
        fn each<T: Send + 'static>(items: Vec<T>, write: fn(&T) -> Vec<u8>) -> Items {
            Box::new(items.into_iter().map(move |item| write(&item)))
        }
        match self {
            Self::Orders(broker, symbol) => {
                let mut orders = engine.orders_of(broker);
                orders.retain(|open| symbol.is_none_or(|symbol| symbol == open.order.symbol));
                each(orders, |it| {
                    to_vec(wire::ListOrdersResponse::orders(wire::OpenOrder(&feeds::own_order(it))))
                })
            }
            Self::Book(symbol, BookView::Levels) => {
                let levels = [Side::Buy, Side::Sell].into_iter().flat_map(|side| {
                    let level = move |(price, quantity)| fields::PriceLevel {
                        symbol,
                        side,
                        price,
                        quantity,
                    };
                    engine.depth(symbol, side).map(level)
                });
                each(levels.collect(), |it| to_vec(wire::GetBookResponse::levels(it)))
            }
            Self::Book(symbol, _) => each(engine.displayed(symbol).unwrap_or_default(), |it| {
                to_vec(wire::GetBookResponse::orders(wire::Displayed(&feeds::public_order(it))))
            }),
            Self::Symbols => {
                let symbols = engine.symbols().into_iter().filter_map(|it| engine.statistics(it));
                each(symbols.collect(), |it| to_vec(wire::ListSymbolsResponse::symbols(it)))
            }
            Self::Inspection(symbol) => each(engine.book(symbol).unwrap_or_default(), |it| {
                to_vec(wire::InspectResponse::orders(it))
            }),
        }
    }
}

impl Captured {
    /// The answer, which takes as long as its list is. It fails only where a snapshot would not open.
    pub fn answer(self) -> Result<ListAnswer, RestoreError> {
        let mut answer = ListAnswer { head: self.head, items: Vec::new(), bounds: vec![0] };
        for item in (self.items)()? {
            answer.items.extend_from_slice(&item);
            answer.bounds.push(answer.items.len());
        }
        Ok(answer)
    }
}

impl ListAnswer {
    /// How many items its list has.
    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        self.head.len() + self.items.len() + size_of_val(&self.bounds[..])
    }

    /// The encoded response with those of its items that are in `range`.
    pub fn page(&self, range: Range<usize>) -> Vec<u8> {
        let [start, end] = [range.start, range.end].map(|at| self.bounds[at.min(self.count())]);
        [&self.head, &self.items[start.min(end)..end]].concat()
    }
}
