//! Follows requests on the leader, from its queue to their replies.

use std::collections::BTreeMap;
use std::time::Instant;

use opentelemetry::KeyValue;
use tamarack_engine::RejectReason;
use tamarack_machine::Reply;
use tamarack_proto::v1::{Outcome, OutcomeStatus};

use super::instruments::{self};
use super::traces::Trace;

/// What a replica answers to an entry.
#[derive(Debug)]
pub(crate) struct Applied {
    pub replies: Vec<Reply>,
    /// When the replica turned to it, which is as soon as it could once it was committed.
    pub began: Instant,
}

/// A request that waits for an entry.
pub(crate) struct Waiting {
    since: Instant,
    trace: Option<Box<Trace>>,
}

impl Waiting {
    pub fn begin() -> Self {
        Self { since: Instant::now(), trace: Trace::sample() }
    }

    /// Takes it for an entry. If the request is proposed again, its wait still counts from the start.
    pub fn take(&mut self) -> Self {
        Self { since: self.since, trace: self.trace.take() }
    }
}

/// An entry that has been proposed.
pub(crate) struct ProposedEntry {
    proposed: Instant,
    requests: Vec<Waiting>,
}

impl ProposedEntry {
    pub fn begin(requests: usize) -> Self {
        Self { proposed: Instant::now(), requests: Vec::with_capacity(requests) }
    }

    pub fn carry(&mut self, request: Waiting) {
        self.requests.push(request);
    }

    /// Hands the replies to `answer`, and only then spends time on recording.
    pub fn end(self, applied: Applied, answer: impl FnOnce(Vec<Reply>)) {
        let Some(to) = instruments::installed() else { return answer(applied.replies) };
        let outcomes = || applied.replies.iter().flat_map(outcomes_of);
        let (commands, rejections) = (outcomes().count(), count_rejections(outcomes()));
        answer(applied.replies);
        let (proposed, committed, answered) = (self.proposed, applied.began, Instant::now());
        to.commands.add(commands as u64, &[]);
        for (number, count) in rejections {
            // A command that was emptied for lack of disk gets its reason only on the way out.
            let reason = RejectReason::from_number(number).unwrap_or(RejectReason::DiskFull);
            to.rejections.add(count, &[KeyValue::new("reason", reason.name())]);
        }
        to.commit.record((committed - proposed).as_secs_f64(), &[]);
        for Waiting { since: queued, trace } in self.requests {
            to.request.record((answered - queued).as_secs_f64(), &[]);
            if let Some(trace) = trace {
                trace.end([queued, proposed, committed, answered]);
            }
        }
    }
}

/// How many commands were rejected, by the number of the reason.
fn count_rejections<'a>(outcomes: impl Iterator<Item = &'a Outcome>) -> BTreeMap<i32, u64> {
    let mut counts = BTreeMap::new();
    for outcome in outcomes.filter(|it| it.status == OutcomeStatus::Rejected as i32) {
        *counts.entry(outcome.reason).or_default() += 1;
    }
    counts
}

fn outcomes_of(reply: &Reply) -> &[Outcome] {
    match reply {
        Reply::Outcomes(outcomes) => outcomes,
        Reply::Quotes(response) => &response.outcomes,
        Reply::Opened { .. } | Reply::Refused(_) | Reply::Postponed => &[],
    }
}
