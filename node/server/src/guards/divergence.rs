//! Compares this node's chain head with the other voters'. If a majority has another, the node stops
//! for good. If one differs and there is no majority either way, it serves nothing until there is.

use std::collections::HashMap;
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
    let (mut agreed, mut disputed) = (HashMap::new(), None);
    loop {
        tokio::time::sleep(INTERVAL).await;
        let voters = context.voters();
        let mut peers = context.survey.answering();
        peers.retain(|peer| voters.contains(&peer.member.id));
        // A dispute outlasts the peer that raised it, whose silence proves nobody right.
        if disputed.is_none() {
            disputed = find_disagreement(&context, &peers, &mut agreed).await;
        }
        match disputed {
            Some(entry) if !is_upheld(&context, &peers, voters.len(), entry).await? => {}
            Some(_) => disputed = None,
            None => context.disagreeing_peers.store(0, Ordering::Relaxed),
        }
        if !context.disputed.swap(disputed.is_some(), Ordering::Relaxed) && disputed.is_some() {
            tracing::error!("no majority says whose journal is right, so the market stands still");
        }
    }
}

/// An entry after which a peer has another head. Each is compared as far as both have come, so one
/// that lags hides no other's difference. `agreed` has how far each was last found the same.
async fn find_disagreement(
    context: &Context,
    peers: &[Report],
    agreed: &mut HashMap<u64, u64>,
) -> Option<u64> {
    let end = context.replica.journal.end().entries;
    let unchecked = peers.iter().map(|peer| (peer, peer.said.journal_entries.min(end)));
    let unchecked = unchecked.filter(|(peer, entry)| agreed.get(&peer.member.id) != Some(entry));
    let compared = unchecked.map(|(peer, entry)| async move {
        Some((peer.member.id, entry, differs(context, peer, entry).await?))
    });
    let compared: Vec<_> = join_all(compared).await.into_iter().flatten().collect();
    agreed.extend(compared.iter().filter(|(.., differs)| !differs).map(|&(id, at, _)| (id, at)));
    compared.into_iter().filter_map(|(_, entry, differs)| differs.then_some(entry)).min()
}

/// Whether a majority of the voters has this node's head after `entry`. Fails if one has another.
async fn is_upheld(
    context: &Context,
    peers: &[Report],
    voters: usize,
    entry: u64,
) -> io::Result<bool> {
    let Some(ours) = own_head(context, entry).await else { return Ok(false) };
    let heads = join_all(peers.iter().map(|peer| head_of(context, peer, entry))).await;
    let holders = |head| heads.iter().flatten().filter(|&&theirs| theirs == head).count();
    let others = heads.iter().flatten().count() - holders(ours);
    if context.disagreeing_peers.fetch_max(others, Ordering::Relaxed) < others {
        tracing::error!(entry, peers = others, "the replicas' journals differ");
    }
    let outvotes = |head: Hash| head != ours && holders(head) > voters / 2;
    if let Some((peer, _)) = peers.iter().zip(&heads).find(|(_, head)| head.is_some_and(outvotes)) {
        let first = first_difference(context, peer, entry).await;
        let finding = format!("its journal differs from the majority's from entry {first} on");
        return Err(context.peers.condemn(&finding));
    }
    let has_vote = context.voters().contains(context.raft.node_id());
    Ok(holders(ours) + usize::from(has_vote) > voters / 2)
}

/// `None` if either does not have the entry.
async fn differs(context: &Context, peer: &Report, entry: u64) -> Option<bool> {
    Some(own_head(context, entry).await? != head_of(context, peer, entry).await?)
}

async fn own_head(context: &Context, entry: u64) -> Option<Hash> {
    let head = context.replica.journal.head_at(entry).await;
    head.inspect_err(|error| tracing::warn!(%error, entry, "cannot read a chain head")).ok()?
}

async fn head_of(context: &Context, peer: &Report, entry: u64) -> Option<Hash> {
    Hash::from_slice(&context.peers.chain_head(&peer.member, entry).await.ok()?)
}

/// Chains that have parted never meet again, so halving finds where. What cannot be compared, having
/// been pruned, counts as the same.
async fn first_difference(context: &Context, peer: &Report, mut parted: u64) -> u64 {
    let mut same = 0;
    while same + 1 < parted {
        let middle = same.midpoint(parted);
        match differs(context, peer, middle).await {
            Some(true) => parted = middle,
            Some(false) | None => same = middle,
        }
    }
    parted
}
