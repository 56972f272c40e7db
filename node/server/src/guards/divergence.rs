//! Compares this node's chain head with the other voters', and stops it if a majority has another.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_machine::Hash;

use super::Report;
use crate::context::Context;

const INTERVAL: Duration = Duration::from_millis(250);

pub(crate) async fn compare_chains(context: Arc<Context>) -> io::Result<()> {
    let mut agreed = 0;
    loop {
        tokio::time::sleep(INTERVAL).await;
        let voters = context.voters();
        let mut peers = context.survey.answering();
        peers.retain(|peer| voters.contains(&peer.member.id));
        let ends = peers.iter().map(|peer| peer.said.journal_entries);
        let entry = ends.fold(context.replica.journal.end().entries, u64::min);
        if entry == agreed {
            continue;
        }
        let Some(ours) = context.replica.journal.head_at(entry).await.ok().flatten() else {
            continue;
        };
        let heads = join_all(peers.iter().map(|peer| head_of(&context, peer, entry))).await;
        let others: Vec<_> = peers
            .iter()
            .zip(&heads)
            .filter(|(_, head)| head.is_some_and(|head| head != ours))
            .collect();
        if context.disagreeing_peers.swap(others.len(), Ordering::Relaxed) < others.len() {
            tracing::error!(entry, peers = others.len(), "the replicas' journals differ");
        }
        for &(peer, head) in &others {
            if others.iter().filter(|(_, theirs)| *theirs == head).count() > voters.len() / 2 {
                let first = first_difference(&context, peer, entry).await;
                return Err(context.peers.condemn(&format!(
                    "its journal differs from the majority's from entry {first} on"
                )));
            }
        }
        let heard_all =
            voters.iter().filter(|&id| id != context.raft.node_id()).count() == heads.len();
        if heard_all && heads.iter().all(|head| *head == Some(ours)) {
            agreed = entry;
        }
    }
}

async fn head_of(context: &Context, peer: &Report, entry: u64) -> Option<Hash> {
    Hash::from_slice(&context.peers.chain_head(&peer.member, entry).await.ok()?)
}

/// Chains that have parted never meet again, so halving finds where. What cannot be compared, having
/// been pruned, counts as the same.
async fn first_difference(context: &Context, peer: &Report, mut differs: u64) -> u64 {
    let mut same = 0;
    while same + 1 < differs {
        let middle = same.midpoint(differs);
        let ours = context.replica.journal.head_at(middle).await.ok().flatten();
        match ours.zip(head_of(context, peer, middle).await) {
            Some((ours, theirs)) if ours != theirs => differs = middle,
            _ => same = middle,
        }
    }
    differs
}
