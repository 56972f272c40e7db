//! What a leader logs of its own accord: a newer version of behaviour, and chain heads.

use std::io;
use std::time::Duration;

use tamarack_machine::CHAIN_HEADS_VERSION;
use tamarack_proto::stored::v1::{Item, MarketSettings, item};
use tamarack_proto::v1::ClockMode;
use tokio::time::{sleep, timeout};

use crate::context::Context;
use crate::host;

const CHECK_INTERVAL: Duration = Duration::from_millis(250);

/// The newest version that every member has just said that it will run.
pub(super) fn common_behaviour(context: &Context) -> Option<u32> {
    let peers = context.survey.answering();
    let version_of = |id: &u64| match id == context.raft.node_id() {
        true => Some(context.config.behaviour_version_max),
        false => peers
            .iter()
            .find(|peer| peer.member.id == *id)
            .map(|peer| peer.said.behaviour_version_max),
    };
    context
        .metrics(|metrics| metrics.membership_config.nodes().map(|(id, _)| version_of(id)).min()?)
}

pub(super) async fn activate_behaviour(context: &Context) -> io::Result<()> {
    loop {
        let active = setting(context, |settings| settings.behaviour_version);
        if let Some(version) = common_behaviour(context).filter(|&version| Some(version) > active) {
            tracing::info!(version, "activating a newer behaviour");
            log(context, item::Kind::ActivateBehaviour(version)).await;
        }
        sleep(CHECK_INTERVAL).await;
    }
}

/// After each day, and regularly unless the clock is manual, when nothing may happen unasked.
pub(super) async fn publish_chain_heads(context: &Context) -> io::Result<()> {
    let mut schedule = context.replica.schedule();
    loop {
        let day_ended =
            schedule.wait_for(|now| now.as_ref().is_some_and(|now| now.settings.chain_head_owed));
        let owed = timeout(context.config.chain_head_interval, day_ended).await.is_ok();
        let regular = |settings: &MarketSettings| {
            settings.behaviour_version >= CHAIN_HEADS_VERSION
                && settings.clock() != ClockMode::Manual
        };
        if owed || setting(context, regular) == Some(true) {
            log(context, item::Kind::PublishChainHead(host::random::<16>()?.to_vec().into())).await;
        }
    }
}

fn setting<T>(context: &Context, look: impl FnOnce(&MarketSettings) -> T) -> Option<T> {
    context.replica.schedule().borrow().as_ref().map(|now| look(&now.settings))
}

/// If this fails, what called for it still holds at the next look.
async fn log(context: &Context, kind: item::Kind) {
    let logged = match context.intake.submit(Item { kind: Some(kind), ..Default::default() }) {
        Ok(reply) => reply.await.is_ok(),
        Err(_) => false,
    };
    if !logged {
        sleep(CHECK_INTERVAL).await;
    }
}
