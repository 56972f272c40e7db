//! Raft, by way of openraft: our storage and transport behind its traits.

mod clock;
mod compaction;
mod consensus;
mod convert;
mod election;
mod founding;
mod handover;
mod log_store;
mod membership;
mod network;
mod peer_monitor;
mod peer_service;
mod peers;
mod quorum;
mod reads;
mod replication;
mod snapshot_data;
mod snapshot_transfer;
mod state_machine;

use std::fmt;

use bytes::Bytes;
pub(crate) use openraft::ServerState;
use tamarack_proto::raft::v1::Member;

pub(crate) use self::compaction::Compactor;
pub(crate) use self::consensus::Consensus;
pub(crate) use self::election::call_elections;
pub(crate) use self::handover::{hand_over, transfer_leadership};
pub(crate) use self::log_store::LogStore;
pub(crate) use self::membership::{ChangeError, change_members, keep_membership};
pub(crate) use self::peer_monitor::{PeerStatus, monitor_peers};
pub(crate) use self::peer_service::PeerServer;
pub(crate) use self::peers::Peers;
pub(crate) use self::state_machine::StateMachine;
use crate::telemetry::Applied;

openraft::declare_raft_types!(
    pub(crate) Types: D = Payload, R = Applied, NodeId = u64, Node = Member
);

type Raft = openraft::Raft<Types, StateMachine>;
pub(crate) type Metrics = openraft::RaftMetrics<Types>;
/// The part of the metrics that only an election or a change of members moves.
pub(crate) type ServerMetrics = openraft::metrics::RaftServerMetrics<Types>;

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

/// The index of an entry that may not exist yet.
pub(crate) fn index_of(id: Option<convert::LogId>) -> u64 {
    id.map_or(0, |id| id.index)
}
