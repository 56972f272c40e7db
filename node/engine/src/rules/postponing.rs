//! What a command does about owed work (DAY-6). If it concerns a reserved symbol, that symbol's part
//! of the work is done first if it fits in the allowance. If not, the command is postponed.

use std::mem;

use crate::engine::Engine;
use crate::state::{SymbolId, Task, Work};
use crate::{Broker, ClientOrderId, Command, CrossKind, Event, OperatorCommand, Symbol};

impl Engine {
    pub(crate) fn is_reserved(&self, symbol: SymbolId) -> bool {
        self.state
            .owed
            .as_ref()
            .is_some_and(|work| work.symbols.contains_key(&self.books[symbol].listing_number))
    }

    /// Finishes the owed work in the symbols that a command names, and says whether it could.
    #[cold]
    pub(crate) fn make_way(&mut self, command: &Command, events: &mut Vec<Event>) -> bool {
        let (name, symbols) = named_by(command);
        let brokers = &self.state.brokers;
        let order = name.and_then(|(broker, id)| brokers.order(&self.state.orders, broker, id));
        let symbols = symbols.iter().filter_map(|symbol| self.books.find(symbol));
        let symbols = symbols.chain(order.map(|slot| self.state.orders[slot].symbol)).collect();
        self.free_all(symbols, events)
    }

    /// How many orders a command may visit now, unless it must be postponed. It has a `count` of
    /// them if that fits in the allowance.
    pub(super) fn make_way_for_work(
        &mut self,
        count: Option<usize>,
        symbols: impl FnOnce(&Self) -> Vec<SymbolId>,
        events: &mut Vec<Event>,
    ) -> Option<usize> {
        let Some(count) = count else {
            // Timers wait for owed work, so more of it must not keep them waiting for ever.
            let may_owe = self.state.owed.is_none() && !self.is_overdue();
            return may_owe.then(|| mem::take(&mut self.state.allowance.commands));
        };
        self.state.allowance.commands -= count;
        (self.state.owed.is_none() || self.free_all(symbols(self), events)).then_some(usize::MAX)
    }

    fn free_all(&mut self, mut symbols: Vec<SymbolId>, events: &mut Vec<Event>) -> bool {
        symbols.retain(|&symbol| self.is_reserved(symbol));
        symbols.sort_unstable_by_key(|&symbol| self.books[symbol].listing_number);
        symbols.dedup();
        symbols.into_iter().all(|symbol| self.free(symbol, events))
    }

    /// Does one symbol's part of the owed work out of its turn, if that fits in the allowance.
    fn free(&mut self, symbol: SymbolId, events: &mut Vec<Event>) -> bool {
        let Some(mut owed) = self.state.owed.take() else { return true };
        let count =
            self.state.allowance.commands.checked_sub(1).and_then(|left| match &owed.task {
                Task::Stage => self.count_for_stage(symbol, left),
                task => self.state.brokers.holdings.count(self.scope(task, Some(symbol)), left),
            });
        if let Some(count) = count {
            self.state.allowance.commands -= count + 1;
            let mut part = self.split_off(&mut owed, symbol);
            self.run(&mut part, &mut { usize::MAX }, events);
        }
        self.state.owed = Some(owed);
        count.is_some()
    }

    fn split_off(&mut self, owed: &mut Work, symbol: SymbolId) -> Work {
        let number = self.books[symbol].listing_number;
        let after = match owed.task {
            Task::Stage if owed.symbols.keys().next() == Some(&number) => owed.after.take(),
            Task::Stage => None,
            _ => owed.after,
        };
        let symbols = owed.symbols.remove_entry(&number).into_iter().collect();
        let task = match &owed.task {
            Task::Disconnection(orders) => {
                let listed = |slot| {
                    let id = self.state.orders[slot].id;
                    Some(orders[orders.binary_search_by_key(&id, |order| order.id).ok()?])
                };
                let slots = self.books[symbol].slots(&self.state.orders);
                Task::Disconnection(slots.into_iter().filter_map(listed).collect())
            }
            task => task.clone(),
        };
        self.work(task, symbols, after)
    }
}

/// The order and the symbols on which a command's outcome depends. A new order's name counts,
/// because the owed work may be about to free it.
fn named_by(command: &Command) -> (Option<(&Broker, &ClientOrderId)>, Vec<Symbol>) {
    use OperatorCommand::*;
    match command {
        Command::Enter(order) => (Some((&order.broker, &order.client_id)), vec![order.symbol]),
        Command::Cancel(cancel) => (Some((&cancel.broker, &cancel.client_id)), Vec::new()),
        Command::Amend(amend) => (Some((&amend.broker, &amend.client_id)), Vec::new()),
        Command::Cross(cross) => {
            let mut symbols = vec![cross.symbol];
            if let CrossKind::Contingent(terms) = cross.kind {
                symbols.push(terms.related_symbol);
            }
            (Some((&cross.broker, &cross.client_id)), symbols)
        }
        Command::MassCancel(mass) => (None, Vec::from_iter(mass.symbol)),
        Command::AwayQuote { .. } | Command::WithdrawAwayQuotes => (None, Vec::new()),
        Command::Operator(operator) => {
            let symbols = match operator {
                List(listings) => listings.iter().map(|listing| listing.symbol).collect(),
                ChangeListings(changes) => changes.iter().map(|change| change.symbol).collect(),
                Delist(symbol) | Halt(symbol) | Resume(symbol) | ForceOpen(symbol) => vec![*symbol],
                SetOddLotQuote { symbol, .. } => vec![*symbol],
                ChangeRules(_) | KillSwitch { .. } => Vec::new(),
            };
            (None, symbols)
        }
    }
}
