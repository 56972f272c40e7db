//! The cluster as this node sees it: its members for every role, and their journals for some.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use serde_json::{Value, json};
use tamarack_machine::Hash;
use tamarack_proto::raft::v1::Member;
use tamarack_proto::v1::ClockMode;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};

use super::board::{Part, part};
use crate::context::Context;
use crate::guards::{self, Report};
use crate::host;

const COMPARE_INTERVAL: Duration = Duration::from_millis(500);
const PEER_WAIT_MAX: Duration = Duration::from_millis(500);

pub(super) fn describe(context: &Context) -> Part {
    let (raft, peers) = (context.metrics(Clone::clone), context.survey.answering());
    let voters = context.voters();
    // A node that is cut off goes on naming the last leader that it knew.
    let leader = raft.current_leader.filter(|_| context.is_in_touch());
    let mut members: Vec<_> = raft.membership_config.nodes().map(|(_, member)| member).collect();
    members.sort_by_key(|&member| &member.name);
    let describe = |member: &Member| {
        let role = match member.id {
            id if Some(id) == leader => "leader",
            id if voters.contains(&id) => "follower",
            _ => "learner",
        };
        let answering = member.id == raft.id || peers.iter().any(|it| it.member.id == member.id);
        json!({
            "name": member.name,
            "address": member.client_address,
            "role": role,
            "answering": answering,
        })
    };
    part(json!({
        "node": context.config.name,
        "ready": context.is_ready(),
        "term": raft.current_term,
        "time_s": market_time_s(context),
        "members": members.into_iter().map(describe).collect::<Value>(),
    }))
}

/// Not the latest entry's time, which would say when a hidden order came.
fn market_time_s(context: &Context) -> Option<i64> {
    let schedule = context.replica.schedule();
    let schedule = schedule.borrow();
    let settings = &schedule.as_ref()?.settings;
    let time_ns = match settings.clock() {
        ClockMode::Manual => settings.time_ns,
        _ => host::wall_clock().0.saturating_add(settings.clock_shift_ns),
    };
    Some(time_ns / 1_000_000_000)
}

/// The latest comparison of the members' journals. The next runs aside, so that a silent peer
/// delays no frame.
#[derive(Default)]
pub(super) struct Journals {
    latest: Option<Part>,
    next: JoinSet<Part>,
    began: Option<Instant>,
}

impl Journals {
    pub fn latest(&mut self, context: &Arc<Context>) -> Part {
        if let Some(compared) = self.next.try_join_next() {
            self.latest = compared.ok();
        }
        if self.next.is_empty() && self.began.is_none_or(|at| at.elapsed() >= COMPARE_INTERVAL) {
            self.began = Some(Instant::now());
            self.next.spawn(compare(Arc::clone(context)));
        }
        self.latest.clone().unwrap_or_else(|| part(Value::Null))
    }
}

/// How long each answering member's journal is, and its chain head at an entry that all have.
async fn compare(context: Arc<Context>) -> Part {
    let (journal, mut peers) = (&context.replica.journal, context.survey.answering());
    peers.retain(|peer| {
        context.metrics(|raft| raft.membership_config.get_node(&peer.member.id).is_some())
    });
    let mut lengths = join_all(peers.iter().map(|peer| length_of(&context, peer))).await;
    lengths.push(journal.end().entries);
    let entry = lengths.iter().copied().min().unwrap_or(0);
    let furthest = lengths.iter().copied().max().unwrap_or(0);
    let mut heads = join_all(peers.iter().map(|peer| head_of(&context, peer, entry))).await;
    heads.push(journal.head_at(entry).await.ok().flatten());

    let known: Vec<_> = heads.iter().flatten().collect();
    let agree = (known.len() > 1).then(|| known.iter().all(|&head| head == known[0]));
    let names = peers.iter().map(|peer| &peer.member.name).chain([&context.config.name]);
    let members = names.zip(lengths).zip(&heads).map(|((name, entries), head)| {
        let head = head.map(|head| head.to_string());
        json!({ "name": name, "entries": entries, "lag": furthest - entries, "head": head })
    });
    part(json!({
        "entry": entry,
        "agree": agree,
        "members": members.collect::<Value>(),
        "warnings": guards::warnings(&context),
    }))
}

/// Asked afresh, since the age of the survey's answer would pass for lag.
async fn length_of(context: &Context, peer: &Report) -> u64 {
    let address = context.config.peers.get(&peer.member.name).unwrap_or(&peer.member.peer_address);
    match timeout(PEER_WAIT_MAX, context.peers.identify(address)).await {
        Ok(Ok(said)) => said.journal_entries,
        _ => peer.said.journal_entries,
    }
}

async fn head_of(context: &Context, peer: &Report, entry: u64) -> Option<Hash> {
    let head = timeout(PEER_WAIT_MAX, context.peers.chain_head(&peer.member, entry)).await;
    Hash::from_slice(&head.ok()?.ok()?)
}
