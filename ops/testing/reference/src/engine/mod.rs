//! The same operations as the production engine's: finds the book that a command is for.

mod crosses;
mod operator;
mod schedule;
mod work;

use tamarack_engine::RejectReason::*;
use tamarack_engine::*;

use self::operator::{check_parameters, check_quote};
use self::work::{Task, Work};
use crate::book::{Book, Order, Today};
use crate::market::{Change, Checked, Exchange, Leg, Market, Queue, Stage};
use crate::market::{board_lot, reject_if, valid_quantity};
use crate::prices::in_range;

type Verdict = Result<Outcome, RejectReason>;

/// The whole market's state. Each method means what it does on [`tamarack_engine::Engine`].
#[derive(Clone)]
pub struct Engine {
    exchange: Exchange,
    /// In the order listed.
    books: Vec<Book>,
    next_rules: Option<Rules>,
    /// The stages still to come, in order.
    timetable: Vec<(Timestamp, TradingDay, Stage)>,
    last_scheduled: Option<TradingDay>,
    suspended: Vec<Broker>,
    owed: Option<Work>,
    /// What is left of the share.
    for_timers: usize,
    for_commands: usize,
    /// The events of the steps that have ended, until they are handed over.
    finished_steps: Vec<Event>,
}

impl Engine {
    /// An empty market at time zero. Fails on parameters out of range.
    pub fn new(rules: Rules) -> Result<Self, RejectReason> {
        check_parameters(&rules.parameters)?;
        let exchange = Exchange {
            behaviour: Behaviour::LATEST,
            now: Timestamp(0),
            rules,
            day: None,
            draws: Draws::new(&Seed::default()),
            orders_numbered: 0,
            priorities_given: 0,
            held: Vec::new(),
            events: Vec::new(),
        };
        Ok(Self {
            exchange,
            books: Vec::new(),
            next_rules: None,
            timetable: Vec::new(),
            last_scheduled: None,
            suspended: Vec::new(),
            owed: None,
            for_timers: usize::MAX,
            for_commands: usize::MAX,
            finished_steps: Vec::new(),
        })
    }

    /// Behaves as this version from the next call on.
    pub fn set_behaviour(&mut self, behaviour: Behaviour) {
        self.exchange.behaviour = behaviour;
    }

    /// The latest time that it has been told.
    pub fn now(&self) -> Timestamp {
        self.exchange.now
    }

    /// The rules in force today.
    pub fn rules(&self) -> &Rules {
        &self.exchange.rules
    }

    /// Carries out a command at the present time, and appends what happened.
    pub fn apply(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        let result =
            if self.make_way(command) { self.carry_out(command) } else { Ok(Outcome::Postponed) };
        self.end_step();
        events.append(&mut self.finished_steps);
        result.unwrap_or_else(Outcome::Rejected)
    }

    fn carry_out(&mut self, command: &Command) -> Verdict {
        match *command {
            Command::Enter(order) => {
                let result = self.enter(order);
                self.report(order.broker, order.client_id, Request::Order, result)?;
            }
            Command::Cross(cross) => {
                let result = self.cross(&cross);
                self.report(cross.broker, cross.client_id, Request::Cross, result)?;
            }
            Command::Cancel(it) => return self.change(it.broker, it.client_id, Change::Cancel),
            Command::Amend(it) => return self.change(it.broker, it.client_id, Change::Amend(it)),
            Command::MassCancel(MassCancel { broker, symbol, side }) => {
                symbol.map(|symbol| self.listed(symbol)).transpose()?;
                return Ok(self.cancel_many(Task::MassCancel(broker, side), symbol));
            }
            Command::AwayQuote { symbol, quote } => self.quote_away(symbol, quote)?,
            Command::WithdrawAwayQuotes => {
                self.symbols()
                    .into_iter()
                    .try_for_each(|it| self.quote_away(it, Quote::default()))?;
            }
            Command::Operator(ref command) => return self.operate(command),
        }
        Ok(Outcome::Accepted)
    }

    /// The listed symbols, in the order listed.
    pub fn symbols(&self) -> Vec<Symbol> {
        self.books.iter().map(Book::symbol).collect()
    }

    /// A symbol's open orders, in order of entry.
    pub fn book(&self, symbol: Symbol) -> Option<Vec<OpenOrder>> {
        Some(self.find_book(symbol)?.open_orders().map(Order::view).collect())
    }

