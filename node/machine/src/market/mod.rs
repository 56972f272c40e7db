//! A founded market: the engine, its clock, and what stands between a command and the engine.

mod commands;
mod events;
mod operator;
mod time;

use tamarack_codec::decode;
use tamarack_codec::record::RecordWriter;
use tamarack_engine::{
    Behaviour, Broker, Engine, EnteredOrder, Event, Observer, RejectReason, Timestamp,
};
use tamarack_proto::stored::v1::{Founding, MarketSettings};
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{BrokerLimits, Listings, NewCredential, Outcome, OutcomeStatus, Rules};

pub(crate) use self::commands::Executed;
pub use self::commands::{broker_of, needs_room};
use self::events::Numbering;
pub use self::operator::CLOCK_STEP_MAX;
pub use self::time::SHARE_ORDERS;
use crate::EntryError;
use crate::credentials::Credentials;
use crate::limits::Limits;
use crate::quote_feeds::QuoteFeeds;

/// The newest behaviour that this build can run. Anything that changes the events of an entry
/// must be gated on a new version, or old journals would replay differently.
pub const BEHAVIOUR_VERSION: u32 = Behaviour::LATEST.0;
/// The version from which chain heads are published.
pub const CHAIN_HEADS_VERSION: u32 = 2;
/// The version from which a batch may be marked as short of disk, and its rejections are reported.
pub const DISK_REPORTS_VERSION: u32 = 3;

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
    /// Not state: the record of the entry that is being applied.
    pub(crate) record: RecordWriter,
    /// While a batch of a cancel-on-disconnect session runs, the orders that it has entered.
    pub(crate) entered: Option<Vec<EnteredOrder>>,
    /// Not replicated: it only tells a node when to look at the participants again.
    participant_changes: u64,
    /// Nor are these, which are for the metrics.
    orders_accepted: u64,
    trades_made: u64,
    /// The engine's events on their way to being numbered; kept for its capacity.
    unnumbered: Vec<Event>,
}

impl Market {
    /// The books and the rules.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Has the engine tell its reasons to `observer`, or to nobody.
    pub fn set_observer(&mut self, observer: Option<Box<dyn Observer>>) {
        self.engine.set_observer(observer);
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
        let mut market = Self {
            engine,
            settings,
            numbering: Numbering::default(),
            credentials: Credentials::default(),
            limits: Limits::default(),
            quote_feeds: QuoteFeeds::default(),
            record: RecordWriter::default(),
            entered: None,
            participant_changes: 0,
            orders_accepted: 0,
            trades_made: 0,
            unnumbered: Vec::new(),
        };
        market.set_behaviour(market.settings.behaviour_version);
        market
    }

    /// The one place where the behaviour version reaches the engine.
    pub(crate) fn set_behaviour(&mut self, version: u32) {
        self.settings.behaviour_version = version;
        self.engine.set_behaviour(Behaviour(version));
    }

    /// Creates the market, which then takes over `record`, unless its rules or listings are refused.
    pub(crate) fn found(founding: &Founding, record: &mut RecordWriter) -> (Option<Self>, Outcome) {
        let engine = match new_engine(founding.rules.as_ref(), founding.time_ns) {
            Ok(engine) => engine,
            Err(reason) => return (None, Executed::from(Err(reason)).outcome),
        };
        let settings = MarketSettings {
            behaviour_version: founding.behaviour_version,
            clock: founding.clock,
            clock_shift_ns: founding.clock_shift_ns,
            time_ns: founding.time_ns,
            calendar: founding.calendar.clone(),
            ..Default::default()
        };
        let mut market = Self { record: std::mem::take(record), ..Self::new(engine, settings) };
        // A market with no listings is left unused, so that a scenario can start on it.
        let outcome = if founding.listings.is_empty() {
            Executed::from(Ok(())).outcome
        } else {
            let list = Kind::List(Listings { listings: founding.listings.clone() });
            market.execute(&list.into()).map(|it| it.outcome).unwrap_or_default()
        };
        if outcome.status() != OutcomeStatus::Accepted {
            *record = market.record;
            return (None, outcome);
        }
        (Some(market), outcome)
    }
}

fn new_engine(rules: Option<&Rules>, time_ns: i64) -> Result<Engine, RejectReason> {
    let rules =
        rules.map(decode::rules).transpose().map_err(|_| RejectReason::InvalidParameters)?;
    let mut engine = Engine::new(rules.unwrap_or_default())?;
    engine.advance(Timestamp(time_ns), &mut Vec::new());
    Ok(engine)
}
