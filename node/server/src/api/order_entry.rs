//! Order entry: single commands, and sessions of batches.

use std::sync::Arc;

use futures_util::{FutureExt, TryFutureExt};
use tamarack_codec::decode;
use tamarack_machine::Reply;
use tamarack_proto::limits::BATCH_COMMANDS_MAX;
use tamarack_proto::stored::v1::{SessionBatch, item};
use tamarack_proto::v1::order_entry_service_server::OrderEntryService;
use tamarack_proto::v1::{
    Batch, BatchOutcomes, OpenSession, SessionOpened, SubmitRequest, SubmitResponse, TradeRequest,
    TradeResponse, trade_request, trade_response,
};
use tonic::{Request, Response, Status, Streaming};

use super::proposing::{Pending, Proposed, check_command, with_advice};
use super::{Answer, Api, Responses, errors};
use crate::access::{Caller, roles};
use crate::leader::{Attached, Term};

#[tonic::async_trait]
impl OrderEntryService for Api {
    type TradeStream = Responses<TradeResponse>;

    async fn submit(&self, request: Request<SubmitRequest>) -> Answer<SubmitResponse> {
        let (caller, request) = self.admit(request, roles::COMMAND).await?;
        Ok(Response::new(SubmitResponse { outcome: self.submit_once(&caller, request).await? }))
    }

    async fn trade(&self, request: Request<Streaming<TradeRequest>>) -> Answer<Self::TradeStream> {
        let (caller, requests) = self.admit(request, roles::COMMAND).await?;
        let mut session = None;
        self.propose_each(caller, requests, move |api, caller, term, request| {
            match (request.kind, &session) {
                (Some(trade_request::Kind::Open(open)), None) => {
                    api.open_session(caller, session.insert(Session::new(caller, term, open)?))
                }
                (Some(trade_request::Kind::Batch(batch)), Some(session)) => {
                    api.send_batch(caller, session, batch)
                }
                _ => Err(errors::malformed(
                    "kind",
                    "the first request must be `open`, and the others batches",
                    None,
                )),
            }
        })
    }
}

/// The session of one stream.
struct Session {
    open: OpenSession,
    _attached: Option<Attached>,
}

impl Session {
    fn new(caller: &Caller, term: &Arc<Term>, open: OpenSession) -> Result<Self, Status> {
        decode::label("open.name", &open.name).map_err(errors::field)?;
        let _attached = open.cancel_on_disconnect.then(|| term.attach(caller.name(), &open.name));
        Ok(Self { open, _attached })
    }
}

impl Api {
    fn open_session(
        &self,
        caller: &Caller,
        session: &Session,
    ) -> Result<Proposed<TradeResponse>, Status> {
        let reply = self.propose(caller, item::Kind::OpenSession(session.open.clone()))?;
        Ok(Proposed { response: respond(reply, 0), then_end: None })
    }

    fn send_batch(
        &self,
        caller: &Caller,
        session: &Session,
        mut batch: Batch,
    ) -> Result<Proposed<TradeResponse>, Status> {
        check_batch(caller, &mut batch)?;
        let (first_sequence, allowed) =
            (batch.first_sequence, self.within_rate(&mut batch.commands));
        let over_rate =
            || errors::rate_limited(Some(first_sequence.saturating_add(allowed as u64)));
        if allowed == 0 {
            return Err(over_rate());
        }
        let then_end = (allowed < batch.commands.len()).then(over_rate);
        batch.commands.truncate(allowed);
        self.spare_the_disk(&mut batch.commands);
        let (name, instance) = (session.open.name.clone(), session.open.instance);
        let sent = SessionBatch { session: name, instance, batch: Some(batch) };
        Ok(Proposed {
            response: respond(self.propose(caller, item::Kind::Batch(sent))?, first_sequence),
            then_end,
        })
    }
}

fn check_batch(caller: &Caller, batch: &mut Batch) -> Result<(), Status> {
    if !(1..=BATCH_COMMANDS_MAX).contains(&batch.commands.len()) {
        let problem = format!("a batch must have from 1 to {BATCH_COMMANDS_MAX} commands");
        return Err(errors::malformed("batch.commands", &problem, None));
    }
    if batch.first_sequence == 0 {
        return Err(errors::malformed(
            "batch.first_sequence",
            "commands are numbered from 1",
            None,
        ));
    }
    batch.commands.iter_mut().zip(0..).try_for_each(|(command, position)| {
        let sequence = batch.first_sequence.saturating_add(position);
        check_command(caller, command, || format!("batch.commands[{position}]"), Some(sequence))
    })
}

fn respond(reply: Pending<Reply>, first_sequence: u64) -> Pending<TradeResponse> {
    let response = reply.and_then(async move |reply| {
        let kind = match reply {
            Reply::Opened { next_sequence } => {
                trade_response::Kind::Opened(SessionOpened { next_sequence })
            }
            Reply::Outcomes(outcomes) => trade_response::Kind::Outcomes(BatchOutcomes {
                first_sequence,
                outcomes: with_advice(outcomes),
            }),
            _ => return Err(errors::unexpected_reply()),
        };
        Ok(TradeResponse { kind: Some(kind) })
    });
    response.boxed()
}
