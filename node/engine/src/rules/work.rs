//! Work on many orders, done a share at a time (DAY-6).
//!
//! A task that fits in what is left of the share is done at once. One that does not is owed, and
//! only one is owed at a time. It reserves its symbols, so that in each of them the events are those
//! of doing it at once. `postponing` keeps commands out of them meanwhile.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;

use super::Matcher;
use crate::book::Books;
use crate::collections::Slot;
use crate::engine::{Engine, step};
use crate::state::{Allowance, Class, Reserved, Scope, SymbolId, Task, Work, next_number};
use crate::{Cancel, CancelReason, EnteredOrder, Event, EventKind, OrderId, Outcome};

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
    pub(super) fn scope(&self, task: &Task, only: Option<SymbolId>) -> Scope {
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
    pub(super) fn run(
        &mut self,
        work: &mut Work,
        share: &mut usize,
        events: &mut Vec<Event>,
    ) -> bool {
        let is_done = step(events, |events| match work.task {
            Task::Stage => self.run_stage(work, share, events),
            Task::MassCancel(broker, _) => {
                let cancel = |matcher: &mut Matcher, slot| matcher.cancel_among_many(slot, broker);
                self.cancel_and_conclude(work, share, events, cancel)
            }
            Task::KillSwitch(_) => {
                let cancel = |it: &mut Matcher, slot| it.cancel(slot, CancelReason::KillSwitch);
                self.cancel_and_conclude(work, share, events, cancel)
            }
            Task::Delisting => self.cancel_and_delist(work, share, events),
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

    fn cancel_and_conclude(
        &mut self,
        work: &mut Work,
        share: &mut usize,
        events: &mut Vec<Event>,
        cancel: impl Fn(&mut Matcher, Slot),
    ) -> bool {
        if !self.visit(work, share, events, cancel) {
            return false;
        }
        work.symbols.values().for_each(|symbol| self.matcher(symbol.id, events).conclude());
        true
    }

    fn cancel_and_delist(
        &mut self,
        work: &mut Work,
        share: &mut usize,
        events: &mut Vec<Event>,
    ) -> bool {
        if !self.visit(work, share, events, |it, slot| it.cancel(slot, CancelReason::Delisted)) {
            return false;
        }
        if let Some((_, Reserved { id, .. })) = work.symbols.pop_first() {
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
