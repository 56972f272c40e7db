//! Work on many orders is spread over entries (DAY-6), and its command is answered once it is done.

use tamarack_codec::decode;
use tamarack_codec::direct::RecordWriter;
use tamarack_engine::{self as engine, EnteredOrder};
use tamarack_proto::stored::v1::AwaitedWork;
use tamarack_proto::v1::{ClockMode, Outcome};

use super::Market;

/// How many orders an entry's timers and owed work may visit, and its commands as many again.
/// It decides which entry gives an event, so changing it takes a new behaviour version.
pub const SHARE_ORDERS: usize = 2_048;

/// Stands for the timers that a move of the clock has made due. The engine counts from one.
pub(super) const CLOCK_WORK: u64 = 0;

/// What became of a command.
pub(crate) enum Executed {
    Done(Outcome),
    /// It has left work owed, and its caller is not to be told before that is done.
    Begun(Outcome, AwaitedWork),
    /// It has had no effect, and must come again.
    Postponed,
}

impl Executed {
    /// Its outcome and the work that it awaits, unless it was postponed.
    pub fn taken(self) -> Option<(Outcome, Option<AwaitedWork>)> {
        match self {
            Self::Done(outcome) => Some((outcome, None)),
            Self::Begun(outcome, awaited) => Some((outcome, Some(awaited))),
            Self::Postponed => None,
        }
    }

    /// For a caller that does not wait.
    pub fn outcome(self) -> Option<Outcome> {
        self.taken().map(|(outcome, _)| outcome)
    }
}

impl Market {
    /// Whether entries must go on, even with no items, until work or timers are done with.
    pub fn owes_work(&self) -> bool {
        self.engine.owed_work().is_some() || self.is_behind()
    }

    pub(crate) fn bounds_work(&self) -> bool {
        self.engine.behaviour().bounds_work()
    }

    pub(super) fn grant_share(&mut self) {
        self.engine.grant_share(SHARE_ORDERS, &mut self.unnumbered);
    }

    /// Whether the market is catching up through several stages, as after an outage. An order must
    /// not meet it then, in a session that is long over. A manual clock tells no other time than
    /// the market's until its move is answered.
    pub(super) fn is_catching_up(&self) -> bool {
        self.settings.clock() != ClockMode::Manual && self.engine.is_stages_behind(self.clock())
    }

    /// Says whether a command can be answered. If it had awaited work, its outcome comes to cover
    /// the reports of all that work.
    pub(crate) fn complete(
        &self,
        outcome: &mut Outcome,
        awaited: &mut Option<AwaitedWork>,
    ) -> bool {
        let is_done = |work: &mut AwaitedWork| match work.number {
            CLOCK_WORK => !self.is_behind(),
            number => self.engine.owed_work() != Some(number),
        };
        if let Some(Ok(broker)) = awaited.take_if(is_done).map(|work| decode::broker(&work.broker))
        {
            outcome.report_sequence = self.report_sequence(broker);
        }
        awaited.is_none()
    }

    /// Cancels the orders of a session whose client has gone, and says whether it could yet.
    pub(crate) fn disconnect(
        &mut self,
        orders: &mut Vec<EnteredOrder>,
        record: &mut RecordWriter,
    ) -> bool {
        let outcome = self.engine.disconnect(orders, &mut self.unnumbered);
        self.publish(record);
        outcome != engine::Outcome::Postponed
    }
}
