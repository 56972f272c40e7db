//! What a leader logs of its own accord: a newer version of behaviour, and chain heads.

use std::io;
use std::time::Duration;

use tamarack_machine::CHAIN_HEADS_VERSION;
use tamarack_proto::stored::v1::{Item, MarketSettings, item};
use tamarack_proto::v1::ClockMode;
use tokio::time::{sleep, timeout};

use super::Leader;
use crate::host;

const CHECK_INTERVAL: Duration = Duration::from_millis(250);

impl Leader {
    /// The newest version that every member has just said that it will run.
    pub(super) fn common_behaviour(&self) -> Option<u32> {
        let peers = self.consensus.monitor.answering();
        let version_of = |id| match peers.iter().find(|peer| peer.member.id == id) {
            _ if id == self.consensus.id() => Some(self.consensus.config.behaviour_version_max),
            peer => peer.map(|peer| peer.reply.behaviour_version_max),
        };
        // A silent member gives `None`, which is the least: it may be an older build.
        self.consensus.members().iter().map(|member| version_of(member.id)).min()?
    }

    pub(super) async fn activate_behaviour(&self) -> io::Result<()> {
        loop {
            let active = self.replica.setting(|settings| settings.behaviour_version);
            if let Some(version) = self.common_behaviour().filter(|&version| Some(version) > active)
            {
                tracing::info!(version, "activating a newer behaviour");
                self.log(item::Kind::ActivateBehaviour(version)).await;
            }
            sleep(CHECK_INTERVAL).await;
        }
    }

    /// After each day, and regularly unless the clock is manual, when nothing may happen unasked.
    pub(super) async fn publish_chain_heads(&self) -> io::Result<()> {
        let mut schedule = self.replica.schedule();
        loop {
            let day_ended = schedule
                .wait_for(|now| now.as_ref().is_some_and(|now| now.settings.chain_head_owed));
            let owed = timeout(self.consensus.config.chain_head_interval, day_ended).await.is_ok();
            let regular = |settings: &MarketSettings| {
                settings.behaviour_version >= CHAIN_HEADS_VERSION
                    && settings.clock() != ClockMode::Manual
            };
            if owed || self.replica.setting(regular) == Some(true) {
                // The salt keeps outsiders from testing guesses at hidden orders against the head.
                self.log(item::Kind::PublishChainHead(host::random::<16>()?.to_vec().into())).await;
            }
        }
    }

    /// If this fails, what called for it still holds at the next look.
    async fn log(&self, kind: item::Kind) {
        let queued = self.proposals.submit(Item { kind: Some(kind), ..Default::default() });
        if async { queued.ok()?.await.ok() }.await.is_none() {
            sleep(CHECK_INTERVAL).await;
        }
    }
}
