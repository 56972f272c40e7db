//! DAY-6: work on many orders, a share at a time.

use super::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Stage(TradingDay, Stage),
    MassCancel(Broker, Option<Side>),
    KillSwitch(Broker),
    Delisting,
    Disconnection,
}

#[derive(Clone)]
pub struct Work {
    pub task: Task,
    /// Those that it has not finished with, in the order listed, and the away quotes that wait.
    pub symbols: Vec<(Symbol, Option<Quote>)>,
    /// Those that it has yet to visit, in order of entry.
    orders: Vec<EnteredOrder>,
    /// The symbol whose orders those are, if a stage is part of the way through it.
    expiring: Option<Symbol>,
}

impl Work {
    pub fn reserves(&self, symbol: Symbol) -> bool {
        self.symbols.iter().any(|reserved| reserved.0 == symbol)
    }
}

fn entered(open: &OpenOrder) -> EnteredOrder {
    let OrderRef { broker, client_id, id, .. } = open.order;
    EnteredOrder { broker, client_id, id }
}

impl Engine {
    /// Bounds the work until the next call, and goes on with what is owed.
    pub fn grant_share(&mut self, share: usize, events: &mut Vec<Event>) {
        let share = if self.exchange.behaviour.bounds_work() { share } else { usize::MAX };
        (self.for_timers, self.for_commands) = (share, share);
        if let Some(work) = self.owed.take() {
            self.for_timers = self.go_on_with(work, share);
        }
        events.append(&mut self.finished_steps);
    }

    /// Cancels each of a session's orders that is still open.
    pub fn disconnect(
        &mut self,
        orders: &mut Vec<EnteredOrder>,
        events: &mut Vec<Event>,
    ) -> Outcome {
        let mut concerned: Vec<_> =
            orders.iter().filter_map(|order| self.still_open(order)).collect();
        if orders.len() > self.for_commands {
            concerned = orders.iter().flat_map(|order| self.orders_of(order.broker)).collect();
        }
        let symbols = self.symbols_of(&concerned);
        let share = self.share_for_command(orders.len(), &symbols);
        if let Some(share) = share {
            self.begin(Task::Disconnection, symbols, std::mem::take(orders), share);
        }
        events.append(&mut self.finished_steps);
        share.map_or(Outcome::Postponed, |_| Outcome::Accepted)
    }

    pub(super) fn cancel_many(&mut self, task: Task, only: Option<Symbol>) -> Outcome {
        let symbols = |engine: &mut Self| {
            let found = engine.found_by(task, only);
            if task == Task::Delisting { Vec::from_iter(only) } else { engine.symbols_of(&found) }
        };
        let (count, concerned) = (self.found_by(task, only).len(), symbols(self));
        let Some(share) = self.share_for_command(count, &concerned) else {
            return Outcome::Postponed;
        };
        // Making way may have finished some of them, so they are found again.
        let (orders, symbols) = (self.found_by(task, only), symbols(self));
        self.begin(task, symbols, orders.iter().map(entered).collect(), share);
        Outcome::Accepted
    }

    /// A task that fits is done whole. A larger one begins only if nothing is owed or overdue.
    fn share_for_command(&mut self, count: usize, symbols: &[Symbol]) -> Option<usize> {
        if count <= self.for_commands {
            self.for_commands -= count;
            return self.make_way_in(symbols).then_some(usize::MAX);
        }
        let is_clear = self.next_timer().is_none_or(|due| due > self.now());
        is_clear.then(|| std::mem::take(&mut self.for_commands))
    }

    /// The orders that count against the share if a task is done in one symbol, or in all.
    fn found_by(&mut self, task: Task, only: Option<Symbol>) -> Vec<OpenOrder> {
        let books = self.books.iter().filter(|book| only.is_none_or(|only| only == book.symbol()));
        let mut orders: Vec<Order> = books.flat_map(|book| book.open_orders()).copied().collect();
        orders.sort_by_key(|order| order.id);
        orders.retain(|&Order { id, stated, .. }| match task {
            Task::MassCancel(broker, side) => {
                stated.broker == broker
                    && side.is_none_or(|side| side == stated.side)
                    && !self.market(stated.symbol).cancel_waits(id)
            }
            Task::KillSwitch(broker) => stated.broker == broker,
            Task::Stage(_, Stage::PreOpen | Stage::Open | Stage::End) => true,
            Task::Stage(..) => stated.time_in_force == TimeInForce::Closing,
            Task::Delisting | Task::Disconnection => true,
        });
        orders.iter().map(Order::view).collect()
    }

    fn symbols_of(&self, orders: &[OpenOrder]) -> Vec<Symbol> {
        let has_one = |symbol: &Symbol| orders.iter().any(|open| open.order.symbol == *symbol);
        self.symbols().into_iter().filter(has_one).collect()
    }

    fn still_open(&self, order: &EnteredOrder) -> Option<OpenOrder> {
        self.order(order.broker, order.client_id).filter(|open| open.order.id == order.id)
    }

    /// Returns what is left of the share.
    pub(super) fn begin(
        &mut self,
        task: Task,
        symbols: Vec<Symbol>,
        orders: Vec<EnteredOrder>,
        share: usize,
    ) -> usize {
        let symbols = symbols.into_iter().map(|symbol| (symbol, None)).collect();
        self.go_on_with(Work { task, symbols, orders, expiring: None }, share)
    }

    fn go_on_with(&mut self, mut work: Work, mut share: usize) -> usize {
        if !self.run(&mut work, &mut share) {
            self.owed = Some(work);
            self.end_step();
        } else if let Task::Stage(TradingDay { date, seed, .. }, Stage::End) = work.task {
            self.exchange.events.push(EventKind::DayEnded { date, seed });
            self.end_step();
        }
        share
    }

