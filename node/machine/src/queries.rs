//! Answers about the market as it stands, each showing no more than its asker may see.

use std::collections::BTreeMap;

use tamarack_codec::encode;
use tamarack_engine::{Broker, ClientOrderId, Displayed, OpenOrder, Side, Symbol};
use tamarack_proto::v1::{self, BookView};

use crate::Market;

impl Market {
    /// For auditors and operators: the clock and the rules, with a symbol's state and, if asked,
    /// all its open orders.
    pub fn inspect(&self, symbol: Option<Symbol>, orders: bool) -> v1::InspectResponse {
        let book = symbol.filter(|_| orders).and_then(|symbol| self.engine.book(symbol));
        v1::InspectResponse {
            time_ns: self.settings.time_ns,
            clock: self.settings.clock,
            event_sequence: self.numbering.events,
            rules: Some(encode::rules(self.engine.rules())),
            calendar: self.settings.calendar.clone(),
            statistics: symbol.and_then(|symbol| self.statistics(symbol)),
            orders: book.iter().flatten().map(encode::open_order).collect(),
        }
    }

    /// For a broker: its open orders, in one symbol or in all.
    pub fn orders_of(&self, broker: Broker, symbol: Option<Symbol>) -> v1::ListOrdersResponse {
        let orders = self.engine.orders_of(broker);
        let wanted =
            orders.iter().filter(|open| symbol.is_none_or(|symbol| symbol == open.order.symbol));
        let next_sequence = self.report_sequence(broker) + 1;
        v1::ListOrdersResponse { orders: wanted.map(own_order).collect(), next_sequence }
    }

    /// For a broker: one of its open orders.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<v1::OpenOrder> {
        self.engine.order(broker, client_id).as_ref().map(own_order)
    }

    /// For the public: a symbol's displayed book.
    pub fn book(&self, symbol: Symbol, view: BookView) -> Option<v1::GetBookResponse> {
        let places = self.engine.displayed(symbol)?;
        let mut book = v1::GetBookResponse {
            statistics: self.statistics(symbol),
            next_sequence: self.numbering.public + 1,
            ..Default::default()
        };
        match view {
            BookView::Levels => book.levels = levels(&places),
            BookView::Unspecified | BookView::Orders => {
                let public = |place| v1::Displayed { order_id: 0, ..encode::displayed(place) };
                book.orders = places.iter().map(public).collect();
            }
        }
        Some(book)
    }

    /// For the public: a symbol's listing, phase and prices.
    pub fn statistics(&self, symbol: Symbol) -> Option<v1::Statistics> {
        self.engine.statistics(symbol).as_ref().map(encode::statistics)
    }

    /// For the public: the same for every symbol.
    pub fn symbols(&self) -> v1::ListSymbolsResponse {
        let symbols =
            self.engine.symbols().into_iter().filter_map(|symbol| self.statistics(symbol));
        v1::ListSymbolsResponse {
            symbols: symbols.collect(),
            next_sequence: self.numbering.public + 1,
        }
    }
}

/// Without the exchange's number for it, which counts other brokers' hidden orders.
fn own_order(open: &OpenOrder) -> v1::OpenOrder {
    let mut open = encode::open_order(open);
    open.order.get_or_insert_default().order_id = 0;
    open
}

fn levels(places: &[Displayed]) -> Vec<v1::PriceLevel> {
    let best_first = |place: &Displayed| match place.side {
        Side::Buy => (Side::Buy, -place.price.0),
        Side::Sell => (Side::Sell, place.price.0),
    };
    let one_each: BTreeMap<_, _> = places.iter().map(|place| (best_first(place), place)).collect();
    one_each
        .into_values()
        .map(|place| tamarack_codec::feeds::level(encode::displayed(place)))
        .collect()
}
