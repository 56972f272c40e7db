//! When a node stands for election, and whom it would vote for. openraft only counts the votes.
//!
//! Its own timer will not do, for two reasons. One setting is the wait for a silent leader, the
//! deadline of a vote and the leader's lease on writes, so a quick failover would rule out a slow
//! link. And a follower can give its leader up early only by `Leased::disable_lease`, which no
//! heartbeat undoes, so one false alarm would last for the whole term.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use openraft::ServerState;
use openraft::async_runtime::WatchReceiver;
use openraft::raft::{VoteRequest, VoteResponse};
use tamarack_proto::raft::v1::Member;
use tokio::time::{Instant, sleep, sleep_until};
use tonic::Code;

use super::convert::{LogId, Vote};
use super::{Standing, Types, quorum, wait_for_standing};
use crate::context::Context;
use crate::host;

/// The followers of a dead leader stand this far apart, so that they seldom compete.
const STAGGER: Duration = Duration::from_millis(15);
const ATTEMPTS: usize = 4;

/// Stands whenever this node has a vote and no leader. Ends only when Raft does.
pub(crate) async fn call_elections(context: Arc<Context>) -> io::Result<()> {
    let mut has_voted = false;
    loop {
        let now = wait_for_standing(&context.raft, |now| may_stand(now).then(|| now.clone()));
        let now = now.await?;
        let restarted = !has_voted && now.state == ServerState::Follower;
        has_voted = true;
        let moved_on = wait_for_standing(&context.raft, |later| {
            (later.vote != now.vote || !may_stand(later)).then_some(())
        });
        tokio::select! {
            biased;
            moved_on = moved_on => moved_on?,
            failed = stand_after_silence(&context, now.vote, restarted) => failed?,
            failed = stand_after_death(&context, &now) => failed?,
        }
    }
}

/// A voter whose removal is not committed yet may be the only one who can commit it.
fn may_stand(now: &Standing) -> bool {
    let members = [&now.membership_config, &now.committed_membership_config];
    now.state != ServerState::Leader
        && members.iter().any(|members| members.voter_ids().any(|id| id == now.id))
}

async fn stand_after_silence(context: &Context, vote: Vote, restarted: bool) -> io::Result<()> {
    let timeout = context.config.election_timeout;
    if restarted && context.voters() == [*context.raft.node_id()] {
        stand(context, vote).await?;
    }
    // Whoever has just had this node's vote gets as long to speak as a leader would.
    let mut quiet_since = Instant::now() + if restarted { Duration::ZERO } else { timeout };
    loop {
        let share = u32::from(host::random::<1>()?[0]);
        let wait = timeout / 2 + timeout / 2 * share / 256;
        let due = || {
            let lease_ends = context.leader_heard_at().map(|at| at + timeout);
            lease_ends.map_or(quiet_since, |ends| ends.max(quiet_since)) + wait
        };
        while Instant::now() < due() {
            sleep_until(due()).await;
        }
        stand(context, vote).await?;
        quiet_since = Instant::now();
    }
}

/// Does not wait for silence if the operating system says that the leader's process is gone.
async fn stand_after_death(context: &Context, now: &Standing) -> io::Result<()> {
    let Some(leader) = now.current_leader.and_then(|id| now.membership_config.get_node(&id)) else {
        return std::future::pending().await;
    };
    let ahead = now.membership_config.voter_ids().filter(|&id| id != leader.id && id > now.id);
    let stagger = STAGGER * ahead.count() as u32 + Duration::from_millis(1);
    loop {
        if context.peers.attend(leader).await.is_err() {
            sleep(context.config.heartbeat).await;
            continue;
        }
        for attempt in 0..ATTEMPTS {
            // One broken connection proves nothing, and silence is for the timeout to judge.
            let again = context.peers.identify(&context.peers.address_of(leader)).await;
            if !again.is_err_and(|failure| failure.code() != Code::DeadlineExceeded) {
                break;
            }
            // Each time, since a message that the leader sent before it died ends the doubt too.
            context.doubt_leader();
            if attempt == 0 {
                sleep(stagger).await;
            }
            stand(context, now.vote).await?;
            sleep(2 * STAGGER).await;
        }
    }
}

/// Starts an election if a majority says that it would vote, so that a node which is alone in
/// missing the leader unseats nobody. This is the pre-vote of section 9.6 of the Raft dissertation.
async fn stand(context: &Context, vote: Vote) -> io::Result<()> {
    let Context { raft, peers, .. } = context;
    let asked = Vote::new(vote.leader_id.term + 1, *raft.node_id());
    let would_vote = |voter: Member| {
        let request = VoteRequest::new(asked, last_log_id(context));
        let answer = peers.ask_vote(voter.id, &peers.address_of(&voter), request, true);
        // An election below a voter's term disturbs nobody, and is how this node learns that term.
        async move { answer.await.is_ok_and(|answer| answer.vote_granted || answer.vote > asked) }
    };
    let members = context.metrics(|metrics| Arc::clone(&metrics.membership_config));
    if quorum::agrees(members.membership(), *raft.node_id(), would_vote).await
        && !context.has_live_leader()
    {
        tracing::info!(term = asked.leader_id.term, "standing for election");
        raft.trigger().elect(false).await.map_err(io::Error::other)?;
    }
    Ok(())
}

/// Answers a pre-vote, which changes nothing.
pub(super) fn pre_vote(context: &Context, asked: &VoteRequest<Types>) -> VoteResponse<Types> {
    let (vote, last_log_id) = (context.metrics(|metrics| metrics.vote), last_log_id(context));
    let willing =
        !context.has_live_leader() && asked.last_log_id >= last_log_id && asked.vote >= vote;
    VoteResponse::new(vote, last_log_id, willing)
}

/// Answers a request for a vote.
pub(super) async fn vote(
    context: &Context,
    mut asked: VoteRequest<Types>,
) -> io::Result<VoteResponse<Types>> {
    // In `Engine::handle_vote_req`, all that this flag does is skip openraft's lease, for which ours
    // stands in. The checks of the term and the log remain.
    asked.leadership_transfer |= !context.has_live_leader();
    context.raft.vote(asked).await.map_err(io::Error::other)
}

fn last_log_id(context: &Context) -> Option<LogId> {
    context.raft.data_metrics().borrow_watched().last_log
}
