//! The engine's public face: commands and time in, events and views out.

use crate::book::{Book, Books};
use crate::collections::Slot;
use crate::rules::{DarkView, Matcher, Scratch, Verdict};
use crate::state::{State, SymbolId};
use crate::*;

/// The whole market's state, and the rules that change it.
pub struct Engine {
    pub(crate) state: State,
    pub(crate) books: Books,
    pub(crate) scratch: Scratch,
}

/// Runs one command or timer, and marks the first of its events.
#[inline(always)]
pub(crate) fn step<T>(events: &mut Vec<Event>, run: impl FnOnce(&mut Vec<Event>) -> T) -> T {
    let first = events.len();
    let result = run(events);
    if let Some(event) = events.get_mut(first) {
        event.begins_step = true;
    }
    result
}

impl Engine {
    /// An empty market at time zero, with no day scheduled. Fails on parameters out of range.
    pub fn new(rules: Rules) -> Result<Self, RejectReason> {
        rules.parameters.check()?;
        Ok(Self { state: State::new(rules), books: Books::default(), scratch: Scratch::default() })
    }

    /// The latest time that it has been told.
    pub fn now(&self) -> Timestamp {
        self.state.now
    }

    /// The rules in force today.
    pub fn rules(&self) -> &Rules {
        &self.state.rules
    }

    /// Adds a day to the schedule. It is ignored unless its instants are in order and it comes
    /// after every day already given, so giving a day twice is harmless. An instant that has
    /// already passed is read as now.
    pub fn schedule(&mut self, day: TradingDay) {
        self.state.schedule.add(day, self.state.now);
    }

    /// The date of the last day that was added to the schedule.
    pub fn scheduled_through(&self) -> Option<Date> {
        self.state.schedule.through.map(|(date, _)| date)
    }

    /// When [`Self::advance`] next has something to do.
    #[inline]
    pub fn next_timer(&self) -> Option<Timestamp> {
        let held = self.state.held.next().map(|(due, _)| due);
        let stage = self.state.schedule.next().map(|(due, _)| due);
        held.into_iter().chain(stage).min()
    }

    /// Moves time forward, never back, and fires every timer due by then at its own deadline.
    #[inline]
    pub fn advance(&mut self, to: Timestamp, events: &mut Vec<Event>) {
        let to = to.max(self.state.now);
        while let Some(due) = self.next_timer().filter(|&due| due <= to) {
            self.fire_timer(due, events);
        }
        self.state.now = to;
    }

    /// At one instant, held requests come before the day's stages.
    fn fire_timer(&mut self, due: Timestamp, events: &mut Vec<Event>) {
        self.state.now = due.max(self.state.now);
        if let Some((_, ticket)) = self.state.held.next().filter(|&(until, _)| until == due) {
            step(events, |events| self.matcher(ticket.0, events).release(ticket));
        } else if let Some((_, stage)) = self.state.schedule.next() {
            self.begin_stage(stage, events);
        }
    }

    /// Carries out a command at the present time, and appends what happened.
    #[inline]
    pub fn apply(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        let quietly =
            |verdict: Verdict| verdict.map_or_else(Outcome::Rejected, |()| Outcome::Accepted);
        step(events, |events| match command {
            Command::Enter(order) => match self.enter(order, events) {
                Ok(()) => Outcome::Accepted,
                Err(reason) => {
                    let name = (&order.broker, &order.client_id);
                    self.state.reject(name, Request::Order, reason, events)
                }
            },
            Command::Cross(cross) => match self.cross(cross, events) {
                Ok(()) => Outcome::Accepted,
                Err(reason) => {
                    let name = (&cross.broker, &cross.client_id);
                    self.state.reject(name, Request::Cross, reason, events)
                }
            },
            Command::Cancel(cancel) => self.cancel(cancel, events),
            Command::Amend(amend) => self.amend(amend, events),
            Command::MassCancel(mass) => quietly(self.mass_cancel(mass, events)),
            Command::AwayQuote { symbol, quote } => {
                quietly(self.set_away_quote(*symbol, *quote, events))
            }
            Command::WithdrawAwayQuotes => {
                self.withdraw_away_quotes(events);
                Outcome::Accepted
            }
            Command::Operator(command) => quietly(self.operate(command, events)),
        })
    }

    /// The listed symbols, in the order listed.
    pub fn symbols(&self) -> Vec<Symbol> {
        self.books.listed().iter().map(|&id| self.books[id].status.symbol).collect()
    }

