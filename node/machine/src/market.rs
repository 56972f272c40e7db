//! A founded market: the engine, its clock, and the commands that are about the clock.

use tamarack_codec::{decode, encode};
use tamarack_engine::{self as engine, Broker, Engine, Nanos, RejectReason, Symbol, Timestamp};
use tamarack_proto::stored::v1::{Entry, Founding, MarketSettings};
use tamarack_proto::v1::{
    self, ClockMode, Command, Event, Outcome, OutcomeStatus, command, operator_command,
};

use crate::EntryError;
use crate::numbering::Numbering;

/// The newest behaviour that this build can run. Anything that changes the events of an entry
/// must be gated on a new version, or old journals would replay differently.
pub const BEHAVIOUR_VERSION: u32 = 1;

/// The furthest that one command moves a manual clock.
pub const CLOCK_STEP_MAX: Nanos = Nanos::seconds(366 * 24 * 60 * 60);

pub(crate) fn check_behaviour(version: u32) -> Result<(), EntryError> {
    let known = (1..=BEHAVIOUR_VERSION).contains(&version);
    known.then_some(()).ok_or(EntryError::UnknownBehaviour(version))
}

/// A market that has been founded.
pub struct Market {
    pub(crate) engine: Engine,
    pub(crate) settings: MarketSettings,
    pub(crate) numbering: Numbering,
    /// The engine's events on their way to being numbered; kept for its capacity.
    unnumbered: Vec<engine::Event>,
}

impl Market {
    /// The books and the rules.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The clock and the calendar.
    pub fn settings(&self) -> &MarketSettings {
        &self.settings
    }

    /// The sequence of the latest event.
    pub fn event_sequence(&self) -> u64 {
        self.numbering.events
    }

    /// The sequence of the latest public update.
    pub fn public_sequence(&self) -> u64 {
        self.numbering.public
    }

    /// The sequence of a broker's latest report.
    pub fn report_sequence(&self, broker: Broker) -> u64 {
        self.numbering.latest_report(broker)
    }

    /// The clock and the rules, with a symbol's state and, if asked, its open orders.
    pub fn inspect(&self, symbol: Option<Symbol>, orders: bool) -> v1::InspectResponse {
        let book = symbol.filter(|_| orders).and_then(|symbol| self.engine.book(symbol));
        let statistics = symbol.and_then(|symbol| self.engine.statistics(symbol));
        v1::InspectResponse {
            time_ns: self.settings.time_ns,
            clock: self.settings.clock,
            event_sequence: self.numbering.events,
            rules: Some(encode::rules(self.engine.rules())),
            calendar: self.settings.calendar.clone(),
            statistics: statistics.as_ref().map(encode::statistics),
            orders: book.iter().flatten().map(encode::open_order).collect(),
        }
    }

    pub(crate) fn from_parts(
        engine: Engine,
        settings: MarketSettings,
        numbering: Numbering,
    ) -> Self {
        Self { engine, settings, numbering, unnumbered: Vec::new() }
    }

    /// Creates the market, unless its rules or listings are refused.
    pub(crate) fn found(founding: &Founding, events: &mut Vec<Event>) -> (Option<Self>, Outcome) {
        let engine = match new_engine(founding.rules.as_ref(), founding.time_ns) {
            Ok(engine) => engine,
            Err(reason) => return (None, rejected(reason)),
        };
        let settings = MarketSettings {
            behaviour_version: founding.behaviour_version,
            clock: founding.clock,
            clock_shift_ns: founding.clock_shift_ns,
            time_ns: founding.time_ns,
            calendar: founding.calendar.clone(),
            ..Default::default()
        };
        let mut market = Self::from_parts(engine, settings, Numbering::default());
        if founding.listings.is_empty() {
            return (Some(market), accepted());
        }
        let list =
            operator_command::Kind::List(v1::Listings { listings: founding.listings.clone() });
        let outcome = market.execute(&list.into(), events);
        ((outcome.status() == OutcomeStatus::Accepted).then_some(market), outcome)
    }

    pub(crate) fn begin_entry(&mut self, entry: &Entry, events: &mut Vec<Event>) {
        for day in entry.days.iter().filter_map(|day| decode::trading_day(day).ok()) {
            self.engine.schedule(day);
        }
        self.advance(entry.time_ns, events);
    }

