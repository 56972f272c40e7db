//! The engine's public face: commands and time in, events out.

use crate::book::Books;
use crate::rules::{Matcher, Scratch, Verdict};
use crate::state::{State, SymbolId};
use crate::{
    Command, Date, Event, Outcome, RejectReason, Request, Rules, Symbol, Timestamp, TradingDay,
};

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
            step(events, |events| self.matcher(ticket.symbol, events).release(ticket));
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

    #[inline]
    pub(crate) fn symbol_id(&self, symbol: Symbol) -> Verdict<SymbolId> {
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