    /// A symbol's open orders, in order of entry.
    pub fn book(&self, symbol: Symbol) -> Option<Vec<OpenOrder>> {
        let book = self.books.get(symbol)?;
        let dark = DarkView::new(book);
        let slots = book.slots(&self.state.orders);
        Some(slots.into_iter().map(|slot| self.open_order(slot, &dark)).collect())
    }

    /// A symbol's state and prices.
    pub fn statistics(&self, symbol: Symbol) -> Option<Statistics> {
        let book = self.books.get(symbol)?;
        let (status, today) = (&book.status, &book.status.today);
        Some(Statistics {
            symbol,
            terms: status.terms,
            phase: status.phase,
            board_lot: book.lots(1),
            previous_close: today.previous_close,
            last: today.last,
            close: today.close,
            high: today.range.map(|range| range.high),
            low: today.range.map(|range| range.low),
            volume: today.volume,
            trades: today.trades,
            local: book.local(),
            away: status.away,
        })
    }

    /// A symbol's displayed places, in order of their public numbers.
    pub fn displayed(&self, symbol: Symbol) -> Option<Vec<Displayed>> {
        let (book, State { orders, brokers, .. }) = (self.books.get(symbol)?, &self.state);
        let mut places = Vec::new();
        for levels in book.visible.iter() {
            for level in levels.best_first() {
                let here = levels.orders_at(orders, level);
                places.extend(here.map(|slot| book.displayed(brokers, &orders[slot], level)));
            }
        }
        places.sort_unstable_by_key(|place| place.display_id);
        Some(places)
    }

    /// One side's displayed prices, best first, each with the shares shown there.
    pub fn depth(&self, symbol: Symbol, side: Side) -> impl Iterator<Item = (Price, Quantity)> {
        let levels = self.books.get(symbol).map(|book| &book.visible[side]).into_iter();
        levels.flat_map(|all| all.best_first().map(|id| (all.level(id).price, all.level(id).shown)))
    }

    /// One open order.
    pub fn order(&self, broker: Broker, client_id: ClientOrderId) -> Option<OpenOrder> {
        let slot = self.state.brokers.order(&self.state.orders, &broker, &client_id)?;
        Some(self.open_order(slot, &DarkView::new(self.book_of(slot))))
    }

    /// A broker's open orders, in order of entry.
    pub fn orders_of(&self, broker: Broker) -> Vec<OpenOrder> {
        let Some(id) = self.state.brokers.find(&broker) else { return Vec::new() };
        let mut views = std::collections::BTreeMap::new();
        let view = |slot| {
            let book = self.book_of(slot);
            self.open_order(slot, views.entry(book.id).or_insert_with(|| DarkView::new(book)))
        };
        self.state.brokers[id].orders(&self.state.orders).into_iter().map(view).collect()
    }

    /// How many open orders a broker has, without visiting them.
    pub fn open_order_count(&self, broker: Broker) -> usize {
        self.state.brokers.find(&broker).map_or(0, |id| self.state.brokers[id].open.len())
    }

    /// How many cancels and amendments of Long Life orders are waiting.
    pub fn held_count(&self) -> usize {
        self.state.held.count()
    }

    fn book_of(&self, slot: Slot) -> &Book {
        &self.books[self.state.orders[slot].symbol]
    }

    fn open_order(&self, slot: Slot, dark: &DarkView) -> OpenOrder {
        let order = &self.state.orders[slot];
        let terms = self.state.orders.terms(order);
        let price = if order.market {
            WorkingPrice::Market
        } else if terms.kind.is_visible() {
            WorkingPrice::At(order.limit)
        } else {
            dark.working_price(order, terms).map_or(WorkingPrice::NotExecutable, WorkingPrice::At)
        };
        OpenOrder {
            order: self.state.brokers.order_ref(order, self.book_of(slot).status.symbol),
            price,
            open: order.open(),
            filled: order.filled(),
            shown: order.size().shown,
        }
    }

    #[inline]
    pub(crate) fn listed(&self, symbol: Symbol) -> Verdict<SymbolId> {
        self.books.find(&symbol).ok_or(RejectReason::UnknownSymbol)
    }

    #[inline]
    pub(crate) fn matcher<'a>(
        &'a mut self,
        id: SymbolId,
        events: &'a mut Vec<Event>,
    ) -> Matcher<'a> {
        Matcher {
            book: &mut self.books[id],
            state: &mut self.state,
            scratch: &mut self.scratch,
            events,
        }
    }
}
