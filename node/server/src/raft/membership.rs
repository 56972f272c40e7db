//! Keeps the members in step with the nodes that really answer, and makes operators' changes.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use openraft::{ChangeMembers, ServerState};
use tamarack_proto::raft::v1::Member;
use tamarack_proto::v1::NewLearner;
use tamarack_proto::v1::change_members_request::Change as Asked;
use tonic::Status;

use super::{Metrics, founding, hand_over, wait_for};
use crate::api::errors;
use crate::config::PEERS_MAX;
use crate::context::Context;

type Change = ChangeMembers<u64, Member>;

const REVIEW_INTERVAL: Duration = Duration::from_millis(250);
/// A learner can have a vote once it is within this many entries of the leader.
const CAUGHT_UP_ENTRIES: u64 = 256;
const PROMOTION_WAIT_MAX: Duration = Duration::from_secs(3);

pub(crate) async fn keep_membership(context: Arc<Context>) -> io::Result<()> {
    founding::await_cluster(&context).await?;
    loop {
        tokio::time::sleep(REVIEW_INTERVAL).await;
        let _turn = context.changing_members.lock().await;
        let peers =
            context.survey.answering().into_iter().map(|peer| (peer.member, peer.said.initialized));
        let mut nodes = peers.chain([(context.member(), true)]);
        let change = context.metrics(|metrics| {
            (metrics.state == ServerState::Leader).then_some(())?;
            unfinished(metrics).or_else(|| {
                nodes.find_map(|(member, initialized)| correction(metrics, member, initialized))
            })
        });
        if let Some(change) = change
            && let Err(error) = commit(&context, change).await
        {
            tracing::warn!(error = error.message(), "the change of members did not complete");
        }
    }
}

/// Carries out an operator's change, on the leader.
pub(crate) async fn change_members(context: &Context, asked: Asked) -> Result<(), Status> {
    let _turn = context.changing_members.lock().await;
    // What follows must not be judged on an old leader's idea of the members.
    super::read_index(context).await.map_err(|_| errors::not_leader(context))?;
    let change = match asked {
        Asked::AddLearner(learner) => addition(context, learner).await?,
        Asked::Promote(name) => promotion(context, &name).await?,
        Asked::Remove(name) => removal(context, &name).await?,
    };
    let Some(change) = change else { return Ok(()) };
    commit(context, change).await
}

async fn commit(context: &Context, change: Change) -> Result<(), Status> {
    tracing::info!(?change, "changing the cluster's members");
    context
        .raft
        .change_membership(change, false)
        .await
        .map(drop)
        .map_err(|error| Status::unavailable(error.to_string()))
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
    let mut namesakes = ids_named(metrics, &member.name);
    namesakes.retain(|&other| other != id);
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

async fn addition(
    context: &Context,
    NewLearner { name, peer_address }: NewLearner,
) -> Result<Option<Change>, Status> {
    let unsafe_change =
        |problem| errors::unsafe_change(format!("the node at {peer_address:?} {problem}"));
    let said = context.peers.identify(&peer_address).await;
    let said = said.map_err(|failure| {
        unsafe_change(format!("does not answer ({}); start it first", failure.message()))
    })?;
    let member = said.member.unwrap_or_default();
    let (namesakes, members) = context
        .metrics(|metrics| (ids_named(metrics, &name), metrics.membership_config.nodes().count()));
    let problem = match () {
        () if member.name != name => format!("is named {:?}", member.name),
        () if namesakes.contains(&member.id) => return Ok(None),
        () if !namesakes.is_empty() => "has a member's name; remove that member first".to_owned(),
        () if said.initialized => "has been in a cluster; empty its data folder first".to_owned(),
        () if members >= PEERS_MAX => {
            format!("would be one too many: a cluster has at most {PEERS_MAX} members")
        }
        () => return Ok(Some(Change::AddNodes([(member.id, member)].into()))),
    };
    Err(unsafe_change(problem))
}

async fn promotion(context: &Context, name: &str) -> Result<Option<Change>, Status> {
    let (ids, voters) = (context.metrics(|metrics| ids_named(metrics, name)), context.voters());
    match ids[..] {
        [] => Err(errors::not_found(format!("no member is named {name:?}"))),
        _ if ids.iter().any(|id| voters.contains(id)) => Ok(None),
        [id] if is_fit_to_vote(context, id).await => Ok(Some(Change::AddVoterIds([id].into()))),
        _ => Err(errors::unsafe_change(format!(
            "{name} has not caught up; try again when `cluster status` shows it ready"
        ))),
    }
}

/// A learner knows that it has caught up before its leader does, so this waits a little for the news.
async fn is_fit_to_vote(context: &Context, id: u64) -> bool {
    let caught_up = wait_for(&context.raft, |metrics| has_caught_up(metrics, id).then_some(()));
    !answering_now(context, &[id]).await.is_empty()
        && matches!(tokio::time::timeout(PROMOTION_WAIT_MAX, caught_up).await, Ok(Ok(())))
}

async fn removal(context: &Context, name: &str) -> Result<Option<Change>, Status> {
    let (ids, voters) = (context.metrics(|metrics| ids_named(metrics, name)), context.voters());
    let left: Vec<u64> = voters.iter().copied().filter(|voter| !ids.contains(voter)).collect();
    if left.len() == voters.len() {
        return Ok((!ids.is_empty()).then(|| Change::RemoveNodes(ids.into_iter().collect())));
    }
    let staying = left.contains(context.raft.node_id());
    let answering = usize::from(staying) + answering_now(context, &left).await.len();
    if answering <= left.len() / 2 {
        return Err(errors::unsafe_change(format!(
            "without {name}, {answering} of the {} voters left would be answering, which is no majority",
            left.len()
        )));
    }
    if !staying {
        hand_over(context, &left).await;
        return Err(errors::not_leader(context));
    }
    Ok(Some(Change::ReplaceAllVoters(left.into_iter().collect())))
}

/// The other nodes among `ids` that answer. The survey is not fresh enough to stake the quorum on.
pub(super) async fn answering_now(context: &Context, ids: &[u64]) -> Vec<u64> {
    let mut answering = Vec::new();
    for &id in ids.iter().filter(|&id| id != context.raft.node_id()) {
        let Some(member) =
            context.metrics(|metrics| metrics.membership_config.get_node(&id).cloned())
        else {
            continue;
        };
        let said = context.peers.identify(&context.peers.address_of(&member)).await;
        answering
            .extend(said.ok().and_then(|said| said.member).map(|it| it.id).filter(|&it| it == id));
    }
    answering
}

/// Two share a name while one replaces the other.
pub(super) fn ids_named(metrics: &Metrics, name: &str) -> Vec<u64> {
    metrics
        .membership_config
        .nodes()
        .filter(|(_, member)| member.name == name)
        .map(|(&id, _)| id)
        .collect()
}

fn has_caught_up(metrics: &Metrics, id: u64) -> bool {
    let matched = metrics.replication.as_ref().and_then(|all| *all.get(&id)?);
    matched.is_some_and(|matched| Some(matched.index + CAUGHT_UP_ENTRIES) >= metrics.last_log_index)
}
