//! The replicated state machine: log entries in, replies and events out.
//!
//! It wraps the engine with what a cluster adds to the rules: the market's clock, exactly-once
//! delivery, participants and their limits, and the numbering of feeds. Like the engine it is pure,
//! so replicas, auditors and `tamarack run` all get the same events from the same entries.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod callers;
mod cancel_on_disconnect;
mod chain;
mod credentials;
mod limits;
mod market;
mod queries;
mod quote_feeds;
mod requests;
mod sessions;
mod snapshot;

use bytes::Bytes;
use prost::Message;
use tamarack_codec::entry::{self, Item};
use tamarack_codec::feeds::Audience;
use tamarack_codec::record::RecordWriter;
use tamarack_codec::wire::{ChainHead, EventKind, Restored};
use tamarack_proto::stored::v1::{Disconnection, Entry, Record, item};
use tamarack_proto::v1::{Event, Outcome, PublishQuotesResponse, SubmitRequest};

use crate::callers::Callers;
pub use crate::chain::{Chain, Hash, Sealed};
pub use crate::market::{
    BEHAVIOUR_VERSION, CHAIN_HEADS_VERSION, CLOCK_STEP_MAX, DISK_REPORTS_VERSION, Market,
    SHARE_ORDERS, broker_of, needs_room,
};
pub use crate::queries::{Captured, ListAnswer, ListQuery};
pub use crate::requests::REQUESTS_REMEMBERED;
pub use crate::sessions::SESSIONS_PER_CALLER_MAX;
pub use crate::snapshot::{FrozenMachine, SnapshotError};

/// All replicated state.
#[derive(Default)]
pub struct Machine {
    market: Option<Market>,
    callers: Callers,
    chain: Chain,
    /// Not state: the record of the entry being applied, until there is a market to write it.
    unfounded_record: RecordWriter,
}

/// What an entry did.
#[derive(Debug, Default)]
pub struct Applied {
    /// One for each of its items, in order.
    pub replies: Vec<Reply>,
    /// All that happened, numbered for the feeds.
    pub events: Vec<Event>,
}

/// The answer to one item of an entry.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    /// A session is open.
    Opened {
        /// The number of its next command.
        next_sequence: u64,
    },
    /// The outcome of each command of the item.
    Outcomes(Vec<Outcome>),
    /// What became of a quote feed's request.
    Quotes(PublishQuotesResponse),
    /// None of the item was carried out.
    Refused(Refusal),
    /// The item, or the rest of it, waits for work that is owed. It is to be logged again until it
    /// gets another answer, and what it has done by then is not done twice.
    Postponed,
}

/// How much of a logged entry an [`Entry`] is. Auditors take one apart to look at the market between
/// its steps, and its parts share the bound on its work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Part {
    /// All of it.
    #[default]
    Whole,
    /// Its first part. A part fires only the timers that are due by its own time.
    First,
    /// Any part after that: a move of time, or items.
    Later,
}

/// Why an item did not reach the market.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// No entry has founded the market.
    #[error("the market has not been founded yet")]
    NotFounded,
    /// The item is empty, or of a kind that cannot come now.
    #[error("the request means nothing here")]
    Meaningless,
    /// The caller's credential was revoked while the item waited.
    #[error("the credential has been revoked")]
    Revoked,
    /// The session was never opened, or made way for newer ones.
    #[error("the session is not known; open it again, and check the reports for what it did")]
    UnknownSession,
    /// Another program has opened the session since.
    #[error("another program has opened this session; give each its own session name")]
    SessionTakenOver,
    /// Commands are missing before the batch.
    #[error("the batch leaves a gap: the session's next command is number {expected}")]
    Gap {
        /// The number of the session's next command.
        expected: u64,
    },
    /// The batch was carried out too long ago.
    #[error("the batch was carried out, but outcomes are only kept from number {oldest}")]
    OutcomeForgotten {
        /// The oldest command whose outcome is kept.
        oldest: u64,
    },
    /// The request id belongs to another command.
    #[error("the request id was already used for a different command; choose a new one")]
    RequestIdReused,
}

/// Why a committed entry cannot be applied. Going on without it would make this replica diverge.
#[derive(Debug, thiserror::Error)]
pub enum EntryError {
    /// The bytes are not an entry.
    #[error("the entry cannot be decoded: {0}")]
    Undecodable(#[from] prost::DecodeError),
    /// The market runs rules that this build does not have.
    #[error(
        "the market runs behaviour version {0}, and this build knows only up to \
         {BEHAVIOUR_VERSION}; use a newer build"
    )]
    UnknownBehaviour(u32),
}

impl Machine {
    /// The state before the first entry.
    pub fn new() -> Self {
        Self::default()
    }

    /// The market, once an entry has founded it.
    pub fn market(&self) -> Option<&Market> {
        self.market.as_ref()
    }

    /// The same, to [capture](Market::capture) it.
    pub fn market_mut(&mut self) -> Option<&mut Market> {
        self.market.as_mut()
    }

    /// The journal's chain after the last entry that was sealed.
    pub fn chain(&self) -> Chain {
        self.chain
    }

    /// The sessions that asked for cancel-on-disconnect, each with its caller, as the item that
    /// would say that its client has gone.
    pub fn cancel_on_disconnect_sessions(&self) -> impl Iterator<Item = (&str, Disconnection)> {
        self.callers.cancel_on_disconnect.all()
    }

