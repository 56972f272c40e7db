//! The leader's work: turn what is waiting into entries, stamp them, and keep timers on time.

mod eligibility;
mod housekeeping;
mod postponed;
mod queue;
mod stamper;
mod term;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::FuturesOrdered;
use futures_util::{FutureExt, StreamExt};
use openraft::ServerState;
use openraft::impls::ProgressResponder;
use openraft::type_config::alias::{LogIdOf, VoteOf};
use prost::Message;
use tamarack_machine::Reply;
use tamarack_proto::stored::v1::{Entry, item};
use tamarack_proto::v1::operator_command;
use tokio::time::{Instant, sleep};

use self::eligibility::Ineligible;
use self::postponed::{Numbered, Postponed};
pub(crate) use self::queue::{NotQueued, ProposalQueue, clock_move};
use self::stamper::Stamper;
pub(crate) use self::term::Term;
use crate::health::Health;
use crate::host;
use crate::raft::{self, Consensus, Payload, ServerMetrics, Types};
use crate::replica::Replica;
use crate::telemetry::{self, ProposedEntry};

/// One entry is replicated while the next fills. More would only make entries smaller.
const ENTRIES_IN_FLIGHT_MAX: usize = 2;
const ELIGIBILITY_INTERVAL: Duration = Duration::from_millis(20);
const COMPLAINT_INTERVAL: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub(crate) struct Leader {
    pub consensus: Arc<Consensus>,
    pub replica: Arc<Replica>,
    pub health: Arc<Health>,
    pub proposals: Arc<ProposalQueue>,
}

impl Leader {
    /// Leads whenever this node is elected. Ends only when Raft does.
    pub async fn run(self) -> io::Result<()> {
        let consensus = &self.consensus;
        let led = |now: &ServerMetrics| (now.state == ServerState::Leader).then_some(now.vote);
        loop {
            let vote = consensus.wait_for_role(led).await?;
            let deposed = consensus.wait_for_role(|now| (led(now) != Some(vote)).then_some(()));
            let ended = tokio::select! {
                biased;
                deposed = deposed => deposed,
                failed = self.lead_while_eligible(vote) => failed,
            };
            self.proposals.close();
            ended?;
        }
    }

    async fn lead_while_eligible(&self, vote: VoteOf<Types>) -> io::Result<()> {
        // Once an entry of its own term is applied, so is all that earlier leaders committed.
        let is_own = |applied: &LogIdOf<Types>| applied.leader_id == vote.leader_id;
        self.consensus.wait_for(|metrics| metrics.last_applied.filter(is_own)).await?;
        // A new leader may only be waiting for its first look at the others' clocks.
        let mut complain_at = Instant::now() + self.consensus.config.election_timeout;
        while let Err(ineligible) = self.check_eligibility() {
            if Instant::now() >= complain_at {
                complain_at = Instant::now() + COMPLAINT_INTERVAL;
                tracing::warn!(cause = ?ineligible, "not fit to lead, so taking no commands");
            }
            // Another node would be no better off in a dispute, and cannot be reached from a minority.
            let successors = match ineligible {
                Ineligible::CutOff | Ineligible::Disputed => Vec::new(),
                Ineligible::Clock | Ineligible::Disk => self.successors(),
            };
            raft::hand_over(&self.consensus, &successors).await;
            sleep(ELIGIBILITY_INTERVAL).await;
        }
        tracing::info!(term = vote.leader_id.term, "leading");
        let ineligible = async {
            while self.check_eligibility().is_ok() {
                sleep(ELIGIBILITY_INTERVAL).await;
            }
        };
        tokio::select! {
            biased;
            () = ineligible => Ok(()),
            ended = self.lead(vote) => ended,
        }
    }

