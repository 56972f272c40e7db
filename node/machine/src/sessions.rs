//! Exactly-once delivery for numbered commands.
//!
//! A session is a high-water mark and the outcomes just below it. A command above the mark is a
//! gap, one at the mark is carried out, and one below it is a resend. A command that is postponed,
//! or leaves work owed, holds back all that follow it in its session.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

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

/// A session's batch, whose commands may be encoded or not.
pub(crate) struct Sent<'a, C> {
    pub session: &'a str,
    pub instance: u64,
    pub first_sequence: u64,
    pub commands: &'a [C],
    pub acknowledged: u64,
}

#[derive(Clone)]
struct Session {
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
    fn oldest_outcome(&self) -> u64 {
        self.next_sequence.saturating_sub(self.outcomes.len() as u64)
    }

    fn awaits_work(&mut self, market: &Market) -> bool {
        if self.awaited.is_none() {
            return false;
        }
        Arc::make_mut(&mut self.outcomes).back_mut().is_some_and(|last| {
            let mut outcome = last.outcome();
            let is_done = market.complete(&mut outcome, &mut self.awaited);
            *last = KeptOutcome::of(&outcome);
            !is_done
        })
    }

    fn postpone<C>(&mut self, batch: &Sent<C>) -> Reply {
        let end = batch.first_sequence.saturating_add(batch.commands.len() as u64);
        self.postponed_end = self.postponed_end.max(end);
        Reply::Postponed
    }
}

impl Sessions {
    /// Gives the session to the opener, and returns the number of its next command.
    pub fn open(&mut self, open: &OpenSession) -> Result<u64, Refusal> {
        if !open.resume {
            self.make_room_for(&open.name);
            let session = self.by_name.entry(open.name.clone()).or_insert_with(|| Session {
                instance: open.instance,
                next_sequence: 1,
                outcomes: Arc::default(),
                awaited: None,
                postponed_end: 0,
                last_use: 0,
            });
            session.instance = open.instance;
        }
        let session = self.owned(&open.name, open.instance)?;
        // What was postponed went with the last stream, and will be sent again.
        session.postponed_end = 0;
        Ok(session.next_sequence)
    }

    /// Executes the batch's commands that are new, and returns the outcomes of all.
    pub fn run<C>(
        &mut self,
        batch: &Sent<C>,
        market: &mut Market,
        mut execute: impl FnMut(&mut Market, &C) -> Executed,
    ) -> Result<Reply, Refusal> {
        let session = self.owned(batch.session, batch.instance)?;
        if batch.first_sequence > session.next_sequence.max(session.postponed_end) {
            return Err(Refusal::Gap { expected: session.next_sequence });
        }
        if batch.first_sequence > session.next_sequence || session.awaits_work(market) {
            return Ok(session.postpone(batch));
        }
        let oldest = session.oldest_outcome();
        let Some(position) = batch.first_sequence.checked_sub(oldest) else {
            return Err(Refusal::OutcomeForgotten { oldest });
        };

        let mut outcomes = Vec::with_capacity(batch.commands.len());
        let kept = Arc::make_mut(&mut session.outcomes);
        let original = kept.iter().skip(position as usize);
        outcomes.extend(original.take(batch.commands.len()).map(KeptOutcome::outcome));
        for command in batch.commands.iter().skip(outcomes.len()) {
            let Some((outcome, awaited)) = execute(market, command).taken() else {
                return Ok(session.postpone(batch));
            };
            kept.push_back(KeptOutcome::of(&outcome));
            session.next_sequence = session.next_sequence.saturating_add(1);
            if awaited.is_some() {
                session.awaited = awaited;
                return Ok(session.postpone(batch));
            }
            outcomes.push(outcome);
        }

        let received = batch.acknowledged.saturating_add(1).saturating_sub(oldest);
        let beyond_window = kept.len().saturating_sub(SESSION_WINDOW);
        kept.drain(..(received.min(kept.len() as u64) as usize).max(beyond_window));
        Ok(Reply::Outcomes(outcomes))
    }

    fn owned(&mut self, name: &str, instance: u64) -> Result<&mut Session, Refusal> {
        let session = self.by_name.get_mut(name).ok_or(Refusal::UnknownSession)?;
        if session.instance != instance {
            return Err(Refusal::SessionTakenOver);
        }
        self.uses += 1;
        session.last_use = self.uses;
        Ok(session)
    }

    fn make_room_for(&mut self, name: &str) {
        if self.by_name.len() >= SESSIONS_PER_CALLER_MAX && !self.by_name.contains_key(name) {
            let stalest = self.by_name.values().map(|session| session.last_use).min();
            self.by_name.retain(|_, session| Some(session.last_use) != stalest);
        }
    }

    pub fn save(&self) -> Vec<SessionState> {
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
