//! The engine's state as plain data, to write out and to restore from.
//!
//! An image holds no index, slot or hash order, so equal histories give equal images whether or not
//! a restore happened on the way. A [`Restorer`] rebuilds the indexes.

mod excerpt;
mod restore;

pub use excerpt::Scope;
pub use restore::{RestoreError, Restorer};

pub use crate::book::{SymbolDay, SymbolState};
pub use crate::state::{
    Change, Condition, Counters, Held, Kind, Location, OrderImage, Pricing, Schedule, Stage, Task,
    Terms,
};

use crate::collections::Slot;
use crate::state::{Orders, Reserved, Work};
use crate::{
    Behaviour, Broker, Engine, OrderId, OrderRef, Quantity, Quote, Rules, Symbol, Timestamp,
};

/// The most orders and symbols with which the engine is rebuilt. It takes a few milliseconds.
const REBUILT_MAX: usize = 16_384;

/// What belongs to no one symbol or order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MarketImage {
    /// The time.
    pub now: Timestamp,
    /// The rules in force.
    pub rules: Rules,
    /// The rules from the next day, if they change.
    pub next_rules: Option<Rules>,
    /// The days to come, with their secret seeds.
    pub schedule: Schedule,
    /// Where today's random draws stand.
    pub draw_positions: [u64; 3],
    /// The numbers given out.
    pub counters: Counters,
    /// The brokers under a kill switch, by name.
    pub suspended: Vec<Broker>,
}

/// Work that has begun and is owed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkImage {
    /// What is being done.
    pub task: Task,
    /// The symbols that it has not finished with, in the order listed.
    pub symbols: Vec<ReservedImage>,
    /// The last order that it has visited. For a stage that is in the first of those symbols, and
    /// is none until that symbol has begun.
    pub after: Option<OrderId>,
}

/// A symbol that owed work has not finished with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReservedImage {
    /// Its name.
    pub symbol: Symbol,
    /// The board lot by which its orders are split. At the start of a day that is still yesterday's.
    pub board_lot: Quantity,
    /// An away quote that waits for the work.
    pub away: Option<Quote>,
}

/// The engine's state at one moment, which another thread can write out while matching goes on.
pub struct Frozen {
    behaviour: Behaviour,
    /// What belongs to no one symbol or order.
    pub market: MarketImage,
    /// The symbols, in the order listed.
    pub symbols: Vec<SymbolState>,
    held: Vec<Held>,
    owed: Option<WorkImage>,
    orders: Orders,
    symbol_names: Vec<Symbol>,
    broker_names: Vec<Broker>,
}

impl Engine {
    /// Captures the state without copying the orders: their pages are shared until they change.
    pub fn freeze(&mut self) -> Frozen {
        let Self { state, books, .. } = self;
        let mut suspended: Vec<_> =
            state.brokers.iter().filter(|it| it.suspended).map(|it| it.name).collect();
        suspended.sort_unstable();
        let reserved = |&Reserved { id, away }: &Reserved| {
            let (symbol, board_lot) = (books[id].status.symbol, books[id].lots(1));
            ReservedImage { symbol, board_lot, away }
        };
        let owed = |work: &Work| {
            let symbols = work.symbols.values().map(reserved).collect();
            WorkImage { task: work.task.clone(), symbols, after: work.after }
        };
        Frozen {
            behaviour: state.behaviour,
            market: MarketImage {
                now: state.now,
                rules: state.rules,
                next_rules: state.next_rules,
                schedule: state.schedule.clone(),
                draw_positions: state.draws.positions(),
                counters: state.counters,
                suspended,
            },
            symbols: books.listed().iter().map(|&id| books[id].status).collect(),
            held: state.held.iter().copied().collect(),
            owed: state.owed.as_ref().map(owed),
            orders: state.orders.share(),
            symbol_names: books.names(),
            broker_names: state.brokers.iter().map(|member| member.name).collect(),
        }
    }

    /// The days that have not ended, with their secret seeds.
    pub fn days(&self) -> &Schedule {
        &self.state.schedule
    }

    /// All that is known of a symbol apart from its orders.
    pub fn symbol_state(&self, symbol: Symbol) -> Option<&SymbolState> {
        Some(&self.books.get(symbol)?.status)
    }

    /// A symbol's open orders, in order of entry. Unlike freezing, it costs only what they do.
    pub fn order_images(&self, symbol: Symbol) -> Vec<OrderImage> {
        let orders = &self.state.orders;
        let slots = self.books.get(symbol).map(|book| book.slots(orders)).unwrap_or_default();
        let named = |order| self.state.brokers.order_ref(order, symbol);
        slots.iter().map(|&it| OrderImage::of(named(&orders[it]), &orders[it], orders)).collect()
    }

    /// Rebuilds the engine at its present size, if finished orders or idle brokers hold most of
    /// its memory and little is left to copy. If not, later orders use that memory again.
    pub(crate) fn release_unused_memory(&mut self) {
        let Self { state, books, .. } = self;
        let open: usize = state.brokers.iter().map(|member| member.open.len()).sum();
        let is_wasteful = state.orders.is_mostly_free() || state.brokers.are_mostly_idle();
        if !is_wasteful || open + books.listed().len() > REBUILT_MAX {
            return;
        }
        // From the books, because the pages are as many as the day's busiest moment needed.
        let slots = books.listed().iter().flat_map(|&id| books[id].slots(&state.orders));
        let mut slots: Vec<_> = slots.collect();
        state.orders.sort_by_priority(&mut slots);
        let frozen = self.freeze();
        if let Ok(mut compact) = frozen.restore_with(slots.into_iter().map(|it| frozen.order(it))) {
            compact.state.allowance = self.state.allowance;
            *self = compact;
        }
    }
}

impl Frozen {
    /// The open orders, by time priority.
    pub fn orders(&self) -> impl ExactSizeIterator<Item = OrderImage> {
        let mut slots: Vec<_> = self.orders.slots().collect();
        self.orders.sort_by_priority(&mut slots);
        slots.into_iter().map(|slot| self.order(slot))
    }

    /// The requests that wait, in the order held.
    pub fn held(&self) -> Vec<Held> {
        let mut held = self.held.clone();
        held.sort_unstable_by_key(|held| held.number);
        held
    }

    /// The work that is owed, if any is.
    pub fn owed(&self) -> Option<&WorkImage> {
        self.owed.as_ref()
    }

    /// An engine in this state.
    pub fn restore(&self) -> Result<Engine, RestoreError> {
        self.restore_with(self.orders())
    }

    fn restore_with(
        &self,
        mut orders: impl Iterator<Item = OrderImage>,
    ) -> Result<Engine, RestoreError> {
        let mut restorer = Restorer::new(self.market.clone(), self.owed.clone())?;
        self.symbols.iter().try_for_each(|symbol| restorer.symbol(symbol))?;
        orders.try_for_each(|order| restorer.order(&order))?;
        self.held().iter().try_for_each(|held| restorer.held(held))?;
        let mut engine = restorer.finish()?;
        engine.set_behaviour(self.behaviour);
        Ok(engine)
    }

    fn order(&self, slot: Slot) -> OrderImage {
        let order = &self.orders[slot];
        let named = OrderRef {
            id: order.id,
            broker: self.broker_names[order.broker.index()],
            client_id: order.client_id,
            symbol: self.symbol_names[usize::from(order.symbol.0)],
            side: order.side,
        };
        OrderImage::of(named, order, &self.orders)
    }
}
