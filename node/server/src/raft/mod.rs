//! Raft, by way of openraft: our storage and transport behind its traits.

mod compaction;
mod convert;
mod election;
mod founding;
mod handover;
mod log_store;
mod membership;
mod network;
mod peer_service;
mod peers;
mod quorum;
mod reads;
mod replication;
mod snapshot_data;
mod snapshot_transfer;
mod state_machine;

use std::sync::Arc;
use std::{fmt, io};

use bytes::Bytes;
use openraft::SnapshotPolicy;
use openraft::async_runtime::WatchReceiver;
use tamarack_proto::raft::v1::Member;

pub(crate) use self::compaction::{compact, take_snapshot};
pub(crate) use self::election::call_elections;
pub(crate) use self::handover::{hand_over, transfer_leadership};
pub(crate) use self::log_store::LogStore;
pub(crate) use self::membership::{change_members, keep_membership};
pub(crate) use self::peer_service::peer_service;
pub(crate) use self::peers::Peers;
pub(crate) use self::reads::{catch_up, read_index};
pub(crate) use self::state_machine::StateMachine;
use crate::Config;
use crate::telemetry::Applied;

openraft::declare_raft_types!(
    pub(crate) Types: D = Payload, R = Applied, NodeId = u64, Node = Member
);

pub(crate) type Raft = openraft::Raft<Types, StateMachine>;
pub(crate) type Metrics = openraft::RaftMetrics<Types>;
/// The part of the metrics that only an election or a change of members moves.
pub(crate) type Standing = openraft::metrics::RaftServerMetrics<Types>;

/// An encoded entry. It can hold a live seed and dark orders, so only its size is ever shown.
#[derive(Clone)]
pub(crate) struct Payload(pub Bytes);

impl fmt::Display for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

impl fmt::Debug for Payload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Starts Raft, which first applies what the log holds as committed.
pub(crate) async fn start(
    node_id: u64,
    config: &Config,
    peers: Peers,
    log: LogStore,
    machine: StateMachine,
) -> io::Result<Raft> {
    let patience_ms = config.election_timeout.max(peers::CALL_TIMEOUT).as_millis() as u64;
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
    Raft::new(node_id, settings, peers, log, machine).await.map_err(io::Error::other)
}

/// Waits until `look` finds what it wants in Raft's metrics. Fails if Raft has stopped.
pub(crate) async fn wait_for<T>(
    raft: &Raft,
    mut look: impl FnMut(&Metrics) -> Option<T>,
) -> io::Result<T> {
    let mut metrics = raft.metrics();
    loop {
        {
            let now = metrics.borrow_and_update();
            now.running_state.clone().map_err(io::Error::other)?;
            if let Some(found) = look(&now) {
                return Ok(found);
            }
        }
        metrics.changed().await.map_err(|_| io::Error::other("Raft has stopped"))?;
    }
}

/// The same for a long wait, which is not woken several times for each entry.
pub(crate) async fn wait_for_standing<T>(
    raft: &Raft,
    mut look: impl FnMut(&Standing) -> Option<T>,
) -> io::Result<T> {
    let mut standing = raft.server_metrics();
    loop {
        if let Some(found) = look(&standing.borrow_and_update()) {
            return Ok(found);
        }
        if standing.changed().await.is_err() {
            // Only the whole metrics say why Raft stopped.
            return wait_for(raft, |_| None).await;
        }
    }
}
