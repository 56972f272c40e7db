//! What can be read from the engine without changing it.

use std::collections::BTreeMap;

use crate::book::Book;
use crate::collections::Slot;
use crate::engine::Engine;
use crate::model::*;
use crate::rules::{DarkPrice, DarkView};
use crate::state::{Order, State};

impl Engine {
    /// The listed symbols, in the order listed.
    pub fn symbols(&self) -> Vec<Symbol> {
        self.books.listed().iter().map(|&id| self.books[id].status.symbol).collect()
    }

    /// A symbol's open orders, in order of entry.
    pub fn book(&self, symbol: Symbol) -> Option<Vec<OpenOrder>> {
        let book = self.books.get(symbol)?;
        let dark = DarkView::new(book);
        let slots = book.slots(&self.state.orders);
        Some(slots.into_iter().map(|slot| self.open_order(slot, &dark)).collect())
    }

    /// A symbol's state and prices.
    pub fn statistics(&self, symbol: Symbol) -> Option<Statistics> {
        let book = self.books.get(symbol)?;
        let (status, today) = (&book.status, &book.status.today);
        Some(Statistics {
            symbol,
            terms: status.terms,
            phase: status.phase,
            board_lot: book.lots(1),
            previous_close: today.previous_close,
            last: today.last,
            close: today.close,
            high: today.range.map(|range| range.high),
            low: today.range.map(|range| range.low),
            volume: today.volume,
            trades: today.trades,
            local: book.local(),
            away: status.away,
        })
    }

    /// A symbol's displayed orders, in order of their public numbers.
    pub fn displayed(&self, symbol: Symbol) -> Option<Vec<Displayed>> {
        let (book, State { orders, brokers, .. }) = (self.books.get(symbol)?, &self.state);
        let slots = book.visible.iter().flat_map(|levels| levels.all_orders(orders));
        // A market order that waits for a call is at a level, but is not displayed.
        let shown = slots.map(|slot| &orders[slot]).filter(|order| order.is_displayed());
        let entry = |it: &Order| Some(book.displayed(brokers, it, it.handles.level?));
        let mut entries: Vec<_> = shown.filter_map(entry).collect();
        entries.sort_unstable_by_key(|entry| entry.display_id);
        Some(entries)
    }

    /// One side's displayed prices, best first, each with the shares shown there.
    pub fn depth(&self, symbol: Symbol, side: Side) -> impl Iterator<Item = (Price, Quantity)> {
        let levels = self.books.get(symbol).map(|book| &book.visible[side]).into_iter();
        levels.flat_map(|all| all.best_first().map(|id| (all.level(id).price, all.level(id).shown)))
    }

    /// One open order.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<OpenOrder> {
        let slot = self.state.brokers.order(&self.state.orders, &broker, &client_id)?;
        Some(self.open_order(slot, &DarkView::new(self.book_of(slot))))
    }

    /// The working price of an open dark order.
    pub fn dark_price(&self, broker: Broker, client_id: ClientOrderId) -> Option<DarkPrice> {
        let State { orders, brokers, .. } = &self.state;
        let slot = brokers.order(orders, &broker, &client_id)?;
        let (book, order) = (self.book_of(slot), &orders[slot]);
        let (named, terms) = (brokers.order_ref(order, book.status.symbol), orders.terms(order));
        terms.kind.is_dark().then(|| DarkView::new(book).dark_price(named, order, terms))
    }

    /// A broker's open orders, in order of entry.
    pub fn orders_of(&self, broker: Broker) -> Vec<OpenOrder> {
        let Some(id) = self.state.brokers.find(&broker) else { return Vec::new() };
        let mut views = BTreeMap::new();
        let view = |slot| {
            let book = self.book_of(slot);
            self.open_order(slot, views.entry(book.id).or_insert_with(|| DarkView::new(book)))
        };
        self.state.brokers[id].orders(&self.state.orders).into_iter().map(view).collect()
    }

    /// How many open orders a broker has, without visiting them.
    pub fn open_order_count(&self, broker: Broker) -> usize {
        self.state.brokers.find(&broker).map_or(0, |id| self.state.brokers[id].open.len())
    }

    /// How many cancels and amendments of Long Life orders are waiting.
    pub fn held_count(&self) -> usize {
        self.state.held.count()
    }

    fn book_of(&self, slot: Slot) -> &Book {
        &self.books[self.state.orders[slot].symbol]
    }

    fn open_order(&self, slot: Slot, dark: &DarkView) -> OpenOrder {
        let order = &self.state.orders[slot];
        let terms = self.state.orders.terms(order);
        let price = if order.market {
            WorkingPrice::Market
        } else if terms.kind.is_visible() {
            WorkingPrice::At(order.limit)
        } else {
            dark.working_price(order, terms).map_or(WorkingPrice::NotExecutable, WorkingPrice::At)
        };
        OpenOrder {
            order: self.state.brokers.order_ref(order, self.book_of(slot).status.symbol),
            price,
            open: order.open(),
            filled: order.filled(),
            shown: order.size().shown,
        }
    }
}