    /// Says whether it has finished.
    fn run(&mut self, work: &mut Work, share: &mut usize) -> bool {
        if let Task::Stage(_, stage) = work.task {
            while !work.symbols.is_empty() {
                if !self.run_stage(stage, work, share) {
                    return false;
                }
                let first = work.symbols.remove(0);
                self.release_symbols(&[first]);
            }
            return true;
        }
        if !self.visit(work, share) {
            return false;
        }
        for &(symbol, _) in &work.symbols {
            match work.task {
                Task::KillSwitch(_) => {
                    self.market(symbol).reevaluate();
                    self.market(symbol).publish_indicative_price();
                }
                Task::Delisting => {
                    self.exchange.events.push(EventKind::Delisted { symbol });
                    self.books.retain(|book| book.symbol() != symbol);
                }
                _ => {}
            }
        }
        self.release_symbols(&work.symbols);
        true
    }

    /// Ends the step, and then applies the away quotes that waited.
    fn release_symbols(&mut self, symbols: &[(Symbol, Option<Quote>)]) {
        self.end_step();
        for (symbol, quote) in symbols.iter().filter_map(|&(it, quote)| Some((it, quote?))) {
            // The symbol may have been delisted.
            self.quote_away(symbol, quote).ok();
            self.end_step();
        }
    }

    /// Runs a stage in the work's first symbol, which counts as one order.
    /// Expiry counts each order that it looks at, and the other stages
    /// run whole and then count their orders and events.
    fn run_stage(&mut self, stage: Stage, work: &mut Work, share: &mut usize) -> bool {
        let (symbol, _) = work.symbols[0];
        if work.expiring != Some(symbol) {
            if *share == 0 {
                return false;
            }
            *share -= 1;
            let orders = self.found_by(work.task, Some(symbol));
            self.market(symbol).begin_stage(stage);
            if !matches!(stage, Stage::PreOpen | Stage::End) {
                *share = share.saturating_sub(orders.len() + self.exchange.events.len());
                return true;
            }
            (work.orders, work.expiring) = (orders.iter().map(entered).collect(), Some(symbol));
        }
        let is_done = self.visit(work, share);
        if is_done && stage == Stage::PreOpen {
            self.market(symbol).carry_orders_over();
        }
        is_done
    }

    /// Says whether no order is left. A finished one counts only in a disconnection's list.
    fn visit(&mut self, work: &mut Work, share: &mut usize) -> bool {
        while let Some(next) = work.orders.first() {
            let open = self.still_open(next).filter(|open| work.reserves(open.order.symbol));
            if open.is_some() || work.task == Task::Disconnection {
                if *share == 0 {
                    return false;
                }
                *share -= 1;
            }
            work.orders.remove(0);
            let Some(OpenOrder { order, .. }) = open else { continue };
            let mut market = self.market(order.symbol);
            match work.task {
                Task::Stage(day, Stage::PreOpen) => market.expire_before(order.id, day.date),
                Task::Stage(day, _) => market.expire_before(order.id, day.next_date),
                Task::KillSwitch(_) => market.cancel(order.id, CancelReason::KillSwitch),
                Task::Delisting => market.cancel(order.id, CancelReason::Delisted),
                // One order's rejection is an event, and does not stop the others.
                Task::MassCancel(..) | Task::Disconnection => {
                    _ = self.change(order.broker, order.client_id, Change::Cancel);
                }
            }
            if work.task == Task::Disconnection {
                self.end_step();
            }
        }
        true
    }

    /// Has the owed work finish with the symbols that a command depends on, if it can.
    pub(super) fn make_way(&mut self, command: &Command) -> bool {
        use OperatorCommand::*;
        // A new order or a cross must also know whether its id is still in use, in any symbol.
        let of_order = |broker, id| self.order(broker, id).map(|open| open.order.symbol);
        let symbols = match *command {
            Command::Enter(it) => vec![Some(it.symbol), of_order(it.broker, it.client_id)],
            Command::Cancel(it) => vec![of_order(it.broker, it.client_id)],
            Command::Amend(it) => vec![of_order(it.broker, it.client_id)],
            Command::Cross(it) => {
                let symbols = crosses::legs(&it).into_iter().map(|leg| Some(leg.symbol));
                symbols.chain([of_order(it.broker, it.client_id)]).collect()
            }
            Command::MassCancel(it) => vec![it.symbol],
            Command::Operator(ref command) => match *command {
                List(ref all) => all.iter().map(|it| Some(it.symbol)).collect(),
                ChangeListings(ref all) => all.iter().map(|it| Some(it.symbol)).collect(),
                Delist(it) | Halt(it) | Resume(it) | ForceOpen(it) => vec![Some(it)],
                SetOddLotQuote { symbol, .. } => vec![Some(symbol)],
                ChangeRules(_) | KillSwitch { .. } => Vec::new(),
            },
            Command::AwayQuote { .. } | Command::WithdrawAwayQuotes => Vec::new(),
        };
        self.make_way_in(&symbols.into_iter().flatten().collect::<Vec<_>>())
    }

    fn make_way_in(&mut self, symbols: &[Symbol]) -> bool {
        let Some(Work { task, symbols: reserved, .. }) = self.owed.clone() else { return true };
        for first in reserved.into_iter().filter(|it| symbols.contains(&it.0)) {
            let cost = 1 + self.found_by(task, Some(first.0)).len();
            if cost > self.for_commands {
                return false;
            }
            self.for_commands -= cost;
            let owed = self.owed.as_mut().expect("it is still owed");
            owed.symbols.retain(|other| other.0 != first.0);
            let mut part = Work { symbols: vec![first], ..owed.clone() };
            self.run(&mut part, &mut { usize::MAX });
        }
        true
    }
}
