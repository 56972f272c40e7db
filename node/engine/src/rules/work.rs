//! Work on many orders, done a share at a time (DAY-6).
//!
//! A task that fits in what is left of the share is done at once. One that does not is owed, and
//! only one is owed at a time. It reserves its symbols, so that in each of them the events are those
//! of doing it at once. A command for a reserved symbol has that symbol's part done first if that
//! fits, and is postponed if not.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;

use super::Matcher;
use crate::book::Books;
use crate::collections::Slot;
use crate::engine::{Engine, step};
use crate::state::{Allowance, Class, Reserved, Scope, SymbolId, Task, Work, next_number};
use crate::{
    Broker, Cancel, CancelReason, ClientOrderId, Command, CrossKind, EnteredOrder, Event,
    EventKind, OperatorCommand, OrderId, Outcome, Symbol,
};

impl Engine {
    /// Lets timers visit `share` more orders, and commands as many, and goes on with any work that
    /// is owed. Until this is first called there is no bound.
    pub fn grant_share(&mut self, share: usize, events: &mut Vec<Event>) {
        self.state.allowance = Allowance::of(share);
        if let Some(work) = self.state.owed.take() {
            self.state.allowance.timers = self.go_on_with(work, share, events);
        }
    }

    /// The number of the work that is owed, if any is.
    pub fn owed_work(&self) -> Option<u64> {
        self.state.owed.as_ref().map(|_| self.state.counters.work)
    }

    /// Cancels each of a session's orders that is still open, as its broker might. They must be in
    /// order of entry, and are taken out of the list unless this is postponed.
    pub fn disconnect(
        &mut self,
        orders: &mut Vec<EnteredOrder>,
        events: &mut Vec<Event>,
    ) -> Outcome {
        let count = Some(orders.len()).filter(|&count| count <= self.state.allowance.commands);
        let symbols = |engine: &Self| match count {
            Some(_) => orders.iter().filter_map(|order| engine.symbol_of(order)).collect(),
            // Looking up each order would be unbounded work itself.
            None => engine.symbols_of_brokers(orders),
        };
        let Some(share) = self.make_way_for_work(count, symbols, events) else {
            return Outcome::Postponed;
        };
        let symbols = symbols(self);
        self.begin(Task::Disconnection(mem::take(orders).into()), symbols, share, events);
        Outcome::Accepted
    }

    /// Whether an order is open. Its name may have been used again since.
    pub fn is_open(&self, order: &EnteredOrder) -> bool {
        self.symbol_of(order).is_some()
    }

    /// Carries out a command's task, in one symbol or in all, or as much of it as may be done now.
    pub(super) fn cancel_many(
        &mut self,
        task: Task,
        only: Option<SymbolId>,
        events: &mut Vec<Event>,
    ) -> Outcome {
        let scope = self.scope(&task, only);
        let count = self.state.brokers.holdings.count(scope, self.state.allowance.commands);
        let symbols = |engine: &Self| match scope {
            Scope::Symbol(symbol) => vec![symbol],
            _ => engine.state.brokers.holdings.symbols(scope).collect(),
        };
        let Some(share) = self.make_way_for_work(count, symbols, events) else {
            return Outcome::Postponed;
        };
        self.begin(task, symbols(self), share, events);
        Outcome::Accepted
    }

