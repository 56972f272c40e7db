//! The same operations as the production engine's, and the rules that span symbols. This file finds
//! the book that a command is for, and answers queries.

mod crosses;
mod operator;
mod schedule;
mod work;

use itertools::Itertools;
use tamarack_engine::RejectReason::*;
use tamarack_engine::*;

use self::work::{Task, Work};
use crate::book::{Book, Fill, Today};
use crate::market::{Change, Checked, Exchange, Market, Stage, reject_if, valid_quantity};
use crate::order::Order;
use crate::prices::*;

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
    /// DAY-6: how many more orders may be visited before the next share is granted.
    for_timers: usize,
    for_commands: usize,
}

impl Engine {
    /// An empty market at time zero. Fails on parameters out of range.
    pub fn new(rules: Rules) -> Result<Self, RejectReason> {
        operator::check_parameters(&rules.parameters)?;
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
            begins_step: true,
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
        let orders = book.orders.iter().filter(|order| !order.published.is_zero());
        Some(orders.sorted_by_key(|order| order.display_id).map(|o| book.public_view(o)).collect())
    }

    /// One open order.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<OpenOrder> {
        self.find_order(broker, client_id).map(Order::view)
    }

    /// A broker's open orders, in order of entry.
    pub fn orders_of(&self, broker: Broker) -> Vec<OpenOrder> {
        self.orders_where(|order| order.broker == broker).into_iter().map(Order::view).collect()
    }

    /// How many open orders a broker has.
    pub fn open_order_count(&self, broker: Broker) -> usize {
        self.orders_of(broker).len()
    }

    /// Carries out a command at the present time, and appends what happened.
    pub fn apply(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        let is_free = self.make_way(|book| work::depends_on(command, book));
        let result = if is_free { self.carry_out(command) } else { Ok(Outcome::Postponed) };
        self.end_step();
        events.append(&mut self.exchange.events);
        result.unwrap_or_else(Outcome::Rejected)
    }

    fn carry_out(&mut self, command: &Command) -> Checked<Outcome> {
        match *command {
            Command::Enter(it @ NewOrder { broker, client_id, symbol, .. }) => self
                .check_sender(broker, client_id, &[symbol])
                .and_then(|()| self.market(symbol).enter(it))
                .inspect_err(|&e| self.exchange.reject((broker, client_id), Request::Order, e))?,
            Command::Cross(it @ Cross { broker, client_id, .. }) => self
                .cross(&it)
                .inspect_err(|&e| self.exchange.reject((broker, client_id), Request::Cross, e))?,
            Command::Cancel(it) => return self.change(it.broker, it.client_id, Change::Cancel),
            Command::Amend(it) => return self.change(it.broker, it.client_id, Change::Amend(it)),
            Command::MassCancel(it) => {
                it.symbol.map(|symbol| self.listed(symbol)).transpose()?;
                return Ok(self.cancel_many(Task::MassCancel(it)));
            }
            Command::AwayQuote { symbol, quote } => self.quote_away(symbol, quote)?,
            Command::WithdrawAwayQuotes => {
                self.symbols().iter().try_for_each(|&it| self.quote_away(it, Quote::default()))?
            }
            Command::Operator(ref command) => return self.operate(command),
        }
        Ok(Outcome::Accepted)
    }

    /// The open orders of all symbols that pass a test, in order of entry.
    fn orders_where(&self, test: impl Fn(&Order) -> bool) -> Vec<&Order> {
        let all = self.books.iter().flat_map(Book::open_orders);
        all.filter(|order| test(order)).sorted_by_key(|order| order.id).collect()
    }

    fn find_order(&self, broker: Broker, client_id: ClientOrderId) -> Option<&Order> {
        self.orders_where(|order| order.client_id == client_id && order.broker == broker).pop()
    }

    fn find_book(&self, symbol: Symbol) -> Option<&Book> {
        self.books.iter().find(|book| book.symbol() == symbol)
    }

    fn listed(&mut self, symbol: Symbol) -> Checked<Market<'_>> {
        let book = self.books.iter_mut().find(|it| it.symbol() == symbol).ok_or(UnknownSymbol)?;
        Ok(Market { book, exchange: &mut self.exchange })
    }

    fn market(&mut self, symbol: Symbol) -> Market<'_> {
        self.listed(symbol).expect("the symbol is known to be listed")
    }

    /// Ends a command or timer.
    fn end_step(&mut self) {
        for symbol in self.symbols() {
            self.market(symbol).book.orders.retain(|order| !order.open().is_zero());
            // DAY-6: a book that owed work is part of the way through has no price to publish yet.
            if !self.is_reserved(symbol) {
                self.market(symbol).publish_indicative_price();
            }
        }
        self.exchange.begins_step = true;
    }

    fn check_sender(&self, broker: Broker, id: ClientOrderId, symbols: &[Symbol]) -> Checked {
        reject_if(self.suspended.contains(&broker), BrokerSuspended)?;
        reject_if(symbols.iter().any(|&symbol| self.find_book(symbol).is_none()), UnknownSymbol)?;
        reject_if(self.find_order(broker, id).is_some(), DuplicateOrderId)
    }

    /// Asks for a cancel or an amendment, and tells the broker if it is rejected.
    fn change(&mut self, broker: Broker, id: ClientOrderId, change: Change) -> Checked<Outcome> {
        let order = self.find_order(broker, id).copied().ok_or(UnknownOrder);
        let result = order.and_then(|order| self.market(order.symbol).request(order, change));
        result.inspect_err(|&reason| self.exchange.reject((broker, id), change.request(), reason))
    }

    fn quote_away(&mut self, symbol: Symbol, quote: Quote) -> Checked {
        let is_reserved = self.is_reserved(symbol);
        let mut market = self.listed(symbol)?;
        operator::check_quote(quote)?;
        // DAY-6: the latest quote for a reserved symbol takes effect when the symbol is free.
        if is_reserved {
            market.book.next_away = Some(quote);
        } else {
            market.book.away = quote;
            market.reevaluate();
        }
        Ok(())
    }
}
