//! Keeps the members in step with the nodes that really answer, and makes operators' changes.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use openraft::{ChangeMembers, ServerState};
use tamarack_proto::raft::v1::Member;
use tamarack_proto::v1::NewLearner;
use tamarack_proto::v1::change_members_request::Change as Asked;

use super::{Consensus, Metrics, founding, hand_over};
use crate::config::PEERS_MAX;

type Change = ChangeMembers<u64, Member>;
/// What an operator's request calls for, which is nothing if it holds already.
type Plan = Result<Option<Change>, ChangeError>;

const REVIEW_INTERVAL: Duration = Duration::from_millis(250);
/// A learner can have a vote once it is within this many entries of the leader.
const CAUGHT_UP_ENTRIES: u64 = 256;
const PROMOTION_WAIT_MAX: Duration = Duration::from_secs(3);

/// Why an operator's change of members or of leader was not made.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ChangeError {
    #[error("this node is not the leader")]
    NotLeader,
    #[error("no member is named {0:?}")]
    UnknownMember(String),
    #[error("{0}")]
    Unsafe(String),
    #[error("{0}")]
    Incomplete(String),
}

pub(crate) async fn keep_membership(consensus: Arc<Consensus>) -> io::Result<()> {
    founding::await_cluster(&consensus).await?;
    loop {
        tokio::time::sleep(REVIEW_INTERVAL).await;
        let _turn = consensus.changing_members.lock().await;
        let peers = consensus.monitor.answering().into_iter();
        let peers = peers.map(|peer| (peer.member, peer.reply.initialized));
        let mut nodes = peers.chain([(consensus.this_member(), true)]);
        let change = consensus.metrics(|metrics| {
            (metrics.state == ServerState::Leader).then_some(())?;
            unfinished(metrics).or_else(|| {
                nodes.find_map(|(member, initialized)| correction(metrics, member, initialized))
            })
        });
        if let Some(change) = change
            && let Err(error) = commit(&consensus, change).await
        {
            tracing::warn!(%error, "the change of members did not complete");
        }
    }
}

/// Carries out an operator's change, on the leader.
pub(crate) async fn change_members(consensus: &Consensus, asked: Asked) -> Result<(), ChangeError> {
    let _turn = consensus.changing_members.lock().await;
    // What follows must not be judged on an old leader's idea of the members.
    consensus.read_index().await.map_err(|_| ChangeError::NotLeader)?;
    let change = match asked {
        Asked::AddLearner(learner) => addition(consensus, learner).await?,
        Asked::Promote(name) => promotion(consensus, &name).await?,
        Asked::Remove(name) => removal(consensus, &name).await?,
    };
    let Some(change) = change else { return Ok(()) };
    commit(consensus, change).await
}

async fn commit(consensus: &Consensus, change: Change) -> Result<(), ChangeError> {
    tracing::info!(?change, "changing the cluster's members");
    let changed = consensus.raft.change_membership(change, false).await;
    changed.map(drop).map_err(|error| ChangeError::Incomplete(error.to_string()))
}

/// A change of voters takes two entries, and the last leader may have written only the first.
fn unfinished(metrics: &Metrics) -> Option<Change> {
    match &metrics.membership_config.membership().get_joint_config()[..] {
        [_, new] => Some(Change::ReplaceAllVoters(new.clone())),
        _ => None,
    }
}

/// The next change that a node's answer calls for. One that lost its disk comes back under its old
/// name with a new id: it joins as a learner, and takes the old id's vote once it has caught up.
fn correction(metrics: &Metrics, member: Member, initialized: bool) -> Option<Change> {
    let (members, id) = (metrics.membership_config.membership(), member.id);
    let namesakes =
        members.nodes().filter(|(_, other)| other.name == member.name && other.id != id);
    let namesakes: Vec<u64> = namesakes.map(|(&id, _)| id).collect();
    let Some(known) = members.get_node(&id) else {
        return (!initialized && !namesakes.is_empty())
            .then(|| Change::AddNodes([(id, member)].into()));
    };
    if *known != member {
        return Some(Change::SetNodes([(id, member)].into()));
    }
    if namesakes.is_empty() || !has_caught_up(metrics, id) {
        return None;
    }
    let voters: Vec<u64> = members.voter_ids().collect();
    if voters.iter().any(|voter| namesakes.contains(voter)) {
        let others = voters.into_iter().filter(|voter| !namesakes.contains(voter));
        return Some(Change::ReplaceAllVoters(others.chain([id]).collect()));
    }
    Some(Change::RemoveNodes(namesakes.into_iter().collect()))
}