    /// Founds the market if need be, then proposes entries until it is dropped, which tells every
    /// waiting caller to ask the new leader.
    async fn lead(&self, vote: VoteOf<Types>) -> io::Result<()> {
        while !self.replica.is_founded() {
            let Some(now) = self.trusted_time() else { return Ok(()) };
            let version = self.common_behaviour().unwrap_or(1);
            let founding = stamper::founding(&self.consensus.config.market, version, now)?;
            self.propose(vote, founding, Vec::new()).await?.await;
        }
        // Before any request is taken, or a stranger could trade while the cluster has no credential.
        while let Some(token) = &self.consensus.config.operator_token
            && !self.replica.participants().borrow().has_credentials()
        {
            let create = operator_command::Kind::CreateCredential(token.credential());
            let entry = stamper::entry_of(item::Kind::Command(create.into()));
            self.propose(vote, entry, Vec::new()).await?.await;
        }
        let term = self.proposals.open();
        tokio::select! {
            biased;
            failed = self.propose_entries(vote) => failed,
            failed = term.watch_sessions(self) => failed,
            failed = self.activate_behaviour() => failed,
            failed = self.publish_chain_heads() => failed,
        }
    }

    async fn propose_entries(&self, vote: VoteOf<Types>) -> io::Result<()> {
        let schedule = self.replica.schedule();
        let mut stamper = Stamper::default();
        let mut postponed = Postponed::default();
        let mut in_flight = FuturesOrdered::new();
        loop {
            let may_propose = in_flight.len() < ENTRIES_IN_FLIGHT_MAX;
            // An entry in flight may fire the timer, and the loop comes round when it is applied.
            let idle = in_flight.is_empty();
            let tick =
                schedule.borrow().as_ref().filter(|_| idle).and_then(|now| stamper.next_tick(now));
            let proposals = tokio::select! {
                biased;
                Some(unanswered) = in_flight.next() => {
                    postponed.keep(unanswered);
                    continue;
                }
                proposals = self.proposals.take(), if may_propose => proposals,
                // These two propose an entry with no new request: for owed work, and for a timer.
                () = postponed.due(), if may_propose => Vec::new(),
                due = wait(tick) => if due { Vec::new() } else { continue },
            };
            let proposals = postponed.join(proposals);
            let state = schedule.borrow().clone();
            // Checked at each stamp: a clock that has jumped would end the day for everybody.
            let Some((state, now)) = state.zip(self.trusted_time()) else { return Ok(()) };
            let clock_moves = proposals.iter().flat_map(|(_, proposal)| &proposal.clock_moves);
            let entry = stamper.stamp(&state, now, clock_moves.copied())?;
            telemetry::stamped(entry.time_ns, state.next_timer);
            in_flight.push_back(self.propose(vote, entry, proposals).await?);
        }
    }

    /// Hands an entry to Raft, in order. What it returns answers the callers once it is applied, and
    /// gives back the proposals that were postponed.
    async fn propose(
        &self,
        vote: VoteOf<Types>,
        entry: Entry,
        mut proposals: Vec<Numbered>,
    ) -> io::Result<impl Future<Output = Vec<Numbered>> + use<>> {
        // Encoded messages that are joined end to end decode as one, with their lists joined.
        let mut bytes = entry.encode_to_vec();
        bytes.reserve(proposals.iter().map(|(_, proposal)| proposal.encoded.len()).sum());
        let mut proposed = ProposedEntry::begin(proposals.len());
        for (_, proposal) in &mut proposals {
            proposed.carry(proposal.waiting.take());
            bytes.extend_from_slice(&proposal.encoded);
        }
        let (responder, applied) = ProgressResponder::complete_only();
        // Raft refuses it if this term has ended, so no later term logs a time stamped in this one.
        let write = self.consensus.raft.write(Payload(bytes.into())).with_leader(vote.leader_id);
        write.responder(responder).await.map_err(io::Error::other)?;
        Ok(async move {
            let Ok(Ok(applied)) = applied.await else {
                drop(proposals);
                // Refused, as during a handover; an idle leader must not propose again at once.
                sleep(Duration::from_millis(1)).await;
                return Vec::new();
            };
            let mut postponed = Vec::new();
            proposed.end(applied.data, |replies| {
                for ((number, proposal), reply) in proposals.into_iter().zip(replies) {
                    match reply {
                        Reply::Postponed => postponed.push((number, proposal)),
                        reply => _ = proposal.reply.send(reply),
                    }
                }
            });
            postponed
        })
    }
}

/// Sleeps for `tick`, and tells whether a timer is due instead.
async fn wait(tick: Option<Duration>) -> bool {
    match tick {
        Some(Duration::ZERO) => true,
        Some(wait) => host::sleep_exactly(wait).map(|()| false).await,
        None => std::future::pending().await,
    }
}
