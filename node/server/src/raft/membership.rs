//! Founds the cluster, once, and keeps its members in step with the nodes that really answer.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use openraft::{ChangeMembers, ServerState};
use tamarack_proto::raft::v1::Member;

use super::Metrics;
use crate::context::Context;

const FOUNDING_INTERVAL: Duration = Duration::from_millis(50);
const REVIEW_INTERVAL: Duration = Duration::from_millis(500);
/// A replacement gets its vote once it is within this many entries of the leader.
const CAUGHT_UP_ENTRIES: u64 = 256;

/// What a configured peer says of itself.
struct Answer {
    member: Member,
    initialized: bool,
}

pub(crate) async fn keep_membership(context: Arc<Context>) -> io::Result<()> {
    let founder = context.config.peers.keys().next() == Some(&context.config.name);
    while founder && !context.raft.is_initialized().await.map_err(io::Error::other)? {
        try_to_found(&context).await?;
        tokio::time::sleep(FOUNDING_INTERVAL).await;
    }
    loop {
        if context.metrics(|metrics| metrics.state == ServerState::Leader) {
            for answer in ask_everybody(&context).await {
                if let Some(change) = context.metrics(|metrics| correction(metrics, answer)) {
                    tracing::info!(?change, "changing the cluster's members");
                    if let Err(error) = context.raft.change_membership(change, false).await {
                        tracing::warn!(%error, "the change of members did not complete");
                    }
                }
            }
        }
        tokio::time::sleep(REVIEW_INTERVAL).await;
    }
}

async fn ask_everybody(context: &Context) -> Vec<Answer> {
    let ask = async |(name, address): (&String, &String)| {
        let answer = context.peers.identify(address).await.ok()?;
        let member = answer.member?;
        if member.name != *name {
            tracing::warn!(address, expected = name, found = ?member.name, "a peer has another name");
            return None;
        }
        Some(Answer { member, initialized: answer.initialized })
    };
    let mut asked = Vec::new();
    for peer in &context.config.peers {
        asked.push(ask(peer));
    }
    join_all(asked).await.into_iter().flatten().collect()
}

/// An empty disk proves nothing, so this founds only when every peer says that it is empty too.
async fn try_to_found(context: &Context) -> io::Result<()> {
    let answers = ask_everybody(context).await;
    if answers.len() < context.config.peers.len() || answers.iter().any(|a| a.initialized) {
        return Ok(());
    }
    let members: BTreeMap<_, _> = answers.into_iter().map(|a| (a.member.id, a.member)).collect();
    // Derived from the ids, so that trying again after a crash gives the same identity.
    let ids: Vec<u8> = members.keys().flat_map(|id| id.to_le_bytes()).collect();
    let cluster_id = &blake3::hash(&ids).to_hex()[..32];
    context.peers.join(cluster_id)?;
    match context.raft.initialize(members).await {
        Ok(()) => tracing::info!(cluster_id, "founded the cluster"),
        Err(error) => tracing::warn!(%error, "could not found the cluster"),
    }
    Ok(())
}

/// The next change that `answer` calls for. A node that lost its disk comes back under its old
/// name with a new id: it joins as a learner, and takes the old id's vote once it has caught up.
fn correction(metrics: &Metrics, answer: Answer) -> Option<ChangeMembers<u64, Member>> {
    let members = metrics.membership_config.membership();
    let Answer { member, initialized } = answer;
    let id = member.id;
    let namesakes: Vec<u64> = members
        .nodes()
        .filter(|(other, known)| **other != id && known.name == member.name)
        .map(|(&other, _)| other)
        .collect();
    let Some(known) = members.get_node(&id) else {
        let replaces = !initialized && !namesakes.is_empty();
        return replaces.then(|| ChangeMembers::AddNodes([(id, member)].into()));
    };
    if *known != member {
        return Some(ChangeMembers::SetNodes([(id, member)].into()));
    }
    let matched = (*metrics.replication.as_ref()?.get(&id)?)?.index;
    if namesakes.is_empty() || matched + CAUGHT_UP_ENTRIES < metrics.last_log_index? {
        return None;
    }
    let voters: Vec<u64> = members.voter_ids().collect();
    if voters.iter().any(|voter| namesakes.contains(voter)) {
        let others = voters.into_iter().filter(|voter| !namesakes.contains(voter));
        return Some(ChangeMembers::ReplaceAllVoters(others.chain([id]).collect()));
    }
    Some(ChangeMembers::RemoveNodes(namesakes.into_iter().collect()))
}
