//! DAY-6: work on many orders, a share at a time. A function that spends a share returns `None` if
//! that runs out before it has finished.

use super::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Stage(TradingDay, Stage),
    MassCancel(MassCancel),
    KillSwitch(Broker),
    Delisting(Symbol),
    Disconnection,
}

#[derive(Clone)]
pub struct Work {
    pub task: Task,
    /// Those that it reserves, because it has not finished with them, in the order listed.
    symbols: Vec<Symbol>,
    /// Those that it has yet to visit, in order of entry.
    orders: Vec<EnteredOrder>,
    /// The symbol whose orders those are, if a stage is part of the way through it.
    expiring: Option<Symbol>,
}

impl Work {
    pub fn new(task: Task, symbols: Vec<Symbol>, orders: Vec<EnteredOrder>) -> Self {
        Self { task, symbols, orders, expiring: None }
    }
}

fn entered(order: &Order) -> EnteredOrder {
    EnteredOrder { broker: order.broker, client_id: order.client_id, id: order.id }
}

/// Whether a command names a book's symbol, or the id of one of its open orders.
pub fn depends_on(command: &Command, book: &Book) -> bool {
    use {Command::Operator, OperatorCommand::*};
    let symbol = book.symbol();
    let has = |broker, id| book.open_orders().any(|it| it.client_id == id && it.broker == broker);
    match command {
        Command::Enter(it) => it.symbol == symbol || has(it.broker, it.client_id),
        Command::Cancel(it) => has(it.broker, it.client_id),
        Command::Amend(it) => has(it.broker, it.client_id),
        Command::Cross(it) => {
            crosses::legs(it).iter().any(|leg| leg.symbol == symbol) || has(it.broker, it.client_id)
        }
        Command::MassCancel(it) => it.symbol == Some(symbol),
        Operator(List(all)) => all.iter().any(|it| it.symbol == symbol),
        Operator(ChangeListings(all)) => all.iter().any(|it| it.symbol == symbol),
        Operator(Delist(it) | Halt(it) | Resume(it) | ForceOpen(it)) => *it == symbol,
        Operator(SetOddLotQuote { symbol: it, .. }) => *it == symbol,
        _ => false,
    }
}

impl Engine {
    /// Bounds the work until the next call, and goes on with what is owed.
    pub fn grant_share(&mut self, share: usize, events: &mut Vec<Event>) {
        let share = if self.exchange.behaviour.bounds_work() { share } else { usize::MAX };
        self.for_commands = share;
        self.for_timers = self.owed.take().map_or(share, |work| self.work_on(work, share));
        events.append(&mut self.exchange.events);
    }

    /// Cancels each of a session's orders that is still open.
    pub fn disconnect(&mut self, list: &mut Vec<EnteredOrder>, events: &mut Vec<Event>) -> Outcome {
        // Too long a list is not looked through: it reserves every symbol that its brokers are in.
        let is_long = list.len() > self.for_commands;
        let named = |o: &Order| {
            list.iter().any(|it| it.broker == o.broker && (is_long || *it == entered(o)))
        };
        let symbols = self.symbols_where(|book| book.open_orders().any(named));
        let outcome = self.begin(|_| Work::new(Task::Disconnection, symbols.clone(), list.clone()));
        if outcome == Outcome::Accepted {
            list.clear();
        }
        events.append(&mut self.exchange.events);
        outcome
    }

    pub(super) fn cancel_many(&mut self, task: Task) -> Outcome {
        self.begin(|engine| {
            let has_work = |book: &Book| book.open_orders().any(|it| engine.counts(task, it));
            // A symbol is delisted even if it has no orders.
            let symbols =
                engine.symbols_where(|it| has_work(it) || task == Task::Delisting(it.symbol()));
            let orders = engine.orders_where(|order| engine.counts(task, order));
            Work::new(task, symbols, orders.into_iter().map(entered).collect())
        })
    }

    /// Begins a command's work, unless that must wait.
    fn begin(&mut self, plan: impl Fn(&Self) -> Work) -> Outcome {
        let Work { orders, symbols, .. } = plan(self);
        // Work that fits is done whole. More than that begins only if nothing is owed or overdue.
        let share = if orders.len() <= self.for_commands {
            self.for_commands -= orders.len();
            self.make_way(|book| symbols.contains(&book.symbol())).then_some(usize::MAX)
        } else {
            let is_clear = self.next_timer().is_none_or(|due| due > self.now());
            is_clear.then(|| std::mem::take(&mut self.for_commands))
        };
        let Some(share) = share else { return Outcome::Postponed };
        // Planned again, since making way may have finished some of the orders.
        self.work_on(plan(self), share);
        Outcome::Accepted
    }

    /// Has the owed work finish with the books that pass a test. False if that does not fit.
    pub(super) fn make_way(&mut self, test: impl Fn(&Book) -> bool) -> bool {
        let Some(mut rest) = self.owed.clone() else { return true };
        for symbol in self.symbols_where(|book| self.is_reserved(book.symbol()) && test(book)) {
            let cost = 1 + self.orders_counted(rest.task, symbol).len();
            let Some(left) = self.for_commands.checked_sub(cost) else { return false };
            rest.symbols.retain(|&other| other != symbol);
            (self.for_commands, self.owed) = (left, Some(rest.clone()));
            self.run(&mut Work { symbols: vec![symbol], ..rest.clone() }, &mut { usize::MAX });
        }
        true
    }

    pub(super) fn is_reserved(&self, symbol: Symbol) -> bool {
        self.owed.as_ref().is_some_and(|work| work.symbols.contains(&symbol))
    }

