//! A change of leader that the leader asks for, and that so waits for no election timeout.

use std::time::Duration;

use openraft::ServerState;
use tamarack_proto::raft::v1::Member;
use tokio::time::timeout;

use super::membership::answering_now;
use super::{ChangeError, Consensus};

const HANDOVER_WAIT_MAX: Duration = Duration::from_secs(2);

/// If this node leads, asks the best placed of `candidates` to take over, and returns who did.
pub(crate) async fn hand_over(consensus: &Consensus, candidates: &[u64]) -> Option<Member> {
    let me = consensus.id();
    let answers = |id| consensus.monitor.count(&[id], |_| true);
    let successor = consensus.metrics(|metrics| {
        let matched =
            metrics.replication.as_ref().filter(|_| metrics.state == ServerState::Leader)?;
        let heard = metrics.heartbeat.as_ref()?;
        let others = candidates.iter().copied().filter(|&id| id != me);
        // The one with the longest log has least to catch up on before it can win.
        others.max_by_key(|id| (answers(*id), matched.get(id), heard.get(id)))
    })?;
    consensus.raft.trigger().transfer_leader(successor).await.ok()?;
    let replaced = consensus.wait_for(|metrics| {
        metrics.membership_config.get_node(&metrics.current_leader.filter(|&id| id != me)?).cloned()
    });
    timeout(HANDOVER_WAIT_MAX, replaced).await.ok()?.ok()
}

/// An operator's handover: to the voter `name`, or to any if that is empty. Returns who leads.
pub(crate) async fn transfer_leadership(
    consensus: &Consensus,
    name: &str,
) -> Result<String, ChangeError> {
    consensus.read_index().await.map_err(|_| ChangeError::NotLeader)?;
    if name == consensus.config.name {
        return Ok(name.to_owned());
    }
    let mut candidates = consensus.voters();
    if !name.is_empty() {
        let named = consensus.ids_named(name);
        candidates.retain(|id| named.contains(id));
    }
    // A handover stops all writing until somebody takes over, so it is not begun in vain.
    let candidates = answering_now(consensus, &candidates).await;
    if candidates.is_empty() {
        let wanted = if name.is_empty() { "other voter" } else { &format!("voter named {name:?}") };
        return Err(ChangeError::Unsafe(format!("no {wanted} is answering")));
    }
    let leader =
        hand_over(consensus, &candidates).await.filter(|leader| candidates.contains(&leader.id));
    leader.map(|leader| leader.name).ok_or(ChangeError::NotLeader)
}
