//! Changes of leader that need not wait for an election timeout: a handover, and a death that the
//! operating system reports.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use openraft::ServerState;
use openraft::raft::TransferLeaderRequest;
use tamarack_proto::raft::v1::Member;
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};

use super::convert::Vote;
use super::membership::{answering_now, ids_named};
use super::{wait_for, wait_for_standing};
use crate::api::errors;
use crate::context::Context;

const HANDOVER_WAIT_MAX: Duration = Duration::from_secs(2);
/// Followers stand this far apart, so that they seldom compete.
const STAGGER: Duration = Duration::from_millis(15);
const ATTEMPTS: usize = 4;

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
    super::read_index(&context.raft).await.map_err(|_| errors::not_leader(context))?;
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

/// While this node follows, stands for election as soon as the leader's process is gone.
pub(crate) async fn watch_leader(context: Arc<Context>) -> io::Result<()> {
    loop {
        let (vote, leader) = wait_for_standing(&context.raft, |now| {
            let leader = now.membership_config.get_node(&now.current_leader?)?;
            (now.state == ServerState::Follower).then(|| (now.vote, leader.clone()))
        })
        .await?;
        let voted = wait_for_standing(&context.raft, |now| (now.vote != vote).then_some(()));
        tokio::select! {
            biased;
            voted = voted => voted?,
            stood = outlive(&context, vote, &leader) => stood?,
        }
    }
}

async fn outlive(context: &Context, vote: Vote, leader: &Member) -> io::Result<()> {
    if context.peers.attend(leader).await.is_err() {
        sleep(context.config.heartbeat).await;
        return Ok(());
    }
    // One broken connection proves nothing, and silence is for the election timeout to judge.
    let again = context.peers.identify(&context.peers.address_of(leader)).await;
    if !again.is_err_and(|failure| failure.code() != Code::DeadlineExceeded) {
        return Ok(());
    }
    // Being told that the leader hands over to itself drops its lease and does nothing else. A
    // pre-vote follows, so a follower that is wrong about this unseats nobody.
    let told =
        context.raft.handle_transfer_leader(TransferLeaderRequest::new(vote, leader.id, None));
    told.await.map_err(io::Error::other)?.ok();
    let ahead = context
        .voters()
        .iter()
        .filter(|&&id| id != leader.id && id > *context.raft.node_id())
        .count();
    sleep(STAGGER * ahead as u32 + Duration::from_millis(1)).await;
    for _ in 0..ATTEMPTS {
        context.raft.trigger().elect(true).await.map_err(io::Error::other)?;
        sleep(2 * STAGGER).await;
    }
    Ok(())
}
