//! Exactly-once delivery for numbered commands.
//!
//! A session is a high-water mark and the outcomes just below it. A command above the mark is a
//! gap, one at the mark is carried out, and one below it is a resend. A command that is postponed,
//! or leaves work owed, holds back all that follow it in its session.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use tamarack_codec::entry::Batch;
use tamarack_proto::limits::SESSION_WINDOW;
use tamarack_proto::stored::v1::{AwaitedWork, SessionState};
use tamarack_proto::v1::{OpenSession, Outcome};

use crate::market::Executed;
use crate::{Market, Refusal, Reply};

/// A caller who opens more sessions than this loses the one that it used longest ago.
pub const SESSIONS_PER_CALLER_MAX: usize = 1_024;

#[derive(Clone, Default)]
pub(crate) struct Sessions {
    by_name: HashMap<String, Session>,
    uses: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Session {
    instance: u64,
    next_sequence: u64,
    /// Shared with a frozen state until the next batch, since a caller can have millions in all.
    outcomes: Arc<VecDeque<KeptOutcome>>,
    /// What the last of those outcomes is held back for.
    awaited: Option<AwaitedWork>,
    /// Commands below this number have been postponed, so a batch that follows them is no gap.
    postponed_end: u64,
    last_use: u64,
}

/// An outcome without room for advice, which the machine never gives.
#[derive(Clone, Copy)]
struct KeptOutcome {
    status: i32,
    reason: i32,
    report_sequence: u64,
}

impl KeptOutcome {
    fn of(&Outcome { status, reason, report_sequence, .. }: &Outcome) -> Self {
        Self { status, reason, report_sequence }
    }

    fn outcome(&self) -> Outcome {
        let Self { status, reason, report_sequence } = *self;
        Outcome { status, reason, report_sequence, advice: String::new() }
    }
}

impl Session {
    /// Executes the batch's commands that are new, and returns the outcomes of all.
    pub fn run(
        &mut self,
        batch: &Batch,
        market: &mut Market,
        mut execute: impl FnMut(&mut Market, &[u8]) -> Option<Executed>,
    ) -> Result<Reply, Refusal> {
        if batch.first_sequence > self.next_sequence.max(self.postponed_end) {
            return Err(Refusal::Gap { expected: self.next_sequence });
        }
        let kept = Arc::make_mut(&mut self.outcomes);
        let must_wait =
            |last: &mut KeptOutcome| market.must_wait(&mut self.awaited, &mut last.report_sequence);
        // A batch that follows a postponed one waits its turn, and so keeps the session's order.
        if batch.first_sequence > self.next_sequence || kept.back_mut().is_some_and(must_wait) {
            return Ok(self.postpone(batch));
        }
        let oldest = self.next_sequence.saturating_sub(kept.len() as u64);
        let position = batch.first_sequence.checked_sub(oldest);
        let position = position.ok_or(Refusal::OutcomeForgotten { oldest })? as usize;

        // Any commands that are resends come first, and get their original outcomes.
        let mut outcomes = Vec::with_capacity(batch.commands.len());
        outcomes.extend(
            kept.iter().skip(position).take(batch.commands.len()).map(KeptOutcome::outcome),
        );
        for command in &batch.commands[outcomes.len()..] {
            let Some(Executed { outcome, awaited }) = execute(market, command) else {
                return Ok(self.postpone(batch));
            };
            kept.push_back(KeptOutcome::of(&outcome));
            self.next_sequence = self.next_sequence.saturating_add(1);
            if awaited.is_some() {
                self.awaited = awaited;
                return Ok(self.postpone(batch));
            }
            outcomes.push(outcome);
        }

        // What the client has is forgotten. So is the oldest, if it never says, to bound the memory.
        let received = batch.acknowledged.saturating_add(1).saturating_sub(oldest);
        let beyond_window = kept.len().saturating_sub(SESSION_WINDOW);
        kept.drain(..(received.min(kept.len() as u64) as usize).max(beyond_window));
        Ok(Reply::Outcomes(outcomes))
    }

    fn postpone(&mut self, batch: &Batch) -> Reply {
        let end = batch.first_sequence.saturating_add(batch.commands.len() as u64);
        self.postponed_end = self.postponed_end.max(end);
        Reply::Postponed
    }
}

impl Sessions {
    /// Gives the session to the opener, and returns the number of its next command.
    pub fn open(&mut self, open: &OpenSession) -> Result<u64, Refusal> {
        if !open.resume {
            if self.by_name.len() >= SESSIONS_PER_CALLER_MAX
                && !self.by_name.contains_key(&open.name)
            {
                let stalest = self.by_name.values().map(|session| session.last_use).min();
                self.by_name.retain(|_, session| Some(session.last_use) != stalest);
            }
            let new = Session { next_sequence: 1, ..Default::default() };
            self.by_name.entry(open.name.clone()).or_insert(new).instance = open.instance;
        }
        let session = self.owned(&open.name, open.instance)?;
        // What was postponed went with the last stream, and will be sent again.
        session.postponed_end = 0;
        Ok(session.next_sequence)
    }

    /// The session, if it belongs to this client program.
    pub fn owned(&mut self, name: &str, instance: u64) -> Result<&mut Session, Refusal> {
        let session = self.by_name.get_mut(name).ok_or(Refusal::UnknownSession)?;
        if session.instance != instance {
            return Err(Refusal::SessionTakenOver);
        }
        self.uses += 1;
        session.last_use = self.uses;
        Ok(session)
    }

    pub fn save(&self) -> Vec<SessionState> {
        // The order stands for `last_use`, and makes equal states give equal bytes.
        let mut sessions: Vec<_> = self.by_name.iter().collect();
        sessions.sort_unstable_by_key(|(_, session)| session.last_use);
        let save = |(name, session): (&String, &Session)| SessionState {
            name: name.clone(),
            instance: session.instance,
            next_sequence: session.next_sequence,
            outcomes: session.outcomes.iter().map(KeptOutcome::outcome).collect(),
            awaited: session.awaited.clone(),
            postponed_end: session.postponed_end,
        };
        sessions.into_iter().map(save).collect()
    }

    pub fn restore(saved: Vec<SessionState>) -> Self {
        let uses = saved.len() as u64;
        let restore = |(saved, last_use): (SessionState, u64)| {
            let SessionState { name, instance, next_sequence, outcomes, awaited, postponed_end } =
                saved;
            let outcomes = Arc::new(outcomes.iter().map(KeptOutcome::of).collect());
            (name, Session { instance, next_sequence, outcomes, awaited, postponed_end, last_use })
        };
        Self { by_name: saved.into_iter().zip(1..).map(restore).collect(), uses }
    }
}
