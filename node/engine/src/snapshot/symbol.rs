//! Images of one symbol, for auditors. Unlike freezing, these cost only what that symbol holds.

use super::{OrderImage, Schedule, SymbolState};
use crate::{Engine, Symbol};

impl Engine {
    /// The days that have not ended, with their secret seeds.
    pub fn days(&self) -> &Schedule {
        &self.state.schedule
    }

    /// All that is known of a symbol apart from its orders.
    pub fn symbol_state(&self, symbol: Symbol) -> Option<&SymbolState> {
        Some(&self.books.get(symbol)?.status)
    }

    /// A symbol's open orders, in order of entry.
    pub fn order_images(&self, symbol: Symbol) -> Vec<OrderImage> {
        let orders = &self.state.orders;
        let slots = self.books.get(symbol).map(|book| book.slots(orders)).unwrap_or_default();
        let image = |slot| {
            let order = &orders[slot];
            OrderImage::of(self.state.brokers.order_ref(order, symbol), order, orders)
        };
        slots.into_iter().map(image).collect()
    }
}