    /// How many orders a command may visit now, unless it must be postponed. It has a `count` of
    /// them if that fits in the allowance.
    fn make_way_for_work(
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

    /// Does what `share` allows of a task, and returns what is left of that.
    pub(super) fn begin(
        &mut self,
        task: Task,
        symbols: Vec<SymbolId>,
        share: usize,
        events: &mut Vec<Event>,
    ) -> usize {
        let reserve = |id| (self.books[id].listing_number, Reserved { id, away: None });
        let symbols = symbols.into_iter().map(reserve).collect();
        let (work, owed) = (self.work(task, symbols, None), self.owed_work());
        let left = self.go_on_with(work, share, events);
        if self.owed_work() != owed {
            next_number(&mut self.state.counters.work);
        }
        left
    }

    /// Work that has visited the orders up to `after`.
    pub(crate) fn work(
        &mut self,
        task: Task,
        symbols: BTreeMap<u64, Reserved>,
        after: Option<OrderId>,
    ) -> Work {
        let first = symbols.values().next().map(|symbol| symbol.id);
        let scope = match task {
            Task::Stage if after.is_none() => Scope::Nothing,
            Task::Stage => self.scope(&task, first),
            Task::Disconnection(_) => Scope::Nothing,
            _ if symbols.is_empty() => Scope::Nothing,
            _ => self.scope(&task, first.filter(|_| symbols.len() == 1)),
        };
        let is_reserved = |symbol| reserves(&symbols, &self.books, symbol);
        let walk = self.state.brokers.holdings.walk(scope, is_reserved);
        Work { task, symbols, after, walk }
    }

    /// Where a task's orders are to be found, in one symbol or in all.
    fn scope(&self, task: &Task, only: Option<SymbolId>) -> Scope {
        let (broker, classes) = match task {
            Task::MassCancel(broker, side) => (broker, Class::of(*side)),
            Task::KillSwitch(broker) => (broker, Class::ALL),
            Task::Stage | Task::Delisting | Task::Disconnection(_) => {
                return only.map_or(Scope::Nothing, Scope::Symbol);
            }
        };
        match (self.state.brokers.find(broker), only) {
            (None, _) => Scope::Nothing,
            (Some(broker), None) => Scope::Broker(broker, classes),
            (Some(broker), Some(symbol)) => Scope::BrokerInSymbol(broker, symbol, classes),
        }
    }

    /// Does what `share` allows, owes the rest, and returns what is left of the share.
    fn go_on_with(&mut self, mut work: Work, mut share: usize, events: &mut Vec<Event>) -> usize {
        if !self.run(&mut work, &mut share, events) {
            self.state.owed = Some(work);
        } else if work.is_stage() {
            self.end_stage(events);
        }
        share
    }

    /// Says whether it has finished with all its symbols.
    fn run(&mut self, work: &mut Work, share: &mut usize, events: &mut Vec<Event>) -> bool {
        let is_done = step(events, |events| match work.task {
            Task::Stage => self.run_stage(work, share, events),
            Task::MassCancel(broker, _) => {
                let cancel = |matcher: &mut Matcher, slot| matcher.cancel_among_many(slot, broker);
                self.visit(work, share, events, cancel) && self.conclude_all(work, events)
            }
            Task::KillSwitch(_) => {
                let cancel = |it: &mut Matcher, slot| it.cancel(slot, CancelReason::KillSwitch);
                self.visit(work, share, events, cancel) && self.conclude_all(work, events)
            }
            Task::Delisting => {
                let cancel = |it: &mut Matcher, slot| it.cancel(slot, CancelReason::Delisted);
                self.visit(work, share, events, cancel) && self.delist_all(work, events)
            }
            Task::Disconnection(ref mut orders) => {
                self.cancel_each(orders, &work.symbols, share, events)
            }
        });
        if is_done {
            work.symbols.values().for_each(|&symbol| self.apply_postponed_quote(symbol, events));
        }
        is_done
    }

    fn run_stage(&mut self, work: &mut Work, share: &mut usize, events: &mut Vec<Event>) -> bool {
        while let Some((_, &symbol)) = work.symbols.first_key_value() {
            if !step(events, |events| self.run_stage_in(symbol.id, work, share, events)) {
                return false;
            }
            work.symbols.pop_first();
            work.after = None;
            self.apply_postponed_quote(symbol, events);
        }
        true
    }

    fn conclude_all(&mut self, work: &Work, events: &mut Vec<Event>) -> bool {
        work.symbols.values().for_each(|symbol| self.matcher(symbol.id, events).conclude());
        true
    }

    fn delist_all(&mut self, work: &mut Work, events: &mut Vec<Event>) -> bool {
        for Reserved { id, .. } in mem::take(&mut work.symbols).into_values() {
            let symbol = self.books[id].status.symbol;
            events.push(self.state.event(EventKind::Delisted { symbol }));
            self.books.delist(id);
        }
        true
    }

    /// Acts on the walk's next orders while the share lasts, and says whether none is left.
    pub(super) fn visit(
        &mut self,
        work: &mut Work,
        share: &mut usize,
        events: &mut Vec<Event>,
        act: impl Fn(&mut Matcher, Slot),
    ) -> bool {
        while let Some(slot) = self.next_order(work) {
            let Some(left) = share.checked_sub(1) else { return false };
            let order = &self.state.orders[slot];
            (*share, work.after) = (left, Some(order.id));
            act(&mut self.matcher(order.symbol, events), slot);
        }
        true
    }

    pub(crate) fn next_order(&mut self, work: &mut Work) -> Option<Slot> {
        let (state, after) = (&mut self.state, work.after.unwrap_or(OrderId(0)));
        let is_reserved = |symbol| reserves(&work.symbols, &self.books, symbol);
        state.brokers.holdings.next(&mut work.walk, after, &state.orders, is_reserved)
    }

    fn cancel_each(
        &mut self,
        orders: &mut VecDeque<EnteredOrder>,
        symbols: &BTreeMap<u64, Reserved>,
        share: &mut usize,
        events: &mut Vec<Event>,
    ) -> bool {
        let count = orders.len().min(*share);
        *share -= count;
        for order in orders.drain(..count) {
            if self.symbol_of(&order).is_some_and(|it| reserves(symbols, &self.books, it)) {
                let cancel = Cancel { broker: order.broker, client_id: order.client_id };
                step(events, |events| self.cancel(&cancel, events));
            }
        }
        orders.is_empty()
    }

    fn apply_postponed_quote(&mut self, symbol: Reserved, events: &mut Vec<Event>) {
        if let Some(quote) = symbol.away {
            step(events, |events| self.matcher(symbol.id, events).set_away_quote(quote));
        }
    }

    pub(crate) fn is_reserved(&self, symbol: SymbolId) -> bool {
        self.state.owed.as_ref().is_some_and(|work| reserves(&work.symbols, &self.books, symbol))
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

    /// An order's symbol, if it is open.
    fn symbol_of(&self, order: &EnteredOrder) -> Option<SymbolId> {
        let slot = self.state.brokers.order(&self.state.orders, &order.broker, &order.client_id)?;
        Some(&self.state.orders[slot]).filter(|open| open.id == order.id).map(|open| open.symbol)
    }

    fn symbols_of_brokers(&self, orders: &[EnteredOrder]) -> Vec<SymbolId> {
        let runs = orders.chunk_by(|one, next| one.broker == next.broker);
        let mut names = BTreeSet::new();
        names.extend(runs.map(|run| run[0].broker));
        let brokers = &self.state.brokers;
        let ids = names.iter().filter_map(|name| brokers.find(name));
        ids.flat_map(|id| brokers.holdings.symbols(Scope::Broker(id, Class::ALL))).collect()
    }
}

fn reserves(symbols: &BTreeMap<u64, Reserved>, books: &Books, symbol: SymbolId) -> bool {
    symbols.contains_key(&books[symbol].listing_number)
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