    /// A symbol's state and prices.
    pub fn statistics(&self, symbol: Symbol) -> Option<Statistics> {
        self.find_book(symbol).map(Book::statistics)
    }

    /// A symbol's displayed orders, in order of their public numbers.
    pub fn displayed(&self, symbol: Symbol) -> Option<Vec<Displayed>> {
        let book = self.find_book(symbol)?;
        let mut entries: Vec<_> =
            book.displayed().map(|entry| book.with_level_total(entry)).collect();
        entries.sort_by_key(|entry| entry.display_id);
        Some(entries)
    }

    /// One open order.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<OpenOrder> {
        self.orders_of(broker).into_iter().find(|open| open.order.client_id == client_id)
    }

    /// A broker's open orders, in order of entry.
    pub fn orders_of(&self, broker: Broker) -> Vec<OpenOrder> {
        let all = self.books.iter().flat_map(Book::open_orders);
        let mut orders: Vec<_> =
            all.filter(|o| o.stated.broker == broker).map(Order::view).collect();
        orders.sort_by_key(|open| open.order.id);
        orders
    }

    /// How many open orders a broker has.
    pub fn open_order_count(&self, broker: Broker) -> usize {
        self.orders_of(broker).len()
    }

    fn find_book(&self, symbol: Symbol) -> Option<&Book> {
        self.books.iter().find(|book| book.symbol() == symbol)
    }

    fn listed(&mut self, symbol: Symbol) -> Result<Market<'_>, RejectReason> {
        let book =
            self.books.iter_mut().find(|book| book.symbol() == symbol).ok_or(UnknownSymbol)?;
        Ok(Market { book, exchange: &mut self.exchange })
    }

    fn market(&mut self, symbol: Symbol) -> Market<'_> {
        self.listed(symbol).expect("the symbol is known to be listed")
    }

    /// Ends a command or timer: forgets finished orders, and dates its events.
    fn end_step(&mut self) {
        for book in &mut self.books {
            book.orders.retain(|order| !order.open().is_zero());
            if !self.owed.as_ref().is_some_and(|work| work.reserves(book.symbol())) {
                Market { book, exchange: &mut self.exchange }.publish_indicative_price();
            }
        }
        let time = self.exchange.now;
        let kinds = self.exchange.events.drain(..).enumerate();
        let event = |(number, kind)| Event { time, begins_step: number == 0, kind };
        self.finished_steps.extend(kinds.map(event));
    }

    /// Tells a broker of a rejection, if `result` is one.
    fn report<T>(
        &mut self,
        broker: Broker,
        client_id: ClientOrderId,
        request: Request,
        result: Result<T, RejectReason>,
    ) -> Result<T, RejectReason> {
        result.inspect_err(|&reason| {
            self.exchange.events.push(EventKind::Rejected { broker, client_id, request, reason });
        })
    }

    fn check_sender(&self, broker: Broker, id: ClientOrderId, symbols: &[Symbol]) -> Checked {
        reject_if(self.suspended.contains(&broker), BrokerSuspended)?;
        reject_if(symbols.iter().any(|&symbol| self.find_book(symbol).is_none()), UnknownSymbol)?;
        reject_if(self.order(broker, id).is_some(), DuplicateOrderId)
    }

    fn enter(&mut self, order: NewOrder) -> Checked {
        self.check_sender(order.broker, order.client_id, &[order.symbol])?;
        self.market(order.symbol).enter(order)
    }

    fn change(&mut self, broker: Broker, client_id: ClientOrderId, change: Change) -> Verdict {
        let result = match self.order(broker, client_id) {
            Some(OpenOrder { order, .. }) => self.market(order.symbol).request(order.id, change),
            None => Err(UnknownOrder),
        };
        self.report(broker, client_id, change.request(), result)
    }

    fn quote_away(&mut self, symbol: Symbol, quote: Quote) -> Checked {
        self.listed(symbol)?;
        check_quote(quote)?;
        // DAY-6: a symbol that the owed work has not finished with takes its quote afterwards.
        let mut reserved = self.owed.iter_mut().flat_map(|work| &mut work.symbols);
        if let Some((_, waiting)) = reserved.find(|it| it.0 == symbol) {
            *waiting = Some(quote);
            return Ok(());
        }
        let mut market = self.market(symbol);
        market.book.away = quote;
        market.reevaluate();
        Ok(())
    }
}
