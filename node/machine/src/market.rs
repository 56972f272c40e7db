//! A founded market: the engine, its clock, and what stands between a command and the engine.

use prost::Message;
use tamarack_codec::direct::{self, Entry, RecordWriter};
use tamarack_codec::{decode, encode};
use tamarack_engine::{
    self as engine, Broker, Engine, EventKind, Nanos, Quote, RejectReason, Request, Timestamp,
};
use tamarack_proto::stored::v1::{Founding, MarketSettings, Quotes};
use tamarack_proto::v1::{
    self, BrokerLimits, ClockMode, Command, NewCredential, Outcome, OutcomeStatus,
    PublishQuotesResponse, command, event, operator_command,
};

use crate::credentials::Credentials;
use crate::limits::Limits;
use crate::numbering::Numbering;
use crate::quote_feeds::QuoteFeeds;
use crate::tethers::Entered;
use crate::{EntryError, Hash};

/// The newest behaviour that this build can run. Anything that changes the events of an entry
/// must be gated on a new version, or old journals would replay differently.
pub const BEHAVIOUR_VERSION: u32 = 2;
/// The version from which chain heads are published.
pub const CHAIN_HEADS_VERSION: u32 = 2;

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
    pub(crate) credentials: Credentials,
    pub(crate) limits: Limits,
    pub(crate) quote_feeds: QuoteFeeds,
    /// While a tethered session's batch runs, the orders that it has entered.
    pub(crate) entered: Option<Vec<Entered>>,
    /// Not replicated: it only tells a node when to look at the participants again.
    participant_changes: u64,
    /// Nor are these, which are for the metrics.
    orders_accepted: u64,
    trades_made: u64,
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

    /// When an entry would next have a timer to fire.
    pub fn next_timer(&self) -> Option<Timestamp> {
        [self.engine.next_timer(), self.quote_feeds.next_deadline()].into_iter().flatten().min()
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

    /// The credentials, by name.
    pub fn credentials(&self) -> impl Iterator<Item = &NewCredential> {
        self.credentials.all()
    }

    /// The limits of the brokers that have any, by name.
    pub fn limits(&self) -> impl Iterator<Item = &BrokerLimits> {
        self.limits.all()
    }

    /// A number that grows whenever the credentials or limits may have changed.
    pub fn participant_changes(&self) -> u64 {
        self.participant_changes
    }

    /// How many orders and crosses it has accepted since it was founded or restored.
    pub fn orders_accepted(&self) -> u64 {
        self.orders_accepted
    }

    /// How many trades it has made since it was founded or restored.
    pub fn trades_made(&self) -> u64 {
        self.trades_made
    }

    pub(crate) fn new(engine: Engine, settings: MarketSettings) -> Self {
        Self {
            engine,
            settings,
            numbering: Numbering::default(),
            credentials: Credentials::default(),
            limits: Limits::default(),
            quote_feeds: QuoteFeeds::default(),
            entered: None,
            participant_changes: 0,
            orders_accepted: 0,
            trades_made: 0,
            unnumbered: Vec::new(),
        }
    }

    /// Creates the market, unless its rules or listings are refused.
    pub(crate) fn found(founding: &Founding, record: &mut RecordWriter) -> (Option<Self>, Outcome) {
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
        let mut market = Self::new(engine, settings);
        if founding.listings.is_empty() {
            return (Some(market), accepted());
        }
        let list =
            operator_command::Kind::List(v1::Listings { listings: founding.listings.clone() });
        let outcome = market.execute(&list.into(), record);
        ((outcome.status() == OutcomeStatus::Accepted).then_some(market), outcome)
    }

    pub(crate) fn begin_entry(&mut self, entry: &Entry, record: &mut RecordWriter) {
        for day in entry.days.iter().filter_map(|day| decode::trading_day(day).ok()) {
            self.engine.schedule(day);
        }
        self.advance(entry.time_ns, record);
    }

    pub(crate) fn execute(&mut self, command: &Command, record: &mut RecordWriter) -> Outcome {
        match (decode::command(command), &command.kind) {
            (Ok(Some(command)), _) => self.trade(&command, None, record),
            (Ok(None), Some(command::Kind::Operator(v1::OperatorCommand { kind: Some(kind) }))) => {
                self.operate(kind, record).map_or_else(rejected, |()| accepted())
            }
            _ => malformed(),
        }
    }

    pub(crate) fn execute_encoded(&mut self, bytes: &[u8], record: &mut RecordWriter) -> Outcome {
        match &direct::command(bytes) {
            Some(command) => self.trade(command, None, record),
            None => self.execute(&Command::decode(bytes).unwrap_or_default(), record),
        }
    }

    pub(crate) fn publish_quotes(
        &mut self,
        credential: &str,
        sent: &Quotes,
        record: &mut RecordWriter,
    ) -> PublishQuotesResponse {
        let fresh = self.quote_feeds.heard(credential, self.now() + Nanos(sent.timeout_ns.max(1)));
        let quotes = sent.request.iter().flat_map(|request| &request.quotes);
        let outcomes = quotes.map(|quote| match decode::away_quote(quote) {
            Ok(command) => self.trade(&command, Some(credential), record),
            Err(_) => malformed(),
        });
        PublishQuotesResponse { outcomes: outcomes.collect(), fresh }
    }

    pub(crate) fn activate_behaviour(&mut self, version: u32) -> Result<(), EntryError> {
        let version = version.max(self.settings.behaviour_version);
        check_behaviour(version)?;
        self.settings.behaviour_version = version;
        Ok(())
    }

    pub(crate) fn publish_chain_head(&mut self, head: Hash, record: &mut RecordWriter) {
        self.settings.chain_head_owed = false;
        self.announce(event::Kind::ChainHead(v1::ChainHead { hash: head.to_bytes() }), record);
    }

    /// Tells the public something that is not the engine's doing.
    pub(crate) fn announce(&mut self, kind: event::Kind, record: &mut RecordWriter) {
        record.message(&self.numbering.number_public(self.now(), kind));
    }

    fn now(&self) -> Timestamp {
        Timestamp(self.settings.time_ns)
    }

    fn trade(
        &mut self,
        command: &engine::Command,
        feed: Option<&str>,
        record: &mut RecordWriter,
    ) -> Outcome {
        self.settings.used = true;
        let broker = broker_of(command);
        if broker.is_some_and(|broker| !self.numbering.has_room_for(broker)) {
            return rejected(RejectReason::TooManyBrokers);
        }
        let outcome = match broker.map(|broker| self.limits.check(broker, command, &self.engine)) {
            Some(Err(reason)) => {
                let (time, kind) = (self.now(), rejection_of(command, reason));
                self.unnumbered.extend(kind.map(|kind| engine::Event {
                    time,
                    begins_step: true,
                    kind,
                }));
                engine::Outcome::Rejected(reason)
            }
            _ => self.engine.apply(command, &mut self.unnumbered),
        };
        if let (engine::Command::AwayQuote { symbol, .. }, engine::Outcome::Accepted) =
            (command, outcome)
        {
            self.quote_feeds.quoted(*symbol, feed);
        }
        self.publish(record);
        Outcome {
            report_sequence: broker.map_or(0, |broker| self.report_sequence(broker)),
            ..encode::bare_outcome(outcome)
        }
    }

    /// The operators' commands that the engine never sees.
    fn operate(
        &mut self,
        kind: &operator_command::Kind,
        record: &mut RecordWriter,
    ) -> Result<(), RejectReason> {
        use operator_command::Kind;
        self.participant_changes += u64::from(!matches!(kind, Kind::AdvanceClockToNs(_)));
        match kind {
            Kind::StartScenario(start) => self.start_scenario(start),
            Kind::AdvanceClockToNs(to) => self.move_clock(*to, record),
            Kind::CreateCredential(new) => self.credentials.create(new),
            Kind::RotateToken(rotated) => self.credentials.rotate(rotated),
            Kind::RevokeCredential(name) => self.credentials.revoke(name),
            Kind::SetLimits(limits) if !self.limits.has_room_for(limits) => {
                Err(RejectReason::TooManyBrokers)
            }
            Kind::SetLimits(limits) => {
                self.limits.set(limits).map_err(|_| RejectReason::InvalidParameters)
            }
            Kind::SetCalendar(calendar) => {
                self.settings.calendar = Some(calendar.clone());
                Ok(())
            }
            _ => Err(RejectReason::InvalidParameters),
        }
    }

    fn move_clock(&mut self, to_ns: i64, record: &mut RecordWriter) -> Result<(), RejectReason> {
        self.require_manual_clock()?;
        if !(self.now()..=self.now() + CLOCK_STEP_MAX).contains(&Timestamp(to_ns)) {
            return Err(RejectReason::ClockOutOfRange);
        }
        self.settings.used = true;
        self.advance(to_ns, record);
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

    fn advance(&mut self, to_ns: i64, record: &mut RecordWriter) {
        self.settings.time_ns = self.settings.time_ns.max(to_ns);
        while let Some((credential, feed)) = self.quote_feeds.take_expired(self.now()) {
            self.advance_engine(feed.expires, record);
            let symbols = feed.symbols.iter().map(ToString::to_string).collect();
            let kind = event::Kind::QuotesWithdrawn(v1::QuotesWithdrawn { credential, symbols });
            record.message(&self.numbering.number_own(feed.expires, kind));
            for symbol in feed.symbols {
                let withdrawal = engine::Command::AwayQuote { symbol, quote: Quote::default() };
                self.engine.apply(&withdrawal, &mut self.unnumbered);
            }
        }
        self.advance_engine(self.now(), record);
    }

    fn advance_engine(&mut self, to: Timestamp, record: &mut RecordWriter) {
        self.engine.advance(to, &mut self.unnumbered);
        let ends_day = |event: &engine::Event| matches!(event.kind, EventKind::DayEnded { .. });
        if self.settings.behaviour_version >= CHAIN_HEADS_VERSION {
            self.settings.chain_head_owed |= self.unnumbered.iter().any(ends_day);
        }
        self.publish(record);
    }

    fn publish(&mut self, record: &mut RecordWriter) {
        /// Room for this many is kept; the millions of a close are not worth holding all day.
        const CAPACITY_KEPT: usize = 4_096;
        for event in &self.unnumbered {
            record.event(event, self.numbering.number(event));
            match &event.kind {
                EventKind::Accepted { id, order } => {
                    self.orders_accepted += 1;
                    if let Some(entered) = &mut self.entered {
                        entered.push(Entered {
                            broker: order.broker,
                            client_id: order.client_id,
                            id: *id,
                        });
                    }
                }
                EventKind::CrossAccepted { .. } => self.orders_accepted += 1,
                EventKind::Trade(_) => self.trades_made += 1,
                _ => {}
            }
        }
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

/// The event that the engine would have given, had it been the one to refuse.
fn rejection_of(command: &engine::Command, reason: RejectReason) -> Option<EventKind> {
    let (broker, client_id, request) = match command {
        engine::Command::Enter(order) => (order.broker, order.client_id, Request::Order),
        engine::Command::Amend(amend) => (amend.broker, amend.client_id, Request::Amend),
        engine::Command::Cross(cross) => (cross.broker, cross.client_id, Request::Cross),
        _ => return None,
    };
    Some(EventKind::Rejected { broker, client_id, request, reason })
}

fn accepted() -> Outcome {
    encode::bare_outcome(engine::Outcome::Accepted)
}

fn rejected(reason: RejectReason) -> Outcome {
    encode::bare_outcome(engine::Outcome::Rejected(reason))
}

/// The leader logs no malformed command, but an entry made by other means must not stop a replica.
fn malformed() -> Outcome {
    Outcome { status: OutcomeStatus::Rejected.into(), ..Default::default() }
}
