//! An engine that holds only the orders which a query is about.
//!
//! A query that would keep matching waiting is put to such an excerpt instead, on another thread.
//! It is the same query on the same indexes, so it gives the same answer.

use std::collections::BTreeSet;

use super::{Frozen, RestoreError, Task};
use crate::state::{Location, Order};
use crate::{Broker, Engine, Side, Symbol};

/// What a query looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// A symbol's displayed prices, as for [`Engine::depth`].
    Depth(Symbol),
    /// A symbol's displayed orders, as for [`Engine::displayed`].
    Displayed(Symbol),
    /// All of a symbol's orders, as for [`Engine::book`].
    Book(Symbol),
    /// A broker's orders, as for [`Engine::orders_of`]. Only those in the symbol are wanted, if one is given.
    Broker(Broker, Option<Symbol>),
}

impl Engine {
    /// Whether a query is sure to visit at most `limit` orders or levels. Finding out visits no more.
    pub fn is_within(&self, scope: Scope, limit: usize) -> bool {
        let is_few = |items: &mut dyn Iterator<Item = ()>| items.nth(limit).is_none();
        match scope {
            Scope::Broker(broker, _) => self.open_order_count(broker) <= limit,
            Scope::Depth(symbol) => {
                is_few(&mut Side::BOTH.into_iter().flat_map(|it| self.depth(symbol, it)).map(drop))
            }
            Scope::Displayed(symbol) | Scope::Book(symbol) => {
                let Some(book) = self.books.get(symbol) else { return true };
                let visible = book.visible.iter().flat_map(|it| it.all_orders(&self.state.orders));
                // Hidden orders are not counted, so any at all may be too many.
                let has_more = scope == Scope::Book(symbol) && book.has_hidden_orders();
                !has_more && is_few(&mut visible.map(drop))
            }
        }
    }
}

impl Frozen {
    /// An engine that answers a query of `scope` as the frozen one would have. It is good for nothing else.
    pub fn excerpt(mut self, scope: Scope) -> Result<Engine, RestoreError> {
        let symbol_of = |order: &Order| self.symbol_names[usize::from(order.symbol.0)];
        let is_wanted = |order: &Order| match scope {
            Scope::Depth(symbol) | Scope::Displayed(symbol) => {
                order.location == Location::Visible && symbol_of(order) == symbol
            }
            Scope::Book(symbol) => symbol_of(order) == symbol,
            Scope::Broker(broker, symbol) => {
                self.broker_names[order.broker.index()] == broker
                    && symbol.is_none_or(|symbol| symbol_of(order) == symbol)
            }
        };
        let mut slots: Vec<_> =
            self.orders.slots().filter(|&it| is_wanted(&self.orders[it])).collect();

        // A dark order's price depends on other brokers' orders in its symbol.
        let dark =
            slots.iter().map(|&it| &self.orders[it]).filter(|it| it.location == Location::Dark);
        let priced: BTreeSet<_> = dark.map(|order| order.symbol).collect();
        if !priced.is_empty() {
            let is_needed = |order: &Order| priced.contains(&order.symbol) && !is_wanted(order);
            slots.extend(self.orders.slots().filter(|&it| is_needed(&self.orders[it])));
        }

        // These name orders that are left out. A stage under way stays, as it explains the phases.
        self.held.clear();
        self.owed.take_if(|work| work.task != Task::Stage);
        self.orders.sort_by_priority(&mut slots);
        self.restore_with(slots.into_iter().map(|slot| self.order(slot)))
    }
}
