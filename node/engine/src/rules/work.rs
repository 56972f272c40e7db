//! Work on many orders, done a share at a time (DAY-6).
//!
//! A task that fits in what is left of the share is done at once. One that does not is owed, and
//! only one is owed at a time. It reserves its symbols, so that in each of them the events are those
//! of doing it at once. `postponing` keeps commands out of them meanwhile.

use std::collections::{BTreeSet, VecDeque};
use std::mem;

use super::*;
use crate::book::Books;

impl Work {
    /// Work that has visited the orders up to `after`.
    pub fn new(
        state: &mut State,
        books: &Books,
        task: Task,
        symbols: Reservations,
        after: Option<OrderId>,
    ) -> Self {
        let first = symbols.values().next().map(|symbol| symbol.id);
        let scope = match task {
            // A stage walks one symbol at a time, from when that symbol begins.
            Task::Stage => state.scope(&task, after.and(first)),
            // A disconnection brings its own list.
            Task::Disconnection(_) => Scope::Nothing,
            _ if symbols.is_empty() => Scope::Nothing,
            _ => state.scope(&task, first.filter(|_| symbols.len() == 1)),
        };
        let walk = state.brokers.entry_lists.walk(scope, |id| books[id].is_among(&symbols));
        Self { task, symbols, after, walk }
    }

    /// The first order that it has not visited, in a symbol that it still reserves.
    pub fn next_order(&mut self, state: &mut State, books: &Books) -> Option<Slot> {
        let after = self.after.unwrap_or(OrderId(0));
        let is_reserved = |id| books[id].is_among(&self.symbols);
        state.brokers.entry_lists.next(&mut self.walk, after, &state.orders, is_reserved)
    }
}

