//! The replicated state machine: log entries in, replies and events out.
//!
//! It wraps the engine with what a cluster adds to the rules: the market's clock, exactly-once
//! delivery, participants and their limits, and the numbering of feeds. Like the engine it is pure,
//! so replicas, auditors and `tamarack run` all get the same events from the same entries.

mod callers;
mod chain;
mod credentials;
mod limits;
mod market;
mod numbering;
mod queries;
mod quote_feeds;
mod requests;
mod sessions;
mod snapshot;
mod tethers;

use bytes::Bytes;
use prost::Message;
use tamarack_proto::stored::v1::{Disconnection, Entry, Item, Record, item};
use tamarack_proto::v1::{Event, Outcome, PublishQuotesResponse, Restored, event};

use crate::callers::Callers;
pub use crate::chain::{Chain, Hash, Sealed};
pub use crate::market::{BEHAVIOUR_VERSION, CHAIN_HEADS_VERSION, CLOCK_STEP_MAX, Market};
pub use crate::requests::REQUESTS_REMEMBERED;
pub use crate::sessions::SESSIONS_PER_CALLER_MAX;
pub use crate::snapshot::{FrozenMachine, SnapshotError};

/// All replicated state.
#[derive(Default)]
pub struct Machine {
    market: Option<Market>,
    callers: Callers,
    chain: Chain,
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

    /// The journal's chain after the last entry that was sealed.
    pub fn chain(&self) -> Chain {
        self.chain
    }

    /// The sessions that asked for cancel-on-disconnect, each with its caller, as the item that
    /// would say that its client has gone.
    pub fn tethers(&self) -> impl Iterator<Item = (&str, Disconnection)> {
        self.callers.tethers.all().map(|tether| {
            let (session, opening) = (tether.session.clone(), tether.opening);
            (tether.caller.as_str(), Disconnection { session, opening })
        })
    }

    /// Schedules the entry's days, moves time on, and carries out its items.
    pub fn apply(&mut self, entry: &Entry) -> Result<Applied, EntryError> {
        let mut events = Vec::new();
        if let Some(market) = &mut self.market {
            market.begin_entry(entry, &mut events);
        }
        let replies = entry.items.iter().map(|item| self.carry_out(item, &mut events));
        Ok(Applied { replies: replies.collect::<Result<_, _>>()?, events })
    }

    /// Makes the journal's record of the entry just applied, and chains it to those before.
    /// It is apart from [`Self::apply`] so that replies need not wait for it.
    pub fn seal(&mut self, log_index: u64, entry: Bytes, events: Vec<Event>) -> (Record, Sealed) {
        let record = Record { number: self.chain.entries + 1, log_index, entry, events };
        let sealed = self.chain.seal(record.encode_to_vec().into());
        self.chain = sealed.after;
        (record, sealed)
    }

    /// Applies and seals an encoded entry, for callers who want only its record.
    pub fn replay(&mut self, log_index: u64, entry: Bytes) -> Result<Sealed, EntryError> {
        let applied = self.apply(&Entry::decode(entry.clone())?)?;
        Ok(self.seal(log_index, entry, applied.events).1)
    }

    fn carry_out(&mut self, item: &Item, events: &mut Vec<Event>) -> Result<Reply, EntryError> {
        let Some(market) = &mut self.market else {
            let Some(item::Kind::Founding(founding)) = &item.kind else {
                return Ok(Reply::Refused(Refusal::NotFounded));
            };
            market::check_behaviour(founding.behaviour_version)?;
            let (market, outcome) = Market::found(founding, events);
            self.market = market;
            return Ok(Reply::Outcomes(vec![outcome]));
        };
        match &item.kind {
            Some(item::Kind::ActivateBehaviour(version)) => market.activate_behaviour(*version)?,
            Some(item::Kind::PublishChainHead(_))
                if market.settings.behaviour_version >= CHAIN_HEADS_VERSION =>
            {
                market.publish_chain_head(self.chain.head, events);
            }
            Some(item::Kind::RestoredInto(cluster_id)) => {
                market.announce(
                    event::Kind::Restored(Restored { cluster_id: cluster_id.clone() }),
                    events,
                );
            }
            _ => return Ok(self.callers.serve(item, market, events)),
        }
        Ok(Reply::Outcomes(Vec::new()))
    }
}
