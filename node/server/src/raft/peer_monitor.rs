//! Asks every peer how it is, a few times a second, and keeps the answers.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use parking_lot::Mutex;
use tamarack_engine::Timestamp;
use tamarack_proto::raft::v1::{IdentifyResponse, Member};
use tokio::time::{Instant, sleep_until};

use super::Consensus;
use super::clock::Reading;
use crate::host;

const INTERVAL: Duration = Duration::from_millis(250);
/// Founding waits for answers, so a node that has just started asks more often.
const FIRST_INTERVAL: Duration = Duration::from_millis(20);

/// What a peer last said of itself.
#[derive(Clone)]
pub(crate) struct PeerStatus {
    pub member: Member,
    pub reply: IdentifyResponse,
    /// The latest question got an answer too.
    pub answering: bool,
    clock: Reading,
}

/// The statuses, by the name that each peer was asked under.
#[derive(Default)]
pub(crate) struct PeerMonitor(Mutex<BTreeMap<String, PeerStatus>>);

pub(crate) async fn monitor_peers(consensus: Arc<Consensus>) -> io::Result<()> {
    let (mut questions, mut asking) = (FuturesUnordered::new(), BTreeSet::new());
    let (mut next_round, mut interval) = (Instant::now(), FIRST_INTERVAL);
    loop {
        tokio::select! {
            biased;
            Some(name) = questions.next() => drop(asking.remove(&name)),
            () = sleep_until(next_round) => {
                let peers = addresses(&consensus);
                consensus.monitor.0.lock().retain(|name, _| peers.contains_key(name));
                // A silent peer has one question open at most, and delays none to the others.
                let idle = peers.into_iter().filter(|(name, _)| asking.insert(name.clone()));
                questions.extend(idle.map(|(name, address)| ask(&consensus, name, address)));
                (next_round, interval) = (Instant::now() + interval, INTERVAL.min(interval * 3 / 2));
            }
        }
    }
}

impl PeerMonitor {
    /// The peers that are answering.
    pub fn answering(&self) -> Vec<PeerStatus> {
        self.0.lock().values().filter(|report| report.answering).cloned().collect()
    }

    /// How many of `nodes` are answering, and satisfy `test`.
    pub fn count(&self, nodes: &[u64], test: impl Fn(&IdentifyResponse) -> bool) -> usize {
        let counts = |report: &&PeerStatus| {
            report.answering && nodes.contains(&report.member.id) && test(&report.reply)
        };
        self.0.lock().values().filter(counts).count()
    }

    /// The `voters` whose clocks are certainly within `skew_max` of a majority's, their own
    /// counted. This node is `me`, and its clock says `time`.
    pub fn synchronised(
        &self,
        voters: &[u64],
        me: u64,
        time: Timestamp,
        skew_max: Duration,
    ) -> Vec<u64> {
        let now = Instant::now();
        let mut clocks: Vec<_> =
            self.0.lock().values().map(|report| (report.member.id, report.clock)).collect();
        clocks.push((me, Reading::new(time, now, now)));
        clocks.retain(|(id, _)| voters.contains(id));
        let has_majority = |(id, clock): &&(u64, Reading)| {
            let near = |it: &&(u64, Reading)| it.0 == *id || clock.is_near(&it.1, now, skew_max);
            clocks.iter().filter(near).count() > voters.len() / 2
        };
        clocks.iter().filter(has_majority).map(|&(id, _)| id).collect()
    }

    /// How many nanoseconds this node's clock is ahead of each peer's, by name.
    pub fn clock_offsets(&self) -> Vec<(String, i64)> {
        let now = Instant::now();
        let ours = Reading::new(host::wall_clock(), now, now);
        let peers = self.0.lock();
        peers.iter().map(|(name, peer)| (name.clone(), ours.ahead_of(&peer.clock, now))).collect()
    }
}

/// Every other node that is configured or is a member, by name.
fn addresses(consensus: &Consensus) -> BTreeMap<String, String> {
    let members = consensus.members().into_iter();
    let mut peers: BTreeMap<_, _> = members.map(|it| (it.name, it.peer_address)).collect();
    peers.extend(consensus.config.peers.clone());
    peers.remove(&consensus.config.name);
    peers
}

async fn ask(consensus: &Consensus, name: String, address: String) -> String {
    let asked = Instant::now();
    let answer = consensus.peers.identify(&address).await;
    let (now, mut reports) = (Instant::now(), consensus.monitor.0.lock());
    match answer.ok().and_then(|reply| Some((reply.member.clone()?, reply))) {
        Some((member, reply)) if member.name == name => {
            let newer = Reading::new(Timestamp(reply.time_ns), asked, now);
            let clock = reports.get(&name).map_or(newer, |last| last.clock.or_newer(newer, now));
            reports.insert(name.clone(), PeerStatus { member, reply, answering: true, clock });
        }
        other => {
            if let Some((member, _)) = other {
                tracing::warn!(address, expected = name, found = ?member.name, "a peer has another name");
            }
            // Its clock is still known from its last answer, within the drift since.
            reports.entry(name.clone()).and_modify(|last| last.answering = false);
        }
    }
    name
}
