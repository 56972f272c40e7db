//! What a node's tasks and services share, and what they ask about its place in the cluster.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use openraft::async_runtime::WatchReceiver;
use openraft::{Instant as _, ServerState};
use tamarack_proto::raft::v1::Member;
use tamarack_store::Snapshots;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::Config;
use crate::access::QuotasByCaller;
use crate::api::errors;
use crate::guards::{Disk, Room, Survey};
use crate::leader::Intake;
use crate::raft::{self, Metrics, Peers, Raft};
use crate::replica::Replica;

/// A node that has heard from no leader or majority for this many election timeouts is cut off.
const SILENT_TIMEOUTS_MAX: u32 = 8;
/// A follower with more committed entries than this to apply has not caught up.
const LAG_ENTRIES_MAX: u64 = 256;

const CATCH_UP_WAIT_MAX: Duration = Duration::from_secs(5);

pub(crate) struct Context {
    pub config: Config,
    pub raft: Raft,
    pub peers: Peers,
    pub replica: Arc<Replica>,
    pub snapshots: Snapshots,
    pub disk: Arc<Disk>,
    pub intake: Intake,
    pub quotas: QuotasByCaller,
    pub survey: Survey,
    /// How many voters had another chain head when last compared.
    pub disagreeing_peers: AtomicUsize,
    pub disputed: AtomicBool,
    /// Held from deciding on a change of members until it is committed.
    pub changing_members: tokio::sync::Mutex<()>,
    pub stopping: CancellationToken,
    leader_heard: Mutex<Option<LeaderHeard>>,
    /// When the latest catch-up that succeeded began.
    caught_up: tokio::sync::Mutex<Option<Instant>>,
}

/// A leader's latest word to this follower.
#[derive(Clone, Copy)]
struct LeaderHeard {
    at: Instant,
    committed: u64,
    /// The leader has since seemed dead.
    doubted: bool,
}

impl Context {
    pub fn new(
        config: Config,
        raft: Raft,
        peers: Peers,
        replica: Arc<Replica>,
        snapshots: Snapshots,
        disk: Arc<Disk>,
    ) -> Self {
        Self {
            config,
            raft,
            peers,
            replica,
            snapshots,
            disk,
            intake: Intake::default(),
            quotas: QuotasByCaller::default(),
            survey: Survey::default(),
            disagreeing_peers: AtomicUsize::new(0),
            disputed: AtomicBool::new(false),
            changing_members: Default::default(),
            stopping: CancellationToken::new(),
            leader_heard: Mutex::default(),
            caught_up: Default::default(),
        }
    }

    /// Waits until this node has applied all that was acknowledged before now. Callers who arrive
    /// together share one round of questions.
    pub async fn catch_up(&self) -> Result<(), Status> {
        let arrived = Some(Instant::now());
        let shared = async {
            let mut latest = self.caught_up.lock().await;
            if *latest <= arrived {
                let began = Instant::now();
                raft::catch_up(self).await.ok()?;
                *latest = Some(began);
            }
            Some(())
        };
        tokio::time::timeout(CATCH_UP_WAIT_MAX, shared)
            .await
            .ok()
            .flatten()
            .ok_or_else(errors::not_ready)
    }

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

    pub fn leader(&self) -> Option<Member> {
        self.metrics(|metrics| {
            metrics.membership_config.get_node(&metrics.current_leader?).cloned()
        })
    }

    /// Where clients reach the leader.
    pub fn leader_address(&self) -> Option<String> {
        self.leader().map(|leader| leader.client_address)
    }

    pub fn voters(&self) -> Vec<u64> {
        self.metrics(|metrics| metrics.membership_config.voter_ids().collect())
    }

    /// Whether this node, and so many others that an entry could be committed, have disk to spare.
    pub fn has_room_for_orders(&self) -> bool {
        self.disk.room() == Room::Enough && self.majority_has_room()
    }

    /// A peer that is not answering is not known to be short.
    pub fn majority_has_room(&self) -> bool {
        let voters = self.voters();
        let short = self.survey.count(&voters, |said| said.short_of_room)
            + usize::from(self.disk.room() != Room::Enough);
        voters.len().saturating_sub(short) > voters.len() / 2
    }

    pub fn note_leader(&self, committed: u64) {
        let heard = LeaderHeard { at: Instant::now(), committed, doubted: false };
        *self.leader_heard.lock().unwrap_or_else(PoisonError::into_inner) = Some(heard);
    }

    /// Takes the leader for dead until it is next heard from.
    pub fn doubt_leader(&self) {
        if let Some(heard) = &mut *self.leader_heard.lock().unwrap_or_else(PoisonError::into_inner)
        {
            heard.doubted = true;
        }
    }

    pub fn leader_heard_at(&self) -> Option<Instant> {
        self.heard().map(|heard| heard.at)
    }

    /// Whether it has a leader to defend, or is one. If so, it votes for nobody else.
    pub fn has_live_leader(&self) -> bool {
        let as_follower = || Some(self.heard().filter(|heard| !heard.doubted)?.at.elapsed());
        let silence = self.silence_of_followers().or_else(as_follower);
        silence.is_some_and(|silence| silence < self.config.election_timeout)
    }

    /// Whether it is in touch with a majority, as its leader or through one.
    pub fn is_in_touch(&self) -> bool {
        let silence = self.silence_of_followers().or_else(|| Some(self.heard()?.at.elapsed()));
        silence.is_some_and(|silence| silence < self.config.election_timeout * SILENT_TIMEOUTS_MAX)
    }

    /// If it leads, how long ago a majority last answered.
    fn silence_of_followers(&self) -> Option<Duration> {
        self.metrics(|metrics| match metrics.state {
            ServerState::Leader if metrics.membership_config.voter_ids().count() == 1 => {
                Some(Duration::ZERO)
            }
            ServerState::Leader => metrics.last_quorum_acked.map(|acked| acked.elapsed()),
            _ => None,
        })
    }

    /// Whether a voter has another history than this node, and no majority has yet said which is right.
    pub fn is_disputed(&self) -> bool {
        self.disputed.load(Ordering::Relaxed)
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
            && !self.is_disputed()
            && !self.stopping.is_cancelled()
    }

    fn heard(&self) -> Option<LeaderHeard> {
        *self.leader_heard.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
