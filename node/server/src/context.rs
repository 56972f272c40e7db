//! What a node's tasks and services share, and what they ask about its place in the cluster.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use openraft::async_runtime::WatchReceiver;
use openraft::{Instant as _, ServerState};
use tamarack_proto::raft::v1::Member;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use crate::Config;
use crate::leader::Intake;
use crate::raft::{Metrics, Peers, Raft};
use crate::replica::Replica;

/// A node that has heard from no leader or majority for this many election timeouts is cut off.
const SILENT_TIMEOUTS_MAX: u32 = 8;
/// A follower with more committed entries than this to apply has not caught up.
const LAG_ENTRIES_MAX: u64 = 256;

pub(crate) struct Context {
    pub config: Config,
    pub raft: Raft,
    pub peers: Peers,
    pub replica: Arc<Replica>,
    pub intake: Intake,
    pub stopping: CancellationToken,
    pub leader_heard: Mutex<Option<LeaderHeard>>,
}

/// A leader's latest word to this follower.
#[derive(Clone, Copy)]
pub(crate) struct LeaderHeard {
    pub at: Instant,
    pub committed: u64,
}

impl Context {
    pub fn metrics<T>(&self, look: impl FnOnce(&Metrics) -> T) -> T {
        look(&self.raft.metrics().borrow_watched())
    }

    /// This node as its peers should know it.
    pub fn member(&self) -> Member {
        Member {
            id: *self.raft.node_id(),
            name: self.config.name.clone(),
            client_address: self.config.client_address(),
            peer_address: self.config.peers.get(&self.config.name).cloned().unwrap_or_default(),
        }
    }

    /// Where clients reach the leader.
    pub fn leader_address(&self) -> Option<String> {
        self.metrics(|metrics| {
            let leader = metrics.membership_config.get_node(&metrics.current_leader?)?;
            Some(leader.client_address.clone())
        })
    }

    pub fn note_leader(&self, committed: u64) {
        let heard = LeaderHeard { at: Instant::now(), committed };
        *self.leader_heard.lock().unwrap_or_else(PoisonError::into_inner) = Some(heard);
    }

    /// Whether it is in touch with a majority, as its leader or through one.
    pub fn is_in_touch(&self) -> bool {
        let as_leader = self.metrics(|metrics| match metrics.state {
            ServerState::Leader if metrics.membership_config.voter_ids().count() == 1 => {
                Some(Duration::ZERO)
            }
            ServerState::Leader => metrics.last_quorum_acked.map(|acked| acked.elapsed()),
            _ => None,
        });
        let silence = as_leader.or_else(|| self.heard().map(|heard| heard.at.elapsed()));
        silence.is_some_and(|silence| silence < self.config.election_timeout * SILENT_TIMEOUTS_MAX)
    }

    /// Whether it can serve the market as it is now.
    pub fn is_ready(&self) -> bool {
        let (applied, led) = self.metrics(|metrics| {
            (metrics.last_applied.map_or(0, |id| id.index), metrics.current_leader.is_some())
        });
        let committed = self.heard().map_or(0, |heard| heard.committed);
        led && applied + LAG_ENTRIES_MAX >= committed
            && self.replica.is_founded()
            && self.is_in_touch()
            && !self.stopping.is_cancelled()
    }

    fn heard(&self) -> Option<LeaderHeard> {
        *self.leader_heard.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