    fn symbols_where(&self, test: impl Fn(&Book) -> bool) -> Vec<Symbol> {
        self.books.iter().filter(|book| test(book)).map(Book::symbol).collect()
    }

    /// Whether an order counts against the share when a task is done in its symbol.
    fn counts(&self, task: Task, order: &Order) -> bool {
        match task {
            Task::MassCancel(MassCancel { broker, symbol, side }) => {
                order.broker == broker
                    && symbol.is_none_or(|symbol| order.symbol == symbol)
                    && side.is_none_or(|side| order.side == side)
                    && !self.exchange.cancel_waits(order.id)
            }
            Task::KillSwitch(broker) => order.broker == broker,
            Task::Delisting(symbol) => order.symbol == symbol,
            Task::Stage(_, Stage::PreOpen | Stage::Open | Stage::End) | Task::Disconnection => true,
            Task::Stage(..) => order.is_on_close(),
        }
    }

    fn orders_counted(&self, task: Task, symbol: Symbol) -> Vec<EnteredOrder> {
        let orders = self.orders_where(|order| order.symbol == symbol && self.counts(task, order));
        orders.into_iter().map(entered).collect()
    }

    /// Does as much as the share allows, owes the rest, and returns what is left of the share.
    pub(super) fn work_on(&mut self, mut work: Work, mut share: usize) -> usize {
        if self.run(&mut work, &mut share).is_none() {
            self.owed = Some(work);
        } else if let Task::Stage(TradingDay { date, seed, .. }, Stage::End) = work.task {
            // The seed is revealed only once no symbol can draw from it.
            self.exchange.emit(EventKind::DayEnded { date, seed });
        }
        self.end_step();
        share
    }

    fn run(&mut self, work: &mut Work, share: &mut usize) -> Option<()> {
        // A stage takes the symbols in turn. A cancellation holds them all until its last order.
        if let Task::Stage(_, stage) = work.task {
            while let Some(&symbol) = work.symbols.first() {
                self.run_stage_in(symbol, stage, work, share)?;
                self.free_symbols(&[work.symbols.remove(0)]);
            }
            return Some(());
        }
        self.visit_orders(work, share)?;
        for &symbol in &work.symbols {
            if let Task::KillSwitch(_) = work.task {
                // Only now do the books react, so nothing trades with an order that is still to go.
                self.market(symbol).reevaluate();
                self.market(symbol).publish_indicative_price();
            } else if let Task::Delisting(_) = work.task {
                self.exchange.emit(EventKind::Delisted { symbol });
                self.books.retain(|book| book.symbol() != symbol);
            }
        }
        self.free_symbols(&work.symbols);
        Some(())
    }

    /// Ends the step, and then applies the away quotes that waited, each as a step of its own.
    fn free_symbols(&mut self, symbols: &[Symbol]) {
        self.end_step();
        for &symbol in symbols {
            // The symbol may have been delisted.
            if let Some(quote) = self.listed(symbol).ok().and_then(|it| it.book.next_away.take()) {
                self.quote_away(symbol, quote).expect("it was checked when it came");
                self.end_step();
            }
        }
    }

    fn run_stage_in(
        &mut self,
        symbol: Symbol,
        stage: Stage,
        work: &mut Work,
        share: &mut usize,
    ) -> Option<()> {
        if work.expiring != Some(symbol) {
            // A symbol counts as one order, so that empty books are bounded too.
            *share = share.checked_sub(1)?;
            let (orders, before) =
                (self.orders_counted(work.task, symbol), self.exchange.events.len());
            self.market(symbol).begin_stage(stage);
            // Only expiry can stop halfway. Other stages pay afterwards, for orders and events.
            if !matches!(stage, Stage::PreOpen | Stage::End) {
                *share = share.saturating_sub(orders.len() + self.exchange.events.len() - before);
                return Some(());
            }
            (work.orders, work.expiring) = (orders, Some(symbol));
        }
        self.visit_orders(work, share)?;
        if stage == Stage::PreOpen {
            self.market(symbol).carry_orders_over();
        }
        Some(())
    }

    fn visit_orders(&mut self, work: &mut Work, share: &mut usize) -> Option<()> {
        while let Some(&EnteredOrder { broker, client_id, id }) = work.orders.first() {
            // Its client's id may have gone to a later order, or its symbol may have been freed.
            let is_same = |order: &Order| order.id == id && work.symbols.contains(&order.symbol);
            let order = self.find_order(broker, client_id).copied().filter(is_same);
            // A finished order counts only in a disconnection, whose list has to be read through.
            if order.is_some() || work.task == Task::Disconnection {
                *share = share.checked_sub(1)?;
            }
            work.orders.remove(0);
            let Some(order) = order else { continue };
            let mut market = self.market(order.symbol);
            match work.task {
                Task::Stage(day, stage) => {
                    // DAY-3: it stays only if it may live on the trading day that comes next.
                    let next = if stage == Stage::PreOpen { day.date } else { day.next_date };
                    if order.expiry.is_none_or(|expiry| expiry < next) {
                        market.cancel(id, CancelReason::Expired);
                    }
                }
                // LL-8: Long Life holds up every cancel but these two.
                Task::KillSwitch(_) => market.cancel(id, CancelReason::KillSwitch),
                Task::Delisting(_) => market.cancel(id, CancelReason::Delisted),
                // One order's rejection is an event, and does not stop the others.
                _ => _ = self.change(broker, client_id, Change::Cancel),
            }
            if work.task == Task::Disconnection {
                self.end_step();
            }
        }
        Some(())
    }
}
