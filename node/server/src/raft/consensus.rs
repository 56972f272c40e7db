//! This node as a member of the cluster: who leads, who votes, and when it last heard from them.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use openraft::async_runtime::WatchReceiver;
use openraft::{Instant as _, ServerState, SnapshotPolicy};
use parking_lot::Mutex;
use tamarack_proto::raft::v1::Member;
use tokio::time::Instant;

use super::peer_monitor::PeerMonitor;
use super::peers::CALL_TIMEOUT;
use super::{LogStore, Metrics, Peers, Raft, ServerMetrics, StateMachine, index_of};
use crate::Config;

/// A node that has heard from no leader or majority for this many election timeouts is cut off.
const SILENT_TIMEOUTS_MAX: u32 = 8;
/// A follower with more committed entries than this to apply has not caught up.
const LAG_ENTRIES_MAX: u64 = 256;

pub(crate) struct Consensus {
    pub config: Config,
    pub raft: Raft,
    pub peers: Peers,
    pub monitor: PeerMonitor,
    pub(super) last_heartbeat: Mutex<Option<Heartbeat>>,
    /// Held from deciding on a change of members until it is committed.
    pub(super) changing_members: tokio::sync::Mutex<()>,
    /// When the latest catch-up that succeeded began.
    pub(super) caught_up: tokio::sync::Mutex<Option<Instant>>,
}

/// A leader's latest message to this follower.
#[derive(Clone, Copy)]
pub(super) struct Heartbeat {
    pub at: Instant,
    pub commit_index: u64,
    /// The leader's process has since seemed dead.
    pub leader_suspected: bool,
}

impl Consensus {
    /// Starts Raft, which first applies what the log holds as committed.
    pub async fn start(
        id: u64,
        config: Config,
        peers: Peers,
        log: LogStore,
        machine: StateMachine,
    ) -> io::Result<Self> {
        let patience_ms = config.election_timeout.max(CALL_TIMEOUT).as_millis() as u64;
        let settings = openraft::Config {
            heartbeat_interval: config.heartbeat.as_millis() as u64,
            // `election` has the timer. What is left to these is the deadline of a vote, and how long a
            // leader goes on writing unanswered, both of which must outlast any round trip.
            enable_elect: false,
            election_timeout_min: patience_ms,
            election_timeout_max: patience_ms + 1,
            // A leader that is heard but hears nobody falls silent, so that the others can replace it.
            quorum_loss_probe_interval: Some(2 * (patience_ms + 1)),
            // A restarted leader may have lost entries that it had sent but not yet synced.
            enable_leader_restore: Some(false),
            // `compaction` decides both.
            snapshot_policy: SnapshotPolicy::Never,
            max_in_snapshot_log_to_keep: u64::MAX,
            backoff: "10ms 20ms ...100ms".to_owned(),
            ..Default::default()
        };
        let settings = Arc::new(settings.validate().map_err(io::Error::other)?);
        let raft = Raft::new(id, settings, peers.clone(), log, machine);
        let raft = raft.await.map_err(io::Error::other)?;
        let (monitor, last_heartbeat, changing_members, caught_up) = Default::default();
        Ok(Self { config, raft, peers, monitor, last_heartbeat, changing_members, caught_up })
    }

    pub fn id(&self) -> u64 {
        *self.raft.node_id()
    }

    /// Raft cannot publish while `read` runs, so it must be quick.
    pub fn metrics<T>(&self, read: impl FnOnce(&Metrics) -> T) -> T {
        read(&self.raft.metrics().borrow_watched())
    }

    /// Waits until `find` finds what it wants in Raft's metrics. Fails if Raft has stopped.
    pub async fn wait_for<T>(&self, mut find: impl FnMut(&Metrics) -> Option<T>) -> io::Result<T> {
        let mut metrics = self.raft.metrics();
        loop {
            {
                let now = metrics.borrow_and_update();
                now.running_state.clone().map_err(io::Error::other)?;
                if let Some(found) = find(&now) {
                    return Ok(found);
                }
            }
            metrics.changed().await.map_err(|_| io::Error::other("Raft has stopped"))?;
        }
    }

    /// The same for a change of role, leader or members. It is not woken for each entry.
    pub async fn wait_for_role<T>(
        &self,
        mut find: impl FnMut(&ServerMetrics) -> Option<T>,
    ) -> io::Result<T> {
        let mut metrics = self.raft.server_metrics();
        loop {
            if let Some(found) = find(&metrics.borrow_and_update()) {
                return Ok(found);
            }
            if metrics.changed().await.is_err() {
                // Only the whole metrics say why Raft stopped.
                return self.wait_for(|_| None).await;
            }
        }
    }

    /// This node as its peers should know it.
    pub(super) fn this_member(&self) -> Member {
        Member {
            id: self.id(),
            name: self.config.name.clone(),
            client_address: self.config.client_address(),
            peer_address: self.config.peers.get(&self.config.name).cloned().unwrap_or_default(),
        }
    }

    /// The voters and the learners, in order of id.
    pub fn members(&self) -> Vec<Member> {
        self.metrics(|now| now.membership_config.nodes().map(|(_, it)| it.clone()).collect())
    }

    pub fn member(&self, id: u64) -> Option<Member> {
        self.metrics(|now| now.membership_config.get_node(&id).cloned())
    }

    /// Two share a name while one replaces the other.
    pub fn ids_named(&self, name: &str) -> Vec<u64> {
        self.members().iter().filter(|member| member.name == name).map(|it| it.id).collect()
    }

    pub fn leader(&self) -> Option<Member> {
        self.member(self.metrics(|now| now.current_leader)?)
    }

    pub fn voters(&self) -> Vec<u64> {
        self.metrics(|now| now.membership_config.voter_ids().collect())
    }

    /// Whether it knows a leader, and has applied nearly all that the leader has committed.
    pub fn is_current(&self) -> bool {
        let committed = self.last_heartbeat.lock().map_or(0, |last| last.commit_index);
        self.metrics(|now| {
            now.current_leader.is_some()
                && index_of(now.last_applied) + LAG_ENTRIES_MAX >= committed
        })
    }

    /// Whether it has a leader to defend, or is one. If so, it votes for nobody else.
    pub(super) fn has_live_leader(&self) -> bool {
        let last = self.last_heartbeat.lock().filter(|last| !last.leader_suspected);
        self.silence(last).is_some_and(|silence| silence < self.config.election_timeout)
    }

    /// Whether it is in touch with a majority, as its leader or through one.
    pub fn is_in_touch(&self) -> bool {
        let (last, timeout) = (*self.last_heartbeat.lock(), self.config.election_timeout);
        self.silence(last).is_some_and(|silence| silence < timeout * SILENT_TIMEOUTS_MAX)
    }

    /// If it leads, how long ago a majority last answered. If not, how long ago `last` came.
    fn silence(&self, last: Option<Heartbeat>) -> Option<Duration> {
        let as_leader = self.metrics(|now| match now.state {
            // A lone voter is its own majority, and gets no answers.
            ServerState::Leader if now.membership_config.voter_ids().count() == 1 => {
                Some(Duration::ZERO)
            }
            ServerState::Leader => now.last_quorum_acked.map(|acked| acked.elapsed()),
            _ => None,
        });
        as_leader.or(last.map(|last| last.at.elapsed()))
    }
}
