//! The engine's public face: commands and time in, events out.

use crate::book::Books;
use crate::rules::{Matcher, Scratch, Verdict};
use crate::state::{Stage, State, SymbolId, Work};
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

    /// When there is next something to do without a command. Owed work is due now.
    #[inline]
    pub fn next_timer(&self) -> Option<Timestamp> {
        if self.state.owed.is_some() { Some(self.state.now) } else { self.next_deadline() }
    }

    /// When the next held request or stage is due.
    #[inline]
    pub fn next_deadline(&self) -> Option<Timestamp> {
        let held = self.state.held.next().map(|(due, _)| due);
        held.into_iter().chain(self.upcoming_stages().next()).min()
    }

    /// Whether a timer that is due has not fired, or has not finished.
    pub fn is_overdue(&self) -> bool {
        self.owes_stage() || self.next_deadline().is_some_and(|due| due <= self.state.now)
    }

    /// Whether time stands at an overdue timer until the next share is granted.
    pub fn is_stalled(&self) -> bool {
        self.state.allowance.timers == 0 && self.is_overdue()
    }

    /// Whether more than one stage that is due by `time` has yet to finish.
    pub fn is_stages_behind(&self, time: Timestamp) -> bool {
        let second = self.upcoming_stages().nth(usize::from(!self.owes_stage()));
        second.is_some_and(|due| due <= time)
    }

    fn owes_stage(&self) -> bool {
        self.state.owed.as_ref().is_some_and(Work::is_stage)
    }

    fn upcoming_stages(&self) -> impl Iterator<Item = Timestamp> {
        let schedule = &self.state.schedule;
        schedule.upcoming(schedule.stage == Stage::Night && self.owes_stage())
    }

    /// Moves time forward, never back, and fires every timer due by then at its own deadline. Time
    /// stops at a timer that must wait for another share, or for owed work.
    #[inline]
    pub fn advance(&mut self, to: Timestamp, events: &mut Vec<Event>) {
        let to = to.max(self.state.now);
        while !self.owes_stage() {
            let Some(due) = self.next_deadline().filter(|&due| due <= to) else {
                self.state.now = to;
                return;
            };
            self.state.now = due.max(self.state.now);
            if self.state.allowance.timers == 0 || !self.fire_timer(due, events) {
                break;
            }
        }
        // A command may free what the timer waits for. It must not fire then, or the events would
        // depend on how often time is told between two shares.
        self.state.allowance.timers = 0;
    }

    /// Says whether it could. At one instant, held requests come before the day's stages.
    fn fire_timer(&mut self, due: Timestamp, events: &mut Vec<Event>) -> bool {
        if let Some((_, ticket)) = self.state.held.next().filter(|&(until, _)| until == due) {
            if self.is_reserved(ticket.symbol) {
                return false;
            }
            self.state.allowance.timers -= 1;
            step(events, |events| self.matcher(ticket.symbol, events).release(ticket));
        } else if let (None, Some((_, stage))) = (&self.state.owed, self.state.schedule.next()) {
            self.begin_stage(stage, events);
        } else {
            return false;
        }
        true
    }

    /// Carries out a command at the present time, and appends what happened.
    #[inline]
    pub fn apply(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        if self.state.owed.is_some() && !self.make_way(command, events) {
            return Outcome::Postponed;
        }
        let quietly = |verdict: Verdict<Outcome>| verdict.unwrap_or_else(Outcome::Rejected);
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
                quietly(self.set_away_quote(*symbol, *quote, events).map(|()| Outcome::Accepted))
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