    pub(crate) fn execute(&mut self, command: &Command, events: &mut Vec<Event>) -> Outcome {
        let outcome = match (decode::command(command), &command.kind) {
            (Ok(Some(command)), _) => self.trade(&command, events),
            (Ok(None), Some(command::Kind::Operator(operator))) => match &operator.kind {
                Some(operator_command::Kind::StartScenario(start)) => {
                    return self.start_scenario(start).map_or_else(rejected, |()| accepted());
                }
                Some(operator_command::Kind::AdvanceClockToNs(to)) => {
                    self.move_clock(*to, events).map_or_else(rejected, |()| accepted())
                }
                Some(operator_command::Kind::SetCalendar(calendar)) => {
                    self.settings.calendar = Some(calendar.clone());
                    accepted()
                }
                _ => malformed(),
            },
            _ => malformed(),
        };
        self.settings.used = true;
        outcome
    }

    fn trade(&mut self, command: &engine::Command, events: &mut Vec<Event>) -> Outcome {
        let broker = broker_of(command);
        if broker.is_some_and(|broker| !self.numbering.has_room_for(broker)) {
            return rejected(RejectReason::TooManyBrokers);
        }
        let mut outcome = bare(self.engine.apply(command, &mut self.unnumbered));
        self.publish(events);
        outcome.report_sequence = broker.map_or(0, |broker| self.report_sequence(broker));
        outcome
    }

    fn move_clock(&mut self, to_ns: i64, events: &mut Vec<Event>) -> Result<(), RejectReason> {
        self.require_manual_clock()?;
        let now = Timestamp(self.settings.time_ns);
        if !(now..=now + CLOCK_STEP_MAX).contains(&Timestamp(to_ns)) {
            return Err(RejectReason::ClockOutOfRange);
        }
        self.advance(to_ns, events);
        Ok(())
    }

    /// The new engine has no day, so the leader logs today again, with the scenario's seed.
    fn start_scenario(&mut self, start: &v1::StartScenario) -> Result<(), RejectReason> {
        self.require_manual_clock()?;
        if self.settings.used {
            return Err(RejectReason::ExchangeNotFresh);
        }
        self.engine = new_engine(start.rules.as_ref(), self.settings.time_ns)?;
        self.settings.calendar = start.calendar.clone();
        self.settings.scenario_seed = Some(start.seed);
        self.settings.used = true;
        Ok(())
    }

    fn require_manual_clock(&self) -> Result<(), RejectReason> {
        (self.settings.clock() == ClockMode::Manual)
            .then_some(())
            .ok_or(RejectReason::ClockNotManual)
    }

    fn advance(&mut self, to_ns: i64, events: &mut Vec<Event>) {
        self.settings.time_ns = self.settings.time_ns.max(to_ns);
        self.engine.advance(Timestamp(self.settings.time_ns), &mut self.unnumbered);
        self.publish(events);
    }

    fn publish(&mut self, events: &mut Vec<Event>) {
        /// Room for this many is kept; the millions of a close are not worth holding all day.
        const CAPACITY_KEPT: usize = 4_096;
        events.extend(self.unnumbered.iter().map(|event| self.numbering.number(event)));
        self.unnumbered.clear();
        self.unnumbered.shrink_to(CAPACITY_KEPT);
    }
}

fn new_engine(rules: Option<&v1::Rules>, time_ns: i64) -> Result<Engine, RejectReason> {
    let rules =
        rules.map(decode::rules).transpose().map_err(|_| RejectReason::InvalidParameters)?;
    let mut engine = Engine::new(rules.unwrap_or_default())?;
    engine.advance(Timestamp(time_ns), &mut Vec::new());
    Ok(engine)
}

fn broker_of(command: &engine::Command) -> Option<Broker> {
    match command {
        engine::Command::Enter(order) => Some(order.broker),
        engine::Command::Cancel(cancel) => Some(cancel.broker),
        engine::Command::Amend(amend) => Some(amend.broker),
        engine::Command::Cross(cross) => Some(cross.broker),
        engine::Command::MassCancel(cancel) => Some(cancel.broker),
        engine::Command::AwayQuote { .. }
        | engine::Command::WithdrawAwayQuotes
        | engine::Command::Operator(_) => None,
    }
}

fn accepted() -> Outcome {
    bare(engine::Outcome::Accepted)
}

fn rejected(reason: RejectReason) -> Outcome {
    bare(engine::Outcome::Rejected(reason))
}

/// The leader logs no malformed command, but an entry made by other means must not stop a replica.
fn malformed() -> Outcome {
    Outcome { status: OutcomeStatus::Rejected.into(), ..Default::default() }
}

/// An outcome without its advice, whose wording is no part of the replicated state.
fn bare(outcome: engine::Outcome) -> Outcome {
    Outcome { advice: String::new(), ..encode::outcome(outcome) }
}