async fn addition(consensus: &Consensus, NewLearner { name, peer_address }: NewLearner) -> Plan {
    let unsafe_change =
        |problem| ChangeError::Unsafe(format!("the node at {peer_address:?} {problem}"));
    let silent = |why: &str| unsafe_change(format!("does not answer ({why}); start it first"));
    let reply = consensus.peers.identify(&peer_address).await.map_err(|it| silent(it.message()))?;
    let member = reply.member.unwrap_or_default();
    let (namesakes, members) = (consensus.ids_named(&name), consensus.members().len());
    let problem = match () {
        () if member.name != name => format!("is named {:?}", member.name),
        () if namesakes.contains(&member.id) => return Ok(None),
        () if !namesakes.is_empty() => "has a member's name; remove that member first".to_owned(),
        () if reply.initialized => "has been in a cluster; empty its data folder first".to_owned(),
        () if members >= PEERS_MAX => {
            format!("would be one too many: a cluster has at most {PEERS_MAX} members")
        }
        () => return Ok(Some(Change::AddNodes([(member.id, member)].into()))),
    };
    Err(unsafe_change(problem))
}

async fn promotion(consensus: &Consensus, name: &str) -> Plan {
    let (ids, voters) = (consensus.ids_named(name), consensus.voters());
    match ids[..] {
        [] => Err(ChangeError::UnknownMember(name.to_owned())),
        _ if ids.iter().any(|id| voters.contains(id)) => Ok(None),
        [id] if is_ready_to_vote(consensus, id).await => Ok(Some(Change::AddVoterIds([id].into()))),
        _ => Err(ChangeError::Unsafe(format!(
            "{name} has not caught up; try again when `cluster status` shows it ready"
        ))),
    }
}

/// A learner knows that it has caught up before its leader does, so this waits a little for the news.
async fn is_ready_to_vote(consensus: &Consensus, id: u64) -> bool {
    let caught_up = consensus.wait_for(|metrics| has_caught_up(metrics, id).then_some(()));
    !answering_now(consensus, &[id]).await.is_empty()
        && matches!(tokio::time::timeout(PROMOTION_WAIT_MAX, caught_up).await, Ok(Ok(())))
}

async fn removal(consensus: &Consensus, name: &str) -> Plan {
    let (ids, voters) = (consensus.ids_named(name), consensus.voters());
    let left: Vec<u64> = voters.iter().copied().filter(|voter| !ids.contains(voter)).collect();
    if left.len() == voters.len() {
        return Ok((!ids.is_empty()).then(|| Change::RemoveNodes(ids.into_iter().collect())));
    }
    let staying = left.contains(consensus.raft.node_id());
    let answering = usize::from(staying) + answering_now(consensus, &left).await.len();
    if answering <= left.len() / 2 {
        return Err(ChangeError::Unsafe(format!(
            "without {name}, {answering} of the {} voters left would be answering, which is no majority",
            left.len()
        )));
    }
    // A leader that removed itself would leave the others to wait for an election timeout.
    if !staying {
        hand_over(consensus, &left).await;
        return Err(ChangeError::NotLeader);
    }
    Ok(Some(Change::ReplaceAllVoters(left.into_iter().collect())))
}

/// The other nodes among `ids` that answer. The peer monitor is not fresh enough to stake the quorum on.
pub(super) async fn answering_now(consensus: &Consensus, ids: &[u64]) -> Vec<u64> {
    let mut answering = Vec::new();
    for &id in ids.iter().filter(|&id| id != consensus.raft.node_id()) {
        let Some(member) = consensus.member(id) else { continue };
        let reply = consensus.peers.identify(&consensus.peers.address_of(&member)).await;
        let member = reply.ok().and_then(|reply| reply.member);
        answering.extend(member.map(|it| it.id).filter(|&it| it == id));
    }
    answering
}

fn has_caught_up(metrics: &Metrics, id: u64) -> bool {
    let matched = metrics.replication.as_ref().and_then(|all| *all.get(&id)?);
    matched.is_some_and(|matched| Some(matched.index + CAUGHT_UP_ENTRIES) >= metrics.last_log_index)
}
