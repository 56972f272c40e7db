//! The cluster as this node sees it: its members, its leader, and how far their journals agree.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_machine::Hash;
use tamarack_proto::v1::{self, ClockMode, NodeRole};
use tokio::time::timeout;

use super::{Caller, Error, Result, roles};
use crate::health::Health;
use crate::host;
use crate::raft::{Consensus, PeerStatus, ServerState, index_of};
use crate::replica::Replica;

const PEER_WAIT_MAX: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub(crate) struct ClusterView {
    pub consensus: Arc<Consensus>,
    pub replica: Arc<Replica>,
    pub health: Arc<Health>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Readiness {
    Ready,
    /// It serves, but has replaced a lost disk and not yet taken over its old self's vote.
    AwaitingVote,
    CatchingUp,
    CutOff,
    Stopping,
}

pub(crate) struct MemberView {
    pub name: String,
    /// Where clients reach it.
    pub address: String,
    pub role: NodeRole,
    pub answering: bool,
}

/// The answering members' journals, at the furthest entry that all of them have.
pub(crate) struct JournalComparison {
    pub entry: u64,
    /// Each one's name, length, and chain head after `entry`.
    pub members: Vec<(String, u64, Option<Hash>)>,
    pub warnings: Vec<String>,
}

impl ClusterView {
    pub async fn status(&self, caller: Caller) -> Result<v1::GetStatusResponse> {
        caller.require(roles::ANY)?;
        let raft = self.consensus.metrics(Clone::clone);
        let members = raft.membership_config.nodes().map(|(&id, member)| v1::Member {
            name: member.name.clone(),
            address: member.client_address.clone(),
            voter: raft.membership_config.voter_ids().any(|voter| voter == id),
        });
        let role = match raft.state {
            ServerState::Leader => NodeRole::Leader,
            ServerState::Follower => NodeRole::Follower,
            ServerState::Candidate => NodeRole::Candidate,
            ServerState::Learner => NodeRole::Learner,
            ServerState::Shutdown => return Err(Error::NotReady),
        };
        let mut status = v1::GetStatusResponse {
            name: self.consensus.config.name.clone(),
            role: role.into(),
            term: raft.current_term,
            leader_address: self.consensus.leader().unwrap_or_default().client_address,
            members: members.collect(),
            cluster_id: self.cluster_id().unwrap_or_default(),
            ready: self.is_ready(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            behaviour_version: self.replica.behaviour_version(),
            ..Default::default()
        };
        // From the pace of these numbers, anybody else could count hidden orders.
        if caller.may(roles::SEE_CLUSTER) {
            let chain = self.replica.recent.chain();
            (status.journal_entries, status.chain_head) = (chain.entries, chain.head.to_bytes());
            status.first_journal_entry = self.replica.journal.first_entry().await?;
            status.warnings = self.health.warnings();
            [status.applied, status.snapshot, status.purged] =
                [raft.last_applied, raft.snapshot, raft.purged].map(index_of);
        }
        Ok(status)
    }

    pub fn cluster_id(&self) -> Option<String> {
        self.consensus.peers.cluster_id()
    }

    pub fn term(&self) -> u64 {
        self.consensus.metrics(|raft| raft.current_term)
    }

    pub fn is_ready(&self) -> bool {
        self.health.is_ready()
    }

    pub fn readiness(&self) -> Readiness {
        // A node's old id stays a member under its name until the new id has the vote.
        let has_vote =
            self.consensus.ids_named(&self.consensus.config.name) == [self.consensus.id()];
        match self.is_ready() {
            _ if self.health.stopping.is_cancelled() => Readiness::Stopping,
            true if has_vote => Readiness::Ready,
            true => Readiness::AwaitingVote,
            false if self.consensus.is_in_touch() => Readiness::CatchingUp,
            false => Readiness::CutOff,
        }
    }

    /// Completes when the node begins to stop.
    pub async fn stopping(&self) {
        self.health.stopping.cancelled().await;
    }

    /// In order of id.
    pub fn members(&self) -> Vec<MemberView> {
        let (consensus, voters) = (&self.consensus, self.consensus.voters());
        // A node that is cut off goes on naming the last leader that it knew.
        let leader = consensus.leader().filter(|_| consensus.is_in_touch());
        let members = consensus.members().into_iter().map(|member| MemberView {
            role: match member.id {
                id if leader.as_ref().is_some_and(|leader| leader.id == id) => NodeRole::Leader,
                id if voters.contains(&id) => NodeRole::Follower,
                _ => NodeRole::Learner,
            },
            answering: member.id == consensus.id()
                || consensus.monitor.count(&[member.id], |_| true) > 0,
            name: member.name,
            address: member.client_address,
        });
        members.collect()
    }

    /// The id and the peer address of the leader, if that is another node.
    pub fn remote_leader(&self) -> Option<(u64, String)> {
        let leader = self.consensus.leader().filter(|leader| leader.id != self.consensus.id())?;
        Some((leader.id, self.consensus.peers.address_of(&leader)))
    }

    /// Completes when a node other than `leader` leads.
    pub async fn leader_replaced(self, leader: u64) {
        self.consensus
            .wait_for_role(|now| now.current_leader.filter(|&id| id != leader))
            .await
            .ok();
    }

    /// The error for a request that was passed to the leader and not answered.
    pub fn outcome_unknown(&self) -> Error {
        Error::outcome_unknown(&self.health)
    }

    /// Not the latest entry's time, which would say when a hidden order came.
    pub fn market_time_ns(&self) -> Option<i64> {
        self.replica.setting(|settings| match settings.clock() {
            ClockMode::Manual => settings.time_ns,
            _ => host::wall_clock().0.saturating_add(settings.clock_shift_ns),
        })
    }

    /// It is for callers who may see the cluster.
    pub async fn compare_journals(self) -> JournalComparison {
        let Consensus { peers, monitor, config, .. } = &*self.consensus;
        let mut others = monitor.answering();
        others.retain(|peer| self.consensus.member(peer.member.id).is_some());
        // Asked afresh, since the age of the monitor's answer would pass for lag.
        let length = async |peer: &PeerStatus| match timeout(
            PEER_WAIT_MAX,
            peers.identify(&peers.address_of(&peer.member)),
        )
        .await
        {
            Ok(Ok(reply)) => reply.journal_entries,
            _ => peer.reply.journal_entries,
        };
        let mut lengths = join_all(others.iter().map(length)).await;
        lengths.push(self.replica.journal.end().entries);
        let entry = lengths.iter().copied().min().unwrap_or(0);
        let heads =
            others.iter().map(|it| timeout(PEER_WAIT_MAX, peers.chain_head(&it.member, entry)));
        let heads = join_all(heads).await.into_iter().map(|head| head.ok().flatten());
        let heads = heads.chain([self.replica.journal.head_at(entry).await.ok().flatten()]);
        let names = others.into_iter().map(|peer| peer.member.name).chain([config.name.clone()]);
        let members =
            names.zip(lengths).zip(heads).map(|((name, length), head)| (name, length, head));
        JournalComparison { entry, members: members.collect(), warnings: self.health.warnings() }
    }
}
