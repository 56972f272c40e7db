//! All that clients sent and were told, in the order in which it happened.

use tamarack_client::Error;
use tamarack_proto::v1::{Event, MarketUpdate, Outcome, Report, RequestKind};

/// The market must list this near $10, with Long Life, and be open.
pub const SYMBOL: &str = "XYZ";
/// The broker whose reports are followed.
pub(crate) const WATCHED: &str = "B0";

/// A workload makes each kind of request at most once for each order, so the two name a command.
pub(crate) type CommandId = (RequestKind, String);

/// What a workload saw.
#[derive(Debug, Default)]
pub struct History {
    pub(crate) commands: Vec<Sent>,
    pub(crate) reads: Vec<Read>,
    pub(crate) reports: Vec<Report>,
    pub(crate) updates: Vec<MarketUpdate>,
    pub(crate) events: Vec<Event>,
    /// The cluster took a command and every feed caught up, after the faults had ended.
    pub(crate) served_again: bool,
    steps: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    /// Orders the moments, which a clock could not be trusted to do.
    pub step: u64,
    /// By a clock that is right.
    pub time_ns: i64,
}

#[derive(Debug)]
pub(crate) struct Sent {
    pub id: CommandId,
    /// Commands of one session must take effect in the order sent.
    pub session: Option<usize>,
    pub at: Moment,
    pub answer: Option<(Moment, Result<Outcome, Error>)>,
}

/// A linearizable read, and the last event that it reflected.
#[derive(Debug)]
pub(crate) struct Read {
    pub began: Moment,
    pub ended: Moment,
    pub event_sequence: u64,
    pub open_orders: Vec<(String, u64)>,
}

impl History {
    /// How many commands have been acknowledged.
    pub fn acknowledged(&self) -> usize {
        self.commands.iter().filter(|sent| matches!(sent.answer, Some((_, Ok(_))))).count()
    }

    /// How many calls failed, which they may unless a majority was there throughout.
    pub fn failed(&self) -> usize {
        self.commands.iter().filter(|sent| matches!(sent.answer, Some((_, Err(_))))).count()
    }

    pub(crate) fn moment(&mut self, time_ns: i64) -> Moment {
        self.steps += 1;
        Moment { step: self.steps, time_ns }
    }
}
