//! Order entry: single commands, and sessions of batches.

use std::sync::Arc;

use futures_util::{FutureExt, TryFutureExt};
use prost::Message;
use tamarack_codec::{decode, direct};
use tamarack_engine::{Broker, Command};
use tamarack_machine::Reply;
use tamarack_proto::limits::BATCH_COMMANDS_MAX;
use tamarack_proto::stored::v1::{SessionBatch, item};
use tamarack_proto::v1::order_entry_service_server::SERVICE_NAME;
use tamarack_proto::v1::{
    Batch, BatchOutcomes, OpenSession, SessionOpened, SubmitRequest, SubmitResponse, TradeRequest,
    TradeResponse, trade_request, trade_response,
};
use tonic::body::Body;
use tonic::codegen::http;
use tonic::{Request, Response, Status, Streaming};
use tower::service_fn;

use super::encoded::{Encoded, Methods, grpc, unary};
use super::proposing::{Pending, Proposed, check_command, with_advice};
use super::{Answer, Api, Responses, errors};
use crate::access::{Caller, roles};
use crate::leader::{Attached, Term};

#[derive(Clone)]
pub(super) struct OrderEntry(pub Api);

impl Methods for OrderEntry {
    const SERVICE: &str = SERVICE_NAME;

    async fn call(self, method: &str, call: http::Request<Body>) -> Option<http::Response<Body>> {
        let api = || self.0.clone();
        Some(match method {
            "Submit" => unary(api(), Api::submit, call).await,
            "Trade" => grpc().streaming(service_fn(|request| api().trade(request)), call).await,
            _ => return None,
        })
    }
}

impl Api {
    async fn submit(self, request: Request<SubmitRequest>) -> Answer<SubmitResponse> {
        let (caller, request) = self.admit(request, roles::COMMAND).await?;
        Ok(Response::new(SubmitResponse { outcome: self.submit_once(&caller, request).await? }))
    }

    async fn trade(self, request: Request<Streaming<Encoded>>) -> Answer<Responses<TradeResponse>> {
        let (caller, requests) = self.admit(request, roles::COMMAND).await?;
        let mut session = None;
        self.propose_each(caller, requests, move |api, caller, term, Encoded(request)| {
            if let Some(session) = &session
                && let Some(proposed) = api.pass_batch(caller, session, &request)
            {
                return proposed;
            }
            let request = TradeRequest::decode(request)
                .map_err(|error| errors::malformed("kind", &error.to_string(), None))?;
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
        Ok(Proposed { response: respond(reply, 0), commands: 0, then_end: None })
    }

    /// Proposes a batch as it came, if [`Self::send_batch`] would find nothing in it to refuse,
    /// fill in or hold back.
    fn pass_batch(
        &self,
        caller: &Caller,
        session: &Session,
        request: &[u8],
    ) -> Option<Result<Proposed<TradeResponse>, Status>> {
        let encoded = direct::requested_batch(request)?;
        let direct::Batch { first_sequence, commands, .. } = direct::Batch::read(encoded)?;
        check_numbers(first_sequence, commands.len()).ok()?;
        self.require_room().ok()?;
        let mut checked = None;
        for command in &commands {
            let broker = match &direct::command(command) {
                Some(Command::Enter(order)) => order.broker,
                Some(Command::Cancel(cancel)) => cancel.broker,
                Some(Command::Amend(amend)) => amend.broker,
                _ => return None,
            };
            if checked.replace(broker) != Some(broker) && !self.trades_freely(caller, broker) {
                return None;
            }
        }
        let OpenSession { name, instance, .. } = &session.open;
        let entry = direct::entry_of_batch(caller.name(), name, *instance, encoded);
        let reply = self.await_reply(self.context.intake.submit_encoded(caller.name(), entry));
        let response = reply.map(|reply| respond(reply, first_sequence));
        Some(response.map(|response| Proposed {
            response,
            commands: commands.len(),
            then_end: None,
        }))
    }

    /// Whether the caller may trade for `broker`, and at any rate.
    fn trades_freely(&self, caller: &Caller, broker: Broker) -> bool {
        let (mut broker, participants) = (broker.to_string(), self.context.replica.participants());
        caller.may(roles::TRADE)
            && caller.bind_broker(&mut broker).is_ok()
            && !participants.borrow().has_rate_limit(&broker)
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
        let short_of_disk = self.spare_the_disk(&mut batch.commands);
        let (name, instance) = (session.open.name.clone(), session.open.instance);
        let sent = SessionBatch { session: name, instance, batch: Some(batch), short_of_disk };
        Ok(Proposed {
            response: respond(self.propose(caller, item::Kind::Batch(sent))?, first_sequence),
            commands: allowed,
            then_end,
        })
    }
}

fn check_numbers(first_sequence: u64, commands: usize) -> Result<(), Status> {
    if !(1..=BATCH_COMMANDS_MAX).contains(&commands) {
        let problem = format!("a batch must have from 1 to {BATCH_COMMANDS_MAX} commands");
        return Err(errors::malformed("batch.commands", &problem, None));
    }
    if first_sequence == 0 {
        return Err(errors::malformed(
            "batch.first_sequence",
            "commands are numbered from 1",
            None,
        ));
    }
    Ok(())
}

fn check_batch(caller: &Caller, batch: &mut Batch) -> Result<(), Status> {
    check_numbers(batch.first_sequence, batch.commands.len())?;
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
