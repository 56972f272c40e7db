//! Linearizable reads, by the read index of section 6.4 of the Raft dissertation.
//!
//! openraft has its own, which is not safe. It counts replies on the log's stream, where
//! `InflightAppendQueue::drain_acked` matches them to requests by log id alone. So the late reply
//! to an old entry can "confirm" a leader that has since been deposed. Here each confirmation is a
//! call of its own, made after the read arrived.

use openraft::LinearizerOption;
use openraft::raft::AppendEntriesRequest;
use tamarack_proto::raft::v1::Member;
use tonic::Status;

use super::{convert, quorum, wait_for};
use crate::context::Context;

/// On the leader, an index that covers all that has been acknowledged. It asks a majority rather
/// than trust a lease, which would rest on clocks.
pub(crate) async fn read_index(context: &Context) -> Result<u64, Status> {
    let Context { raft, peers, .. } = context;
    // Only the index is taken from this: the commit index, or the term's first entry if later.
    let unconfirmed = raft.get_read_linearizer(LinearizerOption::new(None, true)).await;
    let read_at = *unconfirmed.map_err(unavailable)?.read_log_id().log_id();
    let state = raft.with_raft_state(|state| {
        let members = state.membership_state.effective().clone();
        (*state.vote_ref(), state.cluster_committed().copied(), members)
    });
    let (vote, leader_commit, members) = state.await.map_err(unavailable)?;

    let heartbeat = convert::encode_append(AppendEntriesRequest {
        vote,
        prev_log_id: None,
        entries: Vec::new(),
        leader_commit,
    });
    let follows = |voter: Member| {
        let answer = peers.heartbeat(voter.id, &peers.address_of(&voter), heartbeat.clone());
        async { answer.await.is_ok_and(|answer| answer.higher_vote.is_none()) }
    };
    let confirmed = vote.leader_id == read_at.leader_id
        && quorum::agrees(members.membership(), *raft.node_id(), follows).await;
    confirmed.then_some(read_at.index).ok_or_else(|| unavailable("no majority follows this node"))
}

/// Gets that index from the leader, and waits until this node has applied as far.
pub(crate) async fn catch_up(context: &Context) -> Result<(), Status> {
    let index = match context.leader().ok_or_else(|| unavailable("there is no leader"))? {
        leader if leader.id == *context.raft.node_id() => read_index(context).await?,
        leader => context.peers.read_index(&leader).await?,
    };
    Ok(wait_for(&context.raft, |metrics| (metrics.last_applied?.index >= index).then_some(()))
        .await?)
}

fn unavailable(cause: impl ToString) -> Status {
    Status::unavailable(cause.to_string())
}
