//! Carries out callers' items, and remembers enough of each caller that nothing happens twice.
//!
//! Each caller has its own bounded memory, so none can make the exchange forget another's.

use std::collections::BTreeMap;
use std::sync::Arc;

use tamarack_codec::direct::{self, RecordWriter};
use tamarack_proto::stored::v1::{CallerState, Item, item::Kind};
use tamarack_proto::v1::{Batch, Outcome, SubmitRequest};

use crate::market::Executed;
use crate::requests::Requests;
use crate::sessions::{Sent, Sessions};
use crate::tethers::Tethers;
use crate::{Market, Refusal, Reply};

#[derive(Clone, Default)]
pub(crate) struct Callers {
    by_name: BTreeMap<String, Caller>,
    /// Apart from the callers, because revoking a credential is a disconnection too.
    pub tethers: Tethers,
}

#[derive(Clone, Default)]
struct Caller {
    sessions: Sessions,
    /// Shared with a frozen state until the caller's next request.
    requests: Arc<Requests>,
}

impl Callers {
    pub fn serve(
        &mut self,
        item: &direct::Item,
        market: &mut Market,
        record: &mut RecordWriter,
    ) -> Reply {
        let participant_changes = market.participant_changes();
        let reply = match *item {
            direct::Item::Batch { caller, session, instance, ref batch } => {
                let direct::Batch { first_sequence, ref commands, acknowledged } = *batch;
                let sent = Sent { session, instance, first_sequence, commands, acknowledged };
                self.run(caller, &sent, market, |market, c| market.execute_encoded(c, record))
            }
            direct::Item::Decoded(ref item) => self.carry_out(item, market, record),
        };
        if market.participant_changes() != participant_changes {
            self.by_name.retain(|caller, _| market.credentials.admit(caller));
        }
        reply.unwrap_or_else(Reply::Refused)
    }

    fn run<C>(
        &mut self,
        caller: &str,
        sent: &Sent<C>,
        market: &mut Market,
        mut execute: impl FnMut(&mut Market, &C) -> Executed,
    ) -> Result<Reply, Refusal> {
        if !market.credentials.admit(caller) {
            return Err(Refusal::Revoked);
        }
        let mut tether = self.tethers.find(caller, sent.session);
        market.entered = tether.is_some().then(Vec::new);
        let sessions = &mut self.by_name.entry(caller.to_owned()).or_default().sessions;
        let reply = sessions.run(sent, market, |market, command| {
            let executed = execute(market, command);
            if let Some(tether) = &mut tether {
                tether.follow_command(market);
            }
            executed
        });
        market.entered = None;
        if let Some(tether) = tether {
            tether.follow_batch(market);
        }
        reply
    }

    fn carry_out(
        &mut self,
        item: &Item,
        market: &mut Market,
        record: &mut RecordWriter,
    ) -> Result<Reply, Refusal> {
        let caller = item.caller.as_str();
        Ok(match item.kind.as_ref().ok_or(Refusal::Meaningless)? {
            Kind::Founding(_)
            | Kind::ActivateBehaviour(_)
            | Kind::PublishChainHead(_)
            | Kind::RestoredInto(_) => return Err(Refusal::Meaningless),
            Kind::Disconnection(gone) => {
                let cancel = |orders: &mut _| market.disconnect(orders, record);
                match self.tethers.disconnect(caller, gone, cancel) {
                    true => Reply::Outcomes(Vec::new()),
                    false => Reply::Postponed,
                }
            }
            _ if !market.credentials.admit(caller) => return Err(Refusal::Revoked),
            Kind::OpenSession(open) => {
                let next_sequence = self.named(caller).sessions.open(open)?;
                self.tethers.opened(caller, open);
                Reply::Opened { next_sequence }
            }
            Kind::Batch(sent) => {
                let Batch { first_sequence, ref commands, acknowledged } =
                    *sent.batch.as_ref().ok_or(Refusal::Meaningless)?;
                let (session, instance) = (sent.session.as_str(), sent.instance);
                let execute = if sent.short_of_disk {
                    Market::execute_short_of_disk
                } else {
                    Market::execute
                };
                let sent = Sent { session, instance, first_sequence, commands, acknowledged };
                self.run(caller, &sent, market, |market, c| execute(market, c, record))?
            }
            Kind::Request(request) => {
                let execute = |market: &mut Market, command: &_| market.execute(command, record);
                Arc::make_mut(&mut self.named(caller).requests).run(request, market, execute)?
            }
            Kind::Command(command) => {
                let outcome = market.execute(command, record).outcome();
                outcome.map_or(Reply::Postponed, |outcome| Reply::Outcomes(vec![outcome]))
            }
            Kind::Quotes(quotes) => Reply::Quotes(market.publish_quotes(caller, quotes, record)),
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

    pub fn restore(saved: Vec<CallerState>, tethers: Tethers) -> Self {
        let restore = |CallerState { name, sessions, requests }| {
            let (sessions, requests) = (Sessions::restore(sessions), Requests::restore(requests));
            (name, Caller { sessions, requests: requests.into() })
        };
        Self { by_name: saved.into_iter().map(restore).collect(), tethers }
    }

    fn named(&mut self, name: &str) -> &mut Caller {
        self.by_name.entry(name.to_owned()).or_default()
    }
}
