//! What a command does about owed work (DAY-6). If it concerns a reserved symbol, that symbol's part
//! of the work is done first if it fits in the allowance. If not, the command is postponed.

use std::mem;

use super::*;

impl Exchange<'_> {
    pub(super) fn is_reserved(&self, symbol: SymbolId) -> bool {
        self.state.owed.as_ref().is_some_and(|work| self.books[symbol].is_among(&work.symbols))
    }

    /// Finishes the owed work in the symbols that a command names, and says whether it could.
    #[cold]
    pub(super) fn unreserve_for(&mut self, command: &Command) -> bool {
        let (name, symbols) = named_by(command);
        let State { brokers, orders, .. } = &self.state;
        let order = name.and_then(|(broker, id)| brokers.order(orders, broker, id));
        let symbols = symbols.iter().filter_map(|symbol| self.books.find(symbol));
        self.unreserve_all(symbols.chain(order.map(|slot| orders[slot].symbol)).collect())
    }

    /// How many orders a command may visit now, unless it must be postponed. It has a `count` of
    /// them if that fits in the allowance.
    pub(super) fn share_for_command(
        &mut self,
        count: Option<usize>,
        symbols: impl FnOnce(&State) -> Vec<SymbolId>,
    ) -> Option<usize> {
        let Some(count) = count else {
            // Timers wait for owed work, so more of it must not keep them waiting for ever.
            let may_owe = self.state.owed.is_none() && !self.state.is_overdue();
            return may_owe.then(|| mem::take(&mut self.state.allowance.commands));
        };
        // It pays first, and so needs no further bound.
        self.state.allowance.commands -= count;
        (self.state.owed.is_none() || self.unreserve_all(symbols(self.state))).then_some(usize::MAX)
    }

    fn unreserve_all(&mut self, mut symbols: Vec<SymbolId>) -> bool {
        symbols.retain(|&symbol| self.is_reserved(symbol));
        // They come in an order that differs between replicas, and the events must not.
        symbols.sort_unstable_by_key(|&symbol| self.books[symbol].listing_number);
        symbols.dedup();
        symbols.into_iter().all(|symbol| self.unreserve(symbol))
    }

    /// Does one symbol's part of the owed work out of its turn, if that fits in the allowance.
    fn unreserve(&mut self, symbol: SymbolId) -> bool {
        let Some(mut owed) = self.state.owed.take() else { return true };
        let state = &*self.state;
        // The symbol itself counts as one order, so that empty ones are bounded too.
        let count = state.allowance.commands.checked_sub(1).and_then(|left| match &owed.task {
            Task::Stage => self.count_for_stage(symbol, left),
            task => state.brokers.entry_lists.count(state.scope(task, Some(symbol)), left),
        });
        if let Some(count) = count {
            self.state.allowance.commands -= count + 1;
            let mut part = self.split_off(&mut owed, symbol);
            self.run(&mut part, &mut { usize::MAX });
        }
        self.state.owed = Some(owed);
        count.is_some()
    }

    /// Takes one symbol's part out of the owed work.
    fn split_off(&mut self, owed: &mut Work, symbol: SymbolId) -> Work {
        let number = self.books[symbol].listing_number;
        let after = match owed.task {
            // A stage has begun only in its first symbol, which takes its progress along.
            Task::Stage if owed.symbols.keys().next() == Some(&number) => owed.after.take(),
            Task::Stage => None,
            _ => owed.after,
        };
        let symbols = owed.symbols.remove_entry(&number).into_iter().collect();
        let task = match &owed.task {
            // The session's list may be long. The symbol's orders have been paid for, so each of
            // those is looked up in it.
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
        Work::new(self.state, self.books, task, symbols, after)
    }
}

/// The order and the symbols on which a command's outcome depends. A new order's name counts,
/// because the owed work may be about to free it.
fn named_by(command: &Command) -> (Option<(&Broker, &ClientOrderId)>, Vec<Symbol>) {
    use OperatorCommand::*;
    match command {
        Command::Enter(order) => (Some((&order.broker, &order.client_id)), vec![order.symbol]),
        Command::Cancel(Cancel { broker, client_id })
        | Command::Amend(Amend { broker, client_id, .. }) => (Some((broker, client_id)), vec![]),
        Command::Cross(Cross { broker, client_id, symbol, kind, .. }) => match kind {
            CrossKind::Contingent(it) => {
                (Some((broker, client_id)), vec![*symbol, it.related_symbol])
            }
            _ => (Some((broker, client_id)), vec![*symbol]),
        },
        Command::MassCancel(mass) => (None, Vec::from_iter(mass.symbol)),
        // A quote never waits: it is kept with the reservation.
        Command::AwayQuote { .. } | Command::WithdrawAwayQuotes => (None, vec![]),
        Command::Operator(operator) => match operator {
            List(listings) => (None, listings.iter().map(|listing| listing.symbol).collect()),
            ChangeListings(changes) => (None, changes.iter().map(|it| it.symbol).collect()),
            Delist(symbol) | Halt(symbol) | Resume(symbol) | ForceOpen(symbol) => {
                (None, vec![*symbol])
            }
            SetOddLotQuote { symbol, .. } => (None, vec![*symbol]),
            ChangeRules(_) | KillSwitch { .. } => (None, vec![]),
        },
    }
}
