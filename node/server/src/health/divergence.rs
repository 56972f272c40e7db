//! Compares this node's chain head with the other voters'. If a majority has another, the node stops
//! for good. If one differs and there is no majority either way, it serves nothing until there is.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_machine::Hash;

use super::Health;
use crate::raft::PeerStatus;

const INTERVAL: Duration = Duration::from_millis(250);

pub(crate) async fn compare_chains(health: Arc<Health>) -> io::Result<()> {
    let (mut agreed, mut disputed) = (HashMap::new(), None);
    loop {
        tokio::time::sleep(INTERVAL).await;
        let voters = health.consensus.voters();
        let mut peers = health.consensus.monitor.answering();
        peers.retain(|peer| voters.contains(&peer.member.id));
        // A dispute outlasts the peer that raised it, whose silence proves nobody right.
        if disputed.is_none() {
            disputed = find_disagreement(&health, &peers, &mut agreed).await;
        }
        match disputed {
            Some(entry) if !is_upheld(&health, &peers, voters.len(), entry).await? => {}
            Some(_) => disputed = None,
            None => health.disagreeing_peers.store(0, Ordering::Relaxed),
        }
        if !health.disputed.swap(disputed.is_some(), Ordering::Relaxed) && disputed.is_some() {
            tracing::error!("no majority says whose journal is right, so the market stands still");
        }
    }
}

/// An entry after which a peer has another head. Each is compared as far as both have come, so one
/// that lags hides no other's difference. `agreed` has how far each was last found the same.
async fn find_disagreement(
    health: &Health,
    peers: &[PeerStatus],
    agreed: &mut HashMap<u64, u64>,
) -> Option<u64> {
    let end = health.replica.journal.end().entries;
    let unchecked = peers.iter().map(|peer| (peer, peer.reply.journal_entries.min(end)));
    let unchecked = unchecked.filter(|(peer, entry)| agreed.get(&peer.member.id) != Some(entry));
    let compared = unchecked.map(|(peer, entry)| async move {
        Some((peer.member.id, entry, differs(health, peer, entry).await?))
    });
    let compared: Vec<_> = join_all(compared).await.into_iter().flatten().collect();
    agreed.extend(compared.iter().filter(|(.., differs)| !differs).map(|&(id, at, _)| (id, at)));
    compared.into_iter().filter_map(|(_, entry, differs)| differs.then_some(entry)).min()
}

/// Whether a majority of the voters has this node's head after `entry`. Fails if one has another.
async fn is_upheld(
    health: &Health,
    peers: &[PeerStatus],
    voters: usize,
    entry: u64,
) -> io::Result<bool> {
    let Some(ours) = own_head(health, entry).await else { return Ok(false) };
    let heads =
        join_all(peers.iter().map(|peer| health.consensus.peers.chain_head(&peer.member, entry)))
            .await;
    let holders = |head| heads.iter().flatten().filter(|&&theirs| theirs == head).count();
    let others = heads.iter().flatten().count() - holders(ours);
    if health.disagreeing_peers.fetch_max(others, Ordering::Relaxed) < others {
        tracing::error!(entry, peers = others, "the replicas' journals differ");
    }
    let outvotes = |head: Hash| head != ours && holders(head) > voters / 2;
    if let Some((peer, _)) = peers.iter().zip(&heads).find(|(_, head)| head.is_some_and(outvotes)) {
        let first = first_difference(health, peer, entry).await;
        let finding = format!("its journal differs from the majority's from entry {first} on");
        return Err(health.consensus.peers.condemn(&finding));
    }
    let has_vote = health.consensus.voters().contains(&health.consensus.id());
    Ok(holders(ours) + usize::from(has_vote) > voters / 2)
}

/// `None` if either does not have the entry.
async fn differs(health: &Health, peer: &PeerStatus, entry: u64) -> Option<bool> {
    Some(
        own_head(health, entry).await?
            != health.consensus.peers.chain_head(&peer.member, entry).await?,
    )
}

async fn own_head(health: &Health, entry: u64) -> Option<Hash> {
    let head = health.replica.journal.head_at(entry).await;
    head.inspect_err(|error| tracing::warn!(%error, entry, "cannot read a chain head")).ok()?
}

/// Chains that have parted never meet again, so halving finds where. What cannot be compared, having
/// been pruned, counts as the same.
async fn first_difference(health: &Health, peer: &PeerStatus, mut parted: u64) -> u64 {
    let mut same = 0;
    while same + 1 < parted {
        let middle = same.midpoint(parted);
        match differs(health, peer, middle).await {
            Some(true) => parted = middle,
            Some(false) | None => same = middle,
        }
    }
    parted
}
