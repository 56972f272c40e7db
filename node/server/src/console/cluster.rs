//! The cluster as this node sees it: its members for every role, and their journals for some.

use std::time::Duration;

use futures_util::FutureExt;
use serde_json::{Value, json};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::frames::{Part, part, word};
use crate::services::{ClusterView, JournalComparison};

const COMPARE_INTERVAL: Duration = Duration::from_millis(500);

pub(super) fn describe(node: &str, cluster: &ClusterView) -> Part {
    let mut members = cluster.members();
    members.sort_by(|a, b| a.name.cmp(&b.name));
    let members = members.iter().map(|it| {
        let role = word(it.role.as_str_name(), "NODE_ROLE_");
        json!({ "name": it.name, "address": it.address, "role": role, "answering": it.answering })
    });
    part(json!({
        "node": node,
        "ready": cluster.is_ready(),
        "term": cluster.term(),
        "time_s": cluster.market_time_ns().map(|time_ns| time_ns / 1_000_000_000),
        "members": members.collect::<Value>(),
    }))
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
    pub fn latest(&mut self, cluster: &ClusterView) -> Part {
        if let Some(compared) = self.next.try_join_next() {
            self.latest = compared.ok();
        }
        if self.next.is_empty() && self.began.is_none_or(|at| at.elapsed() >= COMPARE_INTERVAL) {
            self.began = Some(Instant::now());
            self.next.spawn(cluster.clone().compare_journals().map(describe_journals));
        }
        self.latest.clone().unwrap_or_else(|| part(Value::Null))
    }
}

fn describe_journals(JournalComparison { entry, members, warnings }: JournalComparison) -> Part {
    let furthest = members.iter().map(|&(_, entries, _)| entries).max().unwrap_or(0);
    let heads: Vec<_> = members.iter().filter_map(|&(.., head)| head).collect();
    // One head alone agrees with nothing.
    let agree = (heads.len() > 1).then(|| heads.iter().all(|&head| head == heads[0]));
    let members = members.iter().map(|(name, entries, head)| {
        let head = head.map(|head| head.to_string());
        json!({ "name": name, "entries": entries, "lag": furthest - entries, "head": head })
    });
    let members: Value = members.collect();
    part(json!({ "entry": entry, "agree": agree, "members": members, "warnings": warnings }))
}