impl Exchange<'_> {
    pub fn grant_share(&mut self, share: usize) {
        self.state.allowance = Allowance::of(share);
        if let Some(work) = self.state.owed.take() {
            self.state.allowance.timers = self.go_on_with(work, share);
        }
    }

    pub fn disconnect(&mut self, orders: &mut Vec<EnteredOrder>) -> Outcome {
        let count = Some(orders.len()).filter(|&count| count <= self.state.allowance.commands);
        let symbols = |state: &State| match count {
            Some(_) => orders.iter().filter_map(|order| state.symbol_of(order)).collect(),
            // Looking up each order would be unbounded work itself.
            None => symbols_of_brokers(state, orders),
        };
        let Some(share) = self.share_for_command(count, symbols) else { return Outcome::Postponed };
        let symbols = symbols(self.state);
        self.begin(Task::Disconnection(mem::take(orders).into()), symbols, share);
        Outcome::Accepted
    }

    /// Carries out a command's task, in one symbol or in all, or as much of it as may be done now.
    pub(super) fn cancel_many(&mut self, task: Task, only: Option<SymbolId>) -> Outcome {
        let scope = self.state.scope(&task, only);
        let count = self.state.brokers.entry_lists.count(scope, self.state.allowance.commands);
        let symbols = |state: &State| match scope {
            // A symbol is delisted even if it has no order.
            Scope::Symbol(symbol) => vec![symbol],
            _ => state.brokers.entry_lists.symbols(scope).collect(),
        };
        let Some(share) = self.share_for_command(count, symbols) else { return Outcome::Postponed };
        // The symbols are found again, since owed work may just have emptied some.
        self.begin(task, symbols(self.state), share);
        Outcome::Accepted
    }

    /// Does what `share` allows of a task, and returns what is left of that.
    pub(super) fn begin(&mut self, task: Task, symbols: Vec<SymbolId>, share: usize) -> usize {
        let reserve = |id| (self.books[id].listing_number, Reserved { id, away: None });
        let symbols = symbols.into_iter().map(reserve).collect();
        let was_owing = self.state.owed.is_some();
        let work = Work::new(self.state, self.books, task, symbols, None);
        let left = self.go_on_with(work, share);
        // Only work that is left owed gets a number, by which its command awaits it.
        self.state.counters.work += u64::from(!was_owing && self.state.owed.is_some());
        left
    }

    /// Does what `share` allows, owes the rest, and returns what is left of the share.
    fn go_on_with(&mut self, mut work: Work, mut share: usize) -> usize {
        if !self.run(&mut work, &mut share) {
            debug_assert!(self.state.owed.is_none(), "two pieces of work are owed");
            self.state.owed = Some(work);
        } else if work.task == Task::Stage {
            self.end_stage();
        }
        share
    }

    /// Says whether it has finished with all its symbols.
    pub(super) fn run(&mut self, work: &mut Work, share: &mut usize) -> bool {
        let is_done = self.step(|this| match work.task {
            Task::Stage => this.run_stage(work, share),
            Task::Disconnection(ref mut orders) => this.cancel_each(orders, &work.symbols, share),
            _ => this.cancel_all(work, share),
        });
        if is_done {
            work.symbols.values().for_each(|&symbol| self.apply_postponed_quote(symbol));
        }
        is_done
    }

    fn run_stage(&mut self, work: &mut Work, share: &mut usize) -> bool {
        while let Some((_, &symbol)) = work.symbols.first_key_value() {
            if !self.step(|this| this.run_stage_in(symbol.id, work, share)) {
                return false;
            }
            // The symbols take turns, and each is free as soon as its own turn is over.
            work.symbols.pop_first();
            work.after = None;
            self.apply_postponed_quote(symbol);
        }
        true
    }

    /// A mass cancel, a kill switch or a delisting.
    fn cancel_all(&mut self, work: &mut Work, share: &mut usize) -> bool {
        let task = work.task.clone();
        let is_done = self.visit(work, share, |matcher, slot| match task {
            Task::MassCancel(broker, _) => matcher.cancel_among_many(slot, broker),
            // LL-8: nothing holds these up, and the book does not react until all have gone.
            Task::KillSwitch(_) => matcher.cancel(slot, CancelReason::KillSwitch),
            _ => matcher.cancel(slot, CancelReason::Delisted),
        });
        if is_done && task != Task::Delisting {
            work.symbols.values().for_each(|symbol| self.matcher(symbol.id).finish_step());
        } else if is_done && let Some((_, Reserved { id, .. })) = work.symbols.pop_first() {
            // Its reservation goes first, and with it any away quote that waited.
            self.emit(EventKind::Delisted { symbol: self.books[id].status.symbol });
            self.books.delist(id);
        }
        is_done
    }

    /// Acts on the walk's next orders while the share lasts, and says whether none is left.
    pub(super) fn visit(
        &mut self,
        work: &mut Work,
        share: &mut usize,
        act: impl Fn(&mut Matcher, Slot),
    ) -> bool {
        while let Some(slot) = work.next_order(self.state, self.books) {
            let Some(left) = share.checked_sub(1) else { return false };
            let order = &self.state.orders[slot];
            debug_assert!(work.after < Some(order.id), "a walk has gone back");
            (*share, work.after) = (left, Some(order.id));
            act(&mut self.matcher(order.symbol), slot);
        }
        true
    }

    fn cancel_each(
        &mut self,
        orders: &mut VecDeque<EnteredOrder>,
        symbols: &Reservations,
        share: &mut usize,
    ) -> bool {
        let count = orders.len().min(*share);
        *share -= count;
        for order @ EnteredOrder { broker, client_id, .. } in orders.drain(..count) {
            // An order in a symbol that has been freed out of turn was dealt with then.
            if self.state.symbol_of(&order).is_some_and(|id| self.books[id].is_among(symbols)) {
                _ = self.step(|this| this.cancel(&Cancel { broker, client_id }));
            }
        }
        orders.is_empty()
    }

    fn apply_postponed_quote(&mut self, symbol: Reserved) {
        if let Some(quote) = symbol.away {
            self.step(|this| this.matcher(symbol.id).set_away_quote(quote));
        }
    }
}

/// The symbols in which the brokers of `orders` have any order at all.
fn symbols_of_brokers(state: &State, orders: &[EnteredOrder]) -> Vec<SymbolId> {
    let runs = orders.chunk_by(|one, next| one.broker == next.broker);
    let names: BTreeSet<_> = runs.map(|run| run[0].broker).collect();
    let ids = names.iter().filter_map(|name| state.brokers.find(name));
    ids.flat_map(|id| state.brokers.entry_lists.symbols(Scope::Broker(id, Class::ALL))).collect()
}
