//! Raft, by way of openraft: our storage and transport behind its traits.

mod compaction;
mod convert;
mod founding;
mod log_store;
mod membership;
mod network;
mod peer_service;
mod peers;
mod runtime;
mod snapshot_data;
mod snapshot_transfer;
mod state_machine;
mod succession;

use std::sync::Arc;
use std::{fmt, io};

use bytes::Bytes;
use openraft::async_runtime::WatchReceiver;
use openraft::{ReadPolicy, SnapshotPolicy};
use tamarack_proto::raft::v1::Member;
use tonic::Status;

pub(crate) use self::compaction::{compact, take_snapshot};
pub(crate) use self::log_store::LogStore;
pub(crate) use self::membership::{change_members, keep_membership};
pub(crate) use self::peer_service::peer_service;
pub(crate) use self::peers::Peers;
pub(crate) use self::state_machine::StateMachine;
pub(crate) use self::succession::{hand_over, transfer_leadership, watch_leader};
use crate::Config;
use crate::context::Context;
use crate::telemetry::Applied;

openraft::declare_raft_types!(
    pub(crate) Types: D = Payload, R = Applied, NodeId = u64, Node = Member,
    AsyncRuntime = runtime::Runtime
);

pub(crate) type Raft = openraft::Raft<Types, StateMachine>;
pub(crate) type Metrics = openraft::RaftMetrics<Types>;
/// The part of the metrics that only an election or a change of members moves.
type Standing = openraft::metrics::RaftServerMetrics<Types>;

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
    let election_ms = config.election_timeout.as_millis() as u64;
    let settings = openraft::Config {
        heartbeat_interval: config.heartbeat.as_millis() as u64,
        election_timeout_min: election_ms / 2,
        election_timeout_max: election_ms,
        // A returning follower must not unseat a healthy leader.
        enable_pre_vote: Some(true),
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

/// An index that covers all that has been acknowledged. The leader asks a majority rather than
/// trust a lease, which would rest on clocks.
pub(crate) async fn read_index(raft: &Raft) -> Result<u64, Status> {
    let confirmed = raft.ensure_linearizable(ReadPolicy::ReadIndex).await;
    Ok(confirmed.map_err(|error| Status::unavailable(error.to_string()))?.index())
}

/// Gets that index from the leader, and waits until this node has applied as far.
pub(crate) async fn catch_up(context: &Context) -> Result<(), Status> {
    let index = match context.leader().ok_or_else(|| Status::unavailable("there is no leader"))? {
        leader if leader.id == *context.raft.node_id() => read_index(&context.raft).await?,
        leader => context.peers.read_index(&leader).await?,
    };
    Ok(wait_for(&context.raft, |metrics| (metrics.last_applied?.index >= index).then_some(()))
        .await?)
}