    /// The outcome of this request, if it has been carried out.
    pub fn outcome_of(
        &self,
        caller: &str,
        request: &SubmitRequest,
    ) -> Result<Option<Outcome>, Refusal> {
        self.callers.outcome_of(caller, request)
    }

    /// Applies an encoded entry, and chains its record to those before. It calls `answer` in
    /// between, with the reply to each item, so that those need not wait for the hash.
    pub fn commit(
        &mut self,
        log_index: u64,
        entry: &[u8],
        answer: impl FnOnce(&Self, Vec<Reply>),
    ) -> Result<Sealed, EntryError> {
        let replies = self.run(log_index, entry, Part::Whole)?;
        answer(self, replies);
        Ok(self.chain_on(Bytes::copy_from_slice(self.record())))
    }

    /// The same, for callers who want only the record.
    pub fn replay(&mut self, log_index: u64, entry: Bytes) -> Result<Sealed, EntryError> {
        self.commit(log_index, &entry, |_, _| {})
    }

    /// The same for an entry whose record is known. If it gives that record, as it should, nothing is
    /// copied or hashed again.
    pub fn replay_expecting(
        &mut self,
        log_index: u64,
        entry: &[u8],
        expected: &Sealed,
    ) -> Result<Sealed, EntryError> {
        self.run(log_index, entry, Part::Whole)?;
        // Comparing the bytes costs far less than hashing them.
        if expected.before != self.chain || expected.record != self.record() {
            return Ok(self.chain_on(Bytes::copy_from_slice(self.record())));
        }
        self.chain = expected.after;
        Ok(expected.clone())
    }

    /// Applies an entry and decodes its events, leaving the chain to [`Self::seal`]. It is for
    /// tools and tests, being several times slower than [`Self::commit`].
    pub fn apply(&mut self, entry: &Entry) -> Result<Applied, EntryError> {
        self.apply_part(entry, Part::Whole)
    }

    /// The same for a part of an entry.
    pub fn apply_part(&mut self, entry: &Entry, part: Part) -> Result<Applied, EntryError> {
        let replies = self.run(0, &entry.encode_to_vec(), part)?;
        Ok(Applied { replies, events: Record::decode(self.record())?.events })
    }

    /// Makes the journal's record of what [`Self::apply`] gave, and chains it to those before.
    pub fn seal(&mut self, log_index: u64, entry: Bytes, events: Vec<Event>) -> (Record, Sealed) {
        let record = Record { number: self.chain.entries + 1, log_index, entry, events };
        let sealed = self.chain_on(record.encode_to_vec().into());
        (record, sealed)
    }

    fn record(&self) -> &[u8] {
        self.market.as_ref().map_or(&self.unfounded_record, |market| &market.record).bytes()
    }

    fn chain_on(&mut self, record: Bytes) -> Sealed {
        let sealed = self.chain.seal(record);
        self.chain = sealed.after;
        sealed
    }

    /// Schedules the entry's days, does its share of owed work, moves time on, and carries out its items.
    fn run(&mut self, log_index: u64, bytes: &[u8], part: Part) -> Result<Vec<Reply>, EntryError> {
        let entry = entry::Entry::read(bytes)?;
        let record = self.market.as_mut().map_or(&mut self.unfounded_record, |it| &mut it.record);
        record.begin(self.chain.entries + 1, log_index, bytes);
        if let Some(market) = &mut self.market {
            market.begin_entry(&entry, part);
        }
        entry.items.iter().map(|item| self.carry_out(item)).collect()
    }

    fn carry_out(&mut self, item: &Item) -> Result<Reply, EntryError> {
        let kind = if let Item::Decoded(item) = item { item.kind.as_ref() } else { None };
        let Some(market) = &mut self.market else {
            let Some(item::Kind::Founding(founding)) = kind else {
                return Ok(Reply::Refused(Refusal::NotFounded));
            };
            // Stopping is safer than running rules that the other replicas run differently.
            market::check_behaviour(founding.behaviour_version)?;
            let (market, outcome) = Market::found(founding, &mut self.unfounded_record);
            self.market = market;
            return Ok(Reply::Outcomes(vec![outcome]));
        };
        let behaviour = market.engine.behaviour();
        match kind {
            Some(item::Kind::ActivateBehaviour(version)) => {
                // A deposed leader may have asked for an older version, which changes nothing.
                let version = behaviour.0.max(*version);
                market::check_behaviour(version)?;
                market.set_behaviour(version);
                if market.engine.behaviour().bounds_work() != behaviour.bounds_work() {
                    self.callers.cancel_on_disconnect.sweep_all(&market.engine);
                }
            }
            Some(item::Kind::PublishChainHead(_)) if behaviour.0 >= CHAIN_HEADS_VERSION => {
                market.settings.chain_head_owed = false;
                let head = EventKind::chain_head(ChainHead::hash(&self.chain.head.0[..]));
                market.announce(market.now(), Audience::Public, head);
            }
            Some(item::Kind::RestoredInto(cluster)) => {
                let restored = EventKind::restored(Restored::cluster_id(cluster));
                market.announce(market.now(), Audience::Public, restored);
            }
            _ => return Ok(self.callers.serve(item, market)),
        }
        Ok(Reply::Outcomes(Vec::new()))
    }
}
