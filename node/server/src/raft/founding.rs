//! Founds the cluster, once: from nothing, or from a journal that was restored.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use prost::Message;
use tamarack_machine::{Chain, Machine, Sealed};
use tamarack_proto::raft::v1::{LogId, Member, Membership, SnapshotManifest, Vote, Voters};
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_store::{Snapshot, journal};

use super::snapshot_data::SnapshotData;
use super::{Consensus, PeerStatus, convert};

const INTERVAL: Duration = Duration::from_millis(20);
/// A restored cluster's log starts as if a leader that is no member had written this entry.
const RESTORED_AT: LogId = LogId { term: 1, leader: 0, index: 1 };

/// Ends once this node belongs to a cluster, whoever founded it.
pub(super) async fn await_cluster(consensus: &Consensus) -> io::Result<()> {
    while !consensus.raft.is_initialized().await.map_err(io::Error::other)? {
        let peers = consensus.monitor.answering();
        if is_founder(consensus, &peers)? {
            found(consensus, peers).await?;
        }
        tokio::time::sleep(INTERVAL).await;
    }
    Ok(())
}

/// An empty disk proves nothing, so nobody founds until every peer has said that it is empty too.
/// The founder is then the first by name of the restored nodes, or if there are none, of all.
fn is_founder(consensus: &Consensus, peers: &[PeerStatus]) -> io::Result<bool> {
    if peers.len() + 1 < consensus.config.peers.len()
        || peers.iter().any(|peer| peer.reply.initialized)
    {
        return Ok(false);
    }
    let name = &consensus.config.name;
    let mut restored = peers.iter().filter(|peer| !peer.reply.restored_head.is_empty());
    let Some(ours) = consensus.peers.restored() else {
        return Ok(restored.next().is_none() && consensus.config.peers.keys().next() == Some(name));
    };
    if let Some(other) =
        restored.clone().find(|peer| peer.reply.restored_head != ours.head.to_bytes())
    {
        return Err(io::Error::other(format!(
            "{} was restored to another point than this node; restore one node, and leave the others empty",
            other.member.name
        )));
    }
    Ok(restored.all(|peer| peer.member.name > *name))
}

async fn found(consensus: &Consensus, peers: Vec<PeerStatus>) -> io::Result<()> {
    let members = peers.into_iter().map(|peer| peer.member).chain([consensus.this_member()]);
    let members: BTreeMap<_, _> = members.map(|member| (member.id, member)).collect();
    // Derived from the ids, so that trying again after a crash gives the same identity.
    let ids: Vec<u8> = members.keys().flat_map(|id| id.to_le_bytes()).collect();
    let cluster_id = &blake3::hash(&ids).to_hex()[..32];
    consensus.peers.join(cluster_id)?;
    match consensus.peers.restored() {
        Some(chain) => found_on(consensus, chain, cluster_id, members).await?,
        None => consensus.raft.initialize(members).await.map_err(io::Error::other)?,
    }
    tracing::info!(cluster_id, "founded the cluster");
    Ok(())
}

/// Gives Raft the restored state as a snapshot, which it then sends to the others as to any
/// follower that is behind.
async fn found_on(
    consensus: &Consensus,
    chain: Chain,
    cluster_id: &str,
    members: BTreeMap<u64, Member>,
) -> io::Result<()> {
    let (journal, cluster_id) = (consensus.peers.journal(), cluster_id.to_owned());
    let configurations = vec![Voters { ids: members.keys().copied().collect() }];
    let (sealed, snapshot, machine) = journal
        .read(move |folder| {
            let mut machine = journal::state_at(folder, chain.entries)?;
            let sealed = announce(&mut machine, cluster_id)?;
            let manifest = SnapshotManifest {
                last_applied: Some(RESTORED_AT),
                membership_log_id: Some(RESTORED_AT),
                membership: Some(Membership { configurations, members }),
                journal_entries: sealed.after.entries,
                chain_head: sealed.after.head.to_bytes(),
                ..Default::default()
            };
            Ok((sealed, Snapshot::new(manifest, machine.freeze().encode().into()), machine))
        })
        .await?;
    // No node may have a snapshot without the journal behind it.
    journal.append(sealed).await?;
    let vote = Vote { term: RESTORED_AT.term, candidate: RESTORED_AT.leader, committed: true };
    let installed = consensus.raft.install_full_snapshot(
        convert::decode_vote(vote),
        SnapshotData::arrived(snapshot, machine)?,
    );
    installed.await.map(drop).map_err(io::Error::other)
}

fn announce(machine: &mut Machine, cluster_id: String) -> io::Result<Sealed> {
    let time_ns = machine.market().map_or(0, |market| market.settings().time_ns);
    let items =
        vec![Item { kind: Some(item::Kind::RestoredInto(cluster_id)), ..Default::default() }];
    let entry = Entry { time_ns, items, ..Default::default() };
    machine.replay(RESTORED_AT.index, entry.encode_to_vec().into()).map_err(io::Error::other)
}
