//! A change of leader that the leader asks for, and that so waits for no election timeout.

use std::time::Duration;

use openraft::ServerState;
use tamarack_proto::raft::v1::Member;
use tokio::time::timeout;
use tonic::Status;

use super::membership::{answering_now, ids_named};
use super::wait_for;
use crate::api::errors;
use crate::context::Context;

const HANDOVER_WAIT_MAX: Duration = Duration::from_secs(2);

/// If this node leads, asks the best placed of `candidates` to take over, and returns who did.
pub(crate) async fn hand_over(context: &Context, candidates: &[u64]) -> Option<Member> {
    let me = *context.raft.node_id();
    let answers = |id| context.survey.count(&[id], |_| true);
    let successor = context.metrics(|metrics| {
        let matched =
            metrics.replication.as_ref().filter(|_| metrics.state == ServerState::Leader)?;
        let heard = metrics.heartbeat.as_ref()?;
        let others = candidates.iter().copied().filter(|&id| id != me);
        others.max_by_key(|id| (answers(*id), matched.get(id), heard.get(id)))
    })?;
    context.raft.trigger().transfer_leader(successor).await.ok()?;
    let replaced = wait_for(&context.raft, |metrics| {
        metrics.membership_config.get_node(&metrics.current_leader.filter(|&id| id != me)?).cloned()
    });
    timeout(HANDOVER_WAIT_MAX, replaced).await.ok()?.ok()
}

/// An operator's handover: to the voter `name`, or to any if that is empty. Returns who leads.
pub(crate) async fn transfer_leadership(context: &Context, name: &str) -> Result<String, Status> {
    super::read_index(context).await.map_err(|_| errors::not_leader(context))?;
    if name == context.config.name {
        return Ok(name.to_owned());
    }
    let mut candidates = context.voters();
    if !name.is_empty() {
        let named = context.metrics(|metrics| ids_named(metrics, name));
        candidates.retain(|id| named.contains(id));
    }
    // A handover stops all writing until somebody takes over, so it is not begun in vain.
    let candidates = answering_now(context, &candidates).await;
    if candidates.is_empty() {
        let wanted = if name.is_empty() {
            "other voter".to_owned()
        } else {
            format!("voter named {name:?}")
        };
        return Err(errors::unsafe_change(format!("no {wanted} is answering")));
    }
    let leader =
        hand_over(context, &candidates).await.filter(|leader| candidates.contains(&leader.id));
    leader.map(|leader| leader.name).ok_or_else(|| errors::not_leader(context))
}
