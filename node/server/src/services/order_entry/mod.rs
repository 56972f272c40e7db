//! Order entry: takes callers' commands to the log, and brings their outcomes back.
//!
//! What is malformed or forbidden is refused here. What is well formed but against the rules goes
//! on to the engine, whose rejection is a result.

mod admission;
mod streams;
mod throttle;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use prost::Message;
use tamarack_codec::{decode, requests};
use tamarack_engine::RejectReason;
use tamarack_machine::{Reply, needs_room};
use tamarack_proto::stored::v1::{Item, item};
use tamarack_proto::v1::{self, Outcome, OutcomeStatus, SubmitRequest};
use tokio::sync::oneshot;
use tokio::time::timeout;

use self::throttle::Throttle;
use super::{Caller, Error, Quotas, Result, roles};
use crate::health::Health;
use crate::leader::{NotQueued, ProposalQueue, Term};
use crate::replica::Replica;

/// The longest that a call waits for a majority.
const MAJORITY_WAIT_MAX: Duration = Duration::from_secs(10);

/// A response that is still to come.
type Pending<T, E = Error> = BoxFuture<'static, Result<T, E>>;

pub(crate) struct OrderEntry {
    proposals: Arc<ProposalQueue>,
    replica: Arc<Replica>,
    health: Arc<Health>,
    throttle: Throttle,
}

impl OrderEntry {
    pub fn new(proposals: Arc<ProposalQueue>, replica: Arc<Replica>, health: Arc<Health>) -> Self {
        Self { proposals, replica, health, throttle: Throttle::default() }
    }

    /// Carries out the command of an encoded `SubmitRequest`, once however often its id is sent.
    pub async fn submit(&self, caller: Caller, request: &[u8]) -> Result<v1::SubmitResponse> {
        caller.require(roles::COMMAND)?;
        // Decoding would silently drop an instruction that this build does not know.
        requests::check_submit(request)?;
        let mut request = SubmitRequest::decode(request)
            .map_err(|it| Error::malformed("request", it.to_string()))?;
        decode::label("request_id", &request.request_id)?;
        let command =
            request.command.as_mut().ok_or_else(|| Error::malformed("command", "it is missing"))?;
        let broker = admission::check_command(&caller, command, || "command".to_owned())?;
        let term = self.term()?;
        let outcome = if needs_room(command)
            && let Err(refusal) = self.require_disk()
        {
            // A resend of what has run must get its outcome, not a refusal.
            vec![self.earlier_outcome(caller, &term, request).await?.ok_or(refusal)?]
        } else if self.within_rate([broker].into_iter()) == 0 {
            return Err(Error::RateLimited { sequence: None });
        } else {
            match self.propose(&caller, item::Kind::Request(request))?.await? {
                Reply::Outcomes(outcomes) => outcomes,
                _ => return Err(unexpected_reply()),
            }
        };
        Ok(v1::SubmitResponse { outcome: with_advice(outcome).pop() })
    }

    /// The same for an operator's command.
    pub async fn operate(
        &self,
        caller: Caller,
        request: v1::OperateRequest,
    ) -> Result<v1::OperateResponse> {
        caller.require(roles::OPERATE)?;
        let (request_id, command) = (request.request_id, request.command.map(Into::into));
        let request = SubmitRequest { request_id, command }.encode_to_vec();
        let outcome = self.submit(caller, &request).await?.outcome;
        Ok(v1::OperateResponse { outcome })
    }

    /// Comes before a large request is looked at. It waits until the log wants more of its caller.
    pub async fn await_turn(&self, quotas: &Quotas) {
        let _first_in_line = quotas.large_request.lock().await;
        self.proposals.wants_more_of(&quotas.caller).await;
        quotas.take_turn().await;
    }

    /// Queues a request at once, so that requests keep their order. The reply comes once it is
    /// committed and applied.
    fn propose(&self, caller: &Caller, kind: item::Kind) -> Result<Pending<Reply>> {
        self.await_reply(
            self.proposals.submit(Item { caller: caller.name().to_owned(), kind: Some(kind) }),
        )
    }

    fn await_reply(
        &self,
        queued: Result<oneshot::Receiver<Reply>, NotQueued>,
    ) -> Result<Pending<Reply>> {
        let health = Arc::clone(&self.health);
        let reply = queued.map_err(|refusal| match refusal {
            NotQueued::NotLeader => Error::not_leader(&health),
            NotQueued::Overloaded => {
                Error::Overloaded("too many of your requests are waiting".into())
            }
        })?;
        Ok(async move {
            match timeout(MAJORITY_WAIT_MAX, reply).await {
                Ok(Ok(Reply::Refused(refusal))) => Err(refusal.into()),
                Ok(Ok(reply)) => Ok(reply),
                // It may be in the log, where the next leader can still commit it.
                Ok(Err(_)) | Err(_) => Err(Error::outcome_unknown(&health)),
            }
        }
        .boxed())
    }

    /// The outcome of a request that has been carried out, found without writing to the log.
    async fn earlier_outcome(
        &self,
        caller: Caller,
        term: &Term,
        request: SubmitRequest,
    ) -> Result<Option<Outcome>> {
        // Its first copy may still be on its way through the log, here or under another leader.
        let all_applied = async {
            term.requests_applied().await;
            self.health.consensus.catch_up().await && !term.ended.is_cancelled()
        };
        if timeout(MAJORITY_WAIT_MAX, all_applied).await != Ok(true) {
            return Err(Error::outcome_unknown(&self.health));
        }
        Ok(self.replica.read(move |machine| machine.outcome_of(caller.name(), &request)).await??)
    }

    fn require_disk(&self) -> Result<()> {
        let refusal = Error::DiskFull(RejectReason::DiskFull.advice());
        self.health.has_disk_for_orders().then_some(()).ok_or(refusal)
    }

    fn term(&self) -> Result<Arc<Term>> {
        self.proposals.term().ok_or_else(|| Error::not_leader(&self.health))
    }
}

fn unexpected_reply() -> Error {
    io::Error::other("the reply is not of the request's kind").into()
}

/// The advice is added on the way out, so that its wording is no part of the replicated state.
fn with_advice(mut outcomes: Vec<Outcome>) -> Vec<Outcome> {
    for outcome in &mut outcomes {
        // Only a command that was emptied for lack of disk is rejected for no reason.
        if outcome.status() == OutcomeStatus::Rejected && outcome.reason == 0 {
            outcome.set_reason(v1::RejectReason::DiskFull);
        }
        if let Some(reason) = RejectReason::from_number(outcome.reason) {
            outcome.advice = reason.advice().to_owned();
        }
    }
    outcomes
}
