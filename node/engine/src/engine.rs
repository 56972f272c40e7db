//! The engine's public face: commands and time in, events out.

use crate::book::Books;
use crate::model::*;
use crate::observer::Observer;
use crate::rules::{Exchange, Scratch};
use crate::state::{Stage, State};

/// The whole market's state, and the rules that change it.
pub struct Engine {
    pub(crate) state: State,
    pub(crate) books: Books,
    scratch: Scratch,
}

impl Engine {
    /// An empty market at time zero, with the latest behaviour and no day scheduled. Fails on
    /// parameters out of range.
    pub fn new(rules: Rules) -> Result<Self, RejectReason> {
        rules.parameters.check()?;
        Ok(Self { state: State::new(rules), books: Books::default(), scratch: Scratch::default() })
    }

    /// Behaves as this version from the next call on. A stored snapshot leaves it out, so whoever
    /// restores one says it again.
    pub fn set_behaviour(&mut self, behaviour: Behaviour) {
        self.state.behaviour = behaviour;
    }

    /// The version that it behaves as.
    pub fn behaviour(&self) -> Behaviour {
        self.state.behaviour
    }

    /// Tells `observer` its reasons from now on, or nobody. A snapshot leaves it out.
    pub fn set_observer(&mut self, observer: Option<Box<dyn Observer>>) {
        self.scratch.observer = observer;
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
    pub fn next_timer(&self) -> Option<Timestamp> {
        if self.state.owed.is_some() { Some(self.state.now) } else { self.next_deadline() }
    }

    /// When the next held request or stage is due.
    pub fn next_deadline(&self) -> Option<Timestamp> {
        self.state.next_deadline()
    }

    /// Whether a timer that is due has not fired, or has not finished.
    pub fn is_overdue(&self) -> bool {
        self.state.is_overdue()
    }

    /// Whether time stands at an overdue timer until the next share is granted.
    pub fn is_stalled(&self) -> bool {
        self.state.allowance.timers == 0 && self.is_overdue()
    }

    /// Whether more than one stage that is due by `time` has yet to finish.
    pub fn is_stages_behind(&self, time: Timestamp) -> bool {
        let second = self.state.upcoming_stages().nth(usize::from(!self.state.owes_stage()));
        second.is_some_and(|due| due <= time)
    }

    /// The number of the work that is owed, if any is.
    pub fn owed_work(&self) -> Option<u64> {
        self.state.owed.as_ref().map(|_| self.state.counters.work)
    }

    /// Moves time forward, never back, and fires every timer due by then at its own deadline. Time
    /// stops at a timer that must wait for another share, or for owed work.
    #[inline]
    pub fn advance(&mut self, to: Timestamp, events: &mut Vec<Event>) {
        let to = to.max(self.state.now);
        while !self.state.owes_stage() {
            let Some(due) = self.next_deadline().filter(|&due| due <= to) else {
                self.state.now = to;
                return;
            };
            // A timer that had to wait is late, and fires at the present time.
            self.state.now = due.max(self.state.now);
            if self.state.allowance.timers == 0 || !self.run_timers(events, |it| it.fire_timer(due))
            {
                break;
            }
        }
        // A command may free what the timer waits for. It must not fire then, or the events would
        // depend on how often time is told between two shares.
        self.state.allowance.timers = 0;
    }

    /// Lets timers visit `share` more orders, and commands as many, and goes on with any work that
    /// is owed. There is no bound until this is first called, nor in a behaviour that has none.
    pub fn grant_share(&mut self, share: usize, events: &mut Vec<Event>) {
        let share = if self.state.behaviour.bounds_work() { share } else { usize::MAX };
        self.run_timers(events, |exchange| exchange.grant_share(share));
    }

    /// Carries out a command at the present time, and appends what happened.
    #[inline]
    pub fn apply(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        self.exchange(events).apply(command)
    }

    /// Cancels each of a session's orders that is still open, as its broker might. They must be in
    /// order of entry, and are taken out of the list unless this is postponed.
    pub fn disconnect(
        &mut self,
        orders: &mut Vec<EnteredOrder>,
        events: &mut Vec<Event>,
    ) -> Outcome {
        self.exchange(events).disconnect(orders)
    }

    /// Whether an order is open. Its name may have been used again since.
    pub fn is_open(&self, order: &EnteredOrder) -> bool {
        self.state.symbol_of(order).is_some()
    }

    /// Runs something that may end the day, after which the day's memory can go.
    fn run_timers<T>(
        &mut self,
        events: &mut Vec<Event>,
        run: impl FnOnce(&mut Exchange) -> T,
    ) -> T {
        let days = self.state.schedule.days.len();
        let result = run(&mut self.exchange(events));
        if self.state.schedule.days.len() < days {
            debug_assert_eq!(self.state.schedule.stage, Stage::Night);
            // The engine may be replaced by a smaller one, which must have the same observer.
            let observer = self.scratch.observer.take();
            self.release_unused_memory();
            self.set_observer(observer);
        }
        result
    }

    fn exchange<'a>(&'a mut self, events: &'a mut Vec<Event>) -> Exchange<'a> {
        let Self { state, books, scratch } = self;
        Exchange { state, books, scratch, events }
    }
}
