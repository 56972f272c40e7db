//! Asks every peer how it is, a few times a second, and keeps the answers.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tamarack_engine::Timestamp;
use tamarack_proto::raft::v1::{IdentifyResponse, Member};
use tokio::time::{Instant, sleep_until};

use super::clock::Reading;
use crate::context::Context;
use crate::host;

const INTERVAL: Duration = Duration::from_millis(250);
/// Founding waits for answers, so a node that has just started asks more often.
const FIRST_INTERVAL: Duration = Duration::from_millis(20);

/// What a peer last said of itself.
#[derive(Clone)]
pub(crate) struct Report {
    pub member: Member,
    pub said: IdentifyResponse,
    /// The latest question got an answer too.
    pub answering: bool,
    clock: Reading,
}

/// The reports, by the name that each peer was asked under.
#[derive(Default)]
pub(crate) struct Survey(Mutex<BTreeMap<String, Report>>);

impl Survey {
    pub async fn run(context: Arc<Context>) -> io::Result<()> {
        let (mut questions, mut asking) = (FuturesUnordered::new(), BTreeSet::new());
        let (mut next_round, mut interval) = (Instant::now(), FIRST_INTERVAL);
        loop {
            tokio::select! {
                biased;
                Some(name) = questions.next() => drop(asking.remove(&name)),
                () = sleep_until(next_round) => {
                    let peers = addresses(&context);
                    context.survey.lock().retain(|name, _| peers.contains_key(name));
                    let idle = peers.into_iter().filter(|(name, _)| asking.insert(name.clone()));
                    questions.extend(idle.map(|(name, address)| ask(&context, name, address)));
                    (next_round, interval) = (Instant::now() + interval, INTERVAL.min(interval * 3 / 2));
                }
            }
        }
    }

    /// The peers that are answering.
    pub fn answering(&self) -> Vec<Report> {
        self.lock().values().filter(|report| report.answering).cloned().collect()
    }

    /// How many of `nodes` are answering, and satisfy `test`.
    pub fn count(&self, nodes: &[u64], test: impl Fn(&IdentifyResponse) -> bool) -> usize {
        let counts = |report: &&Report| {
            report.answering && nodes.contains(&report.member.id) && test(&report.said)
        };
        self.lock().values().filter(counts).count()
    }

    /// The `voters` whose clocks are certainly within `skew_max` of a majority's, their own
    /// counted. This node is `me`, and its clock says `time`.
    pub fn in_step(
        &self,
        voters: &[u64],
        me: u64,
        time: Timestamp,
        skew_max: Duration,
    ) -> Vec<u64> {
        let now = Instant::now();
        let mut clocks: Vec<_> =
            self.lock().values().map(|report| (report.member.id, report.clock)).collect();
        clocks.push((me, Reading::new(time, now, now)));
        clocks.retain(|(id, _)| voters.contains(id));
        let has_majority = |(id, clock): &&(u64, Reading)| {
            let near = clocks
                .iter()
                .filter(|(other, theirs)| other == id || clock.is_near(theirs, now, skew_max));
            near.count() > voters.len() / 2
        };
        clocks.iter().filter(has_majority).map(|&(id, _)| id).collect()
    }

    /// How many nanoseconds this node's clock is ahead of each peer's, by name.
    pub fn clock_leads(&self) -> Vec<(String, i64)> {
        let now = Instant::now();
        let ours = Reading::new(host::wall_clock(), now, now);
        self.lock()
            .iter()
            .map(|(name, report)| (name.clone(), ours.ahead_of(&report.clock, now)))
            .collect()
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Report>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Every other node that is configured or is a member, by name.
fn addresses(context: &Context) -> BTreeMap<String, String> {
    let mut peers: BTreeMap<_, _> = context.metrics(|metrics| {
        metrics
            .membership_config
            .nodes()
            .map(|(_, member)| (member.name.clone(), member.peer_address.clone()))
            .collect()
    });
    peers.extend(context.config.peers.clone());
    peers.remove(&context.config.name);
    peers
}

async fn ask(context: &Context, name: String, address: String) -> String {
    let asked = Instant::now();
    let answer = context.peers.identify(&address).await;
    let (now, mut reports) = (Instant::now(), context.survey.lock());
    match answer.ok().and_then(|said| Some((said.member.clone()?, said))) {
        Some((member, said)) if member.name == name => {
            let newer = Reading::new(Timestamp(said.time_ns), asked, now);
            let clock = reports.get(&name).map_or(newer, |last| last.clock.or_newer(newer, now));
            reports.insert(name.clone(), Report { member, said, answering: true, clock });
        }
        other => {
            if let Some((member, _)) = other {
                tracing::warn!(address, expected = name, found = ?member.name, "a peer has another name");
            }
            reports.entry(name.clone()).and_modify(|last| last.answering = false);
        }
    }
    name
}
