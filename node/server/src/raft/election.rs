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
use super::{Consensus, ServerMetrics, Types, quorum};
use crate::host;

/// The followers of a dead leader stand this far apart, so that they seldom compete.
const STAGGER: Duration = Duration::from_millis(15);
const ATTEMPTS: usize = 4;

/// Stands whenever this node has a vote and no leader. Ends only when Raft does.
pub(crate) async fn call_elections(consensus: Arc<Consensus>) -> io::Result<()> {
    let mut has_voted = false;
    loop {
        let now = consensus.wait_for_role(|now| may_stand(now).then(|| now.clone())).await?;
        let restarted = !has_voted && now.state == ServerState::Follower;
        has_voted = true;
        let moved_on = consensus
            .wait_for_role(|later| (later.vote != now.vote || !may_stand(later)).then_some(()));
        tokio::select! {
            biased;
            moved_on = moved_on => moved_on?,
            failed = stand_after_silence(&consensus, now.vote, restarted) => failed?,
            failed = stand_after_death(&consensus, &now) => failed?,
        }
    }
}

/// A voter whose removal is not committed yet may be the only one who can commit it.
fn may_stand(now: &ServerMetrics) -> bool {
    let members = [&now.membership_config, &now.committed_membership_config];
    now.state != ServerState::Leader
        && members.iter().any(|members| members.voter_ids().any(|id| id == now.id))
}

async fn stand_after_silence(consensus: &Consensus, vote: Vote, restarted: bool) -> io::Result<()> {
    let timeout = consensus.config.election_timeout;
    // A lone voter has nobody to wait for.
    if restarted && consensus.voters() == [consensus.id()] {
        stand(consensus, vote).await?;
    }
    // Whoever has just had this node's vote gets as long to speak as a leader would.
    let mut quiet_since = Instant::now() + if restarted { Duration::ZERO } else { timeout };
    loop {
        // Randomised, so that candidates seldom split the vote (section 5.2 of the Raft paper).
        let share = u32::from(host::random::<1>()?[0]);
        let wait = timeout / 2 + timeout / 2 * share / 256;
        let due = || {
            let lease_ends = consensus.last_heartbeat.lock().map(|last| last.at + timeout);
            lease_ends.map_or(quiet_since, |ends| ends.max(quiet_since)) + wait
        };
        // Each heartbeat moves the deadline, without waking this task.
        while Instant::now() < due() {
            sleep_until(due()).await;
        }
        stand(consensus, vote).await?;
        quiet_since = Instant::now();
    }
}

/// Does not wait for silence if the operating system says that the leader's process is gone.
async fn stand_after_death(consensus: &Consensus, now: &ServerMetrics) -> io::Result<()> {
    let Some(leader) = now.current_leader.and_then(|id| now.membership_config.get_node(&id)) else {
        return std::future::pending().await;
    };
    let ahead = now.membership_config.voter_ids().filter(|&id| id != leader.id && id > now.id);
    let stagger = STAGGER * ahead.count() as u32 + Duration::from_millis(1);
    loop {
        if consensus.peers.await_disconnection(leader).await.is_err() {
            sleep(consensus.config.heartbeat).await;
            continue;
        }
        for attempt in 0..ATTEMPTS {
            // One broken connection proves nothing, and silence is for the timeout to judge.
            let again = consensus.peers.identify(&consensus.peers.address_of(leader)).await;
            if !again.is_err_and(|failure| failure.code() != Code::DeadlineExceeded) {
                break;
            }
            // Each time, since a message that the leader sent before it died ends the suspicion too.
            if let Some(last) = &mut *consensus.last_heartbeat.lock() {
                last.leader_suspected = true;
            }
            if attempt == 0 {
                sleep(stagger).await;
            }
            stand(consensus, now.vote).await?;
            sleep(2 * STAGGER).await;
        }
    }
}

/// Starts an election if a majority says that it would vote, so that a node which is alone in
/// missing the leader unseats nobody. This is the pre-vote of section 9.6 of the Raft dissertation.
async fn stand(consensus: &Consensus, vote: Vote) -> io::Result<()> {
    let Consensus { raft, peers, .. } = consensus;
    let asked = Vote::new(vote.leader_id.term + 1, consensus.id());
    let would_vote = |voter: Member| {
        let request = VoteRequest::new(asked, last_log_id(consensus));
        let answer = peers.ask_vote(&voter, request, true);
        // An election below a voter's term disturbs nobody, and is how this node learns that term.
        async move { answer.await.is_ok_and(|answer| answer.vote_granted || answer.vote > asked) }
    };
    let members = consensus.metrics(|metrics| Arc::clone(&metrics.membership_config));
    // The leader may have spoken while the answers were on their way.
    if quorum::agrees(members.membership(), consensus.id(), would_vote).await
        && !consensus.has_live_leader()
    {
        tracing::info!(term = asked.leader_id.term, "standing for election");
        raft.trigger().elect(false).await.map_err(io::Error::other)?;
    }
    Ok(())
}

/// Answers a pre-vote, which changes nothing.
pub(super) fn pre_vote(consensus: &Consensus, asked: &VoteRequest<Types>) -> VoteResponse<Types> {
    let (vote, last_log_id) = (consensus.metrics(|metrics| metrics.vote), last_log_id(consensus));
    let willing =
        !consensus.has_live_leader() && asked.last_log_id >= last_log_id && asked.vote >= vote;
    VoteResponse::new(vote, last_log_id, willing)
}

/// Answers a request for a vote.
pub(super) async fn vote(
    consensus: &Consensus,
    mut asked: VoteRequest<Types>,
) -> io::Result<VoteResponse<Types>> {
    // In `Engine::handle_vote_req`, all that this flag does is skip openraft's lease, for which ours
    // stands in. The checks of the term and the log remain.
    asked.leadership_transfer |= !consensus.has_live_leader();
    consensus.raft.vote(asked).await.map_err(io::Error::other)
}

fn last_log_id(consensus: &Consensus) -> Option<LogId> {
    consensus.raft.data_metrics().borrow_watched().last_log
}
