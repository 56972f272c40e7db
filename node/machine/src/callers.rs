//! Carries out callers' items, and remembers enough of each caller that nothing happens twice.
//!
//! Each caller has its own bounded memory, so none can make the exchange forget another's.

use std::collections::BTreeMap;
use std::sync::Arc;

use prost::Message;
use tamarack_codec::entry::Item;
use tamarack_proto::stored::v1::{self as stored, CallerState, item::Kind};
use tamarack_proto::v1::{Outcome, SubmitRequest};

use crate::cancel_on_disconnect::CancelOnDisconnect;
use crate::requests::Requests;
use crate::sessions::Sessions;
use crate::{Market, Refusal, Reply};

#[derive(Clone, Default)]
pub(crate) struct Callers {
    by_name: BTreeMap<String, Caller>,
    /// Apart from the callers, because revoking a credential is a disconnection too.
    pub cancel_on_disconnect: CancelOnDisconnect,
}

#[derive(Clone, Default)]
struct Caller {
    sessions: Sessions,
    /// Shared with a frozen state until the caller's next request.
    requests: Arc<Requests>,
}

impl Callers {
    pub fn serve(&mut self, item: &Item, market: &mut Market) -> Reply {
        let participant_changes = market.participant_changes();
        let reply = self.carry_out(item, market);
        if market.participant_changes() != participant_changes {
            // A revoked credential's name can be given again, and must not inherit its sessions.
            self.by_name.retain(|caller, _| market.credentials.admit(caller));
        }
        reply.unwrap_or_else(Reply::Refused)
    }

    fn carry_out(&mut self, item: &Item, market: &mut Market) -> Result<Reply, Refusal> {
        let (caller, session, instance, short_of_disk, batch) = match *item {
            Item::Decoded(ref item) => return self.carry_out_decoded(item, market),
            Item::Batch { caller, .. } if !market.credentials.admit(caller) => {
                return Err(Refusal::Revoked);
            }
            Item::Batch { caller, session, instance, short_of_disk, ref batch } => {
                (caller, session, instance, short_of_disk, batch)
            }
        };
        let sessions = &mut self.by_name.entry(caller.to_owned()).or_default().sessions;
        let mut orders = self.cancel_on_disconnect.orders_of(caller, session);
        market.entered = orders.is_some().then(Vec::new);
        let reply = sessions.owned(session, instance).and_then(|session| {
            session.run(batch, market, |market, command| {
                let executed = market.execute_encoded(command, short_of_disk);
                orders.iter_mut().for_each(|orders| orders.after_command(market));
                executed
            })
        });
        market.entered = None;
        orders.iter_mut().for_each(|orders| orders.after_batch(market.engine()));
        reply
    }

    fn carry_out_decoded(
        &mut self,
        item: &stored::Item,
        market: &mut Market,
    ) -> Result<Reply, Refusal> {
        let caller = item.caller.as_str();
        Ok(match item.kind.as_ref().ok_or(Refusal::Meaningless)? {
            Kind::Founding(_)
            | Kind::ActivateBehaviour(_)
            | Kind::PublishChainHead(_)
            | Kind::RestoredInto(_) => return Err(Refusal::Meaningless),
            // Before the check of the credential, whose revocation may be the cause.
            Kind::Disconnection(gone) => self.cancel_on_disconnect.disconnect(caller, gone, market),
            _ if !market.credentials.admit(caller) => return Err(Refusal::Revoked),
            Kind::OpenSession(open) => {
                let next_sequence = self.named(caller).sessions.open(open)?;
                self.cancel_on_disconnect.opened(caller, open);
                Reply::Opened { next_sequence }
            }
            // Its layout was not canonical, and prost's is.
            Kind::Batch(_) => {
                let canonical = item.encode_to_vec();
                self.carry_out(&Item::batch(&canonical).ok_or(Refusal::Meaningless)?, market)?
            }
            Kind::Request(request) => {
                Arc::make_mut(&mut self.named(caller).requests).run(request, market)?
            }
            // The leader's own: nobody waits for its work.
            Kind::Command(command) => market
                .execute(command)
                .map_or(Reply::Postponed, |it| Reply::Outcomes(vec![it.outcome])),
            Kind::Quotes(quotes) => Reply::Quotes(market.publish_quotes(caller, quotes)),
        })
    }

    pub fn outcome_of(
        &self,
        caller: &str,
        request: &SubmitRequest,
    ) -> Result<Option<Outcome>, Refusal> {
        self.by_name.get(caller).map_or(Ok(None), |caller| caller.requests.outcome_of(request))
    }

    pub fn save(&self) -> Vec<CallerState> {
        let save = |(name, caller): (&String, &Caller)| CallerState {
            name: name.clone(),
            sessions: caller.sessions.save(),
            requests: caller.requests.save(),
        };
        self.by_name.iter().map(save).collect()
    }

    pub fn restore(saved: Vec<CallerState>, cancel_on_disconnect: CancelOnDisconnect) -> Self {
        let restore = |CallerState { name, sessions, requests }| {
            let (sessions, requests) = (Sessions::restore(sessions), Requests::restore(requests));
            (name, Caller { sessions, requests: requests.into() })
        };
        Self { by_name: saved.into_iter().map(restore).collect(), cancel_on_disconnect }
    }

    fn named(&mut self, name: &str) -> &mut Caller {
        self.by_name.entry(name.to_owned()).or_default()
    }
}
