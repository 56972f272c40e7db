//! Linearizable reads, by the read index of section 6.4 of the Raft dissertation.
//!
//! openraft has its own, which is not safe. It counts replies on the log's stream, where
//! `InflightAppendQueue::drain_acked` matches them to requests by log id alone. So the late reply
//! to an old entry can "confirm" a leader that has since been deposed. Here each confirmation is a
//! call of its own, made after the read arrived.

use std::io;
use std::time::Duration;

use openraft::LinearizerOption;
use openraft::raft::AppendEntriesRequest;
use tamarack_proto::raft::v1::Member;
use tokio::time::{Instant, timeout};

use super::{Consensus, convert, quorum};

const CATCH_UP_WAIT_MAX: Duration = Duration::from_secs(5);

impl Consensus {
    /// On the leader, an index that covers all that has been acknowledged. It asks a majority rather
    /// than trust a lease, which would rest on clocks.
    pub(super) async fn read_index(&self) -> io::Result<u64> {
        let Self { raft, peers, .. } = self;
        // Only the index is taken from this: the commit index, or the term's first entry if later.
        let unconfirmed = raft.get_read_linearizer(LinearizerOption::new(None, true)).await;
        let read_at = *unconfirmed.map_err(io::Error::other)?.read_log_id().log_id();
        let state = raft.with_raft_state(|state| {
            let members = state.membership_state.effective().clone();
            (*state.vote_ref(), state.cluster_committed().copied(), members)
        });
        let (vote, leader_commit, members) = state.await.map_err(io::Error::other)?;

        let heartbeat = convert::encode_append(AppendEntriesRequest {
            vote,
            prev_log_id: None,
            entries: Vec::new(),
            leader_commit,
        });
        let follows = |voter: Member| {
            let answer = peers.heartbeat(&voter, heartbeat.clone());
            async { answer.await.is_ok_and(|answer| answer.higher_vote.is_none()) }
        };
        // An index from an earlier term of this node is not confirmed by its followers in this one.
        let confirmed = vote.leader_id == read_at.leader_id
            && quorum::agrees(members.membership(), self.id(), follows).await;
        confirmed
            .then_some(read_at.index)
            .ok_or_else(|| io::Error::other("no majority follows this node"))
    }

    /// Waits until this node has applied all that was acknowledged before now. It is false if the
    /// leader cannot be asked, or that takes too long.
    #[must_use]
    pub async fn catch_up(&self) -> bool {
        let arrived = Some(Instant::now());
        let caught_up = async {
            let mut latest = self.caught_up.lock().await;
            // A round that began after this caller arrived serves it too.
            if *latest <= arrived {
                let began = Instant::now();
                let index = match self.leader()? {
                    leader if leader.id == self.id() => self.read_index().await.ok()?,
                    leader => self.peers.read_index(&leader).await.ok()?,
                };
                self.wait_for(|now| (now.last_applied?.index >= index).then_some(())).await.ok()?;
                *latest = Some(began);
            }
            Some(())
        };
        timeout(CATCH_UP_WAIT_MAX, caught_up).await == Ok(Some(()))
    }
}
