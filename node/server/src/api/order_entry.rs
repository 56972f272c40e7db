//! Order entry: single commands, and sessions of batches.

use std::future::ready;

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};
use tamarack_machine::Reply;
use tamarack_proto::stored::v1::{SessionBatch, item};
use tamarack_proto::v1::order_entry_service_server::OrderEntryService;
use tamarack_proto::v1::{
    BatchOutcomes, OpenSession, SessionOpened, SubmitRequest, SubmitResponse, TradeRequest,
    TradeResponse, trade_request, trade_response,
};
use tokio::sync::mpsc;
use tonic::{Request, Response, Status, Streaming};

use super::{Answer, Api, checks, errors, with_advice};

/// With this many requests unanswered, a stream is not read until its client reads.
const UNANSWERED_MAX: usize = 1_024;

type Pending = BoxFuture<'static, Result<TradeResponse, Status>>;

#[tonic::async_trait]
impl OrderEntryService for Api {
    type TradeStream = BoxStream<'static, Result<TradeResponse, Status>>;

    async fn submit(&self, request: Request<SubmitRequest>) -> Answer<SubmitResponse> {
        Ok(Response::new(SubmitResponse { outcome: self.submit_once(request.into_inner()).await? }))
    }

    async fn trade(&self, request: Request<Streaming<TradeRequest>>) -> Answer<Self::TradeStream> {
        let (pending, mut answers) = mpsc::channel::<Pending>(UNANSWERED_MAX);
        let api = self.clone();
        tokio::spawn(async move {
            let ended = tokio::select! {
                biased;
                () = pending.closed() => Ok(()),
                () = api.0.stopping.cancelled() => Err(errors::not_ready()),
                ended = api.read_session(request.into_inner(), &pending) => ended,
            };
            if let Err(status) = ended {
                pending.send(ready(Err(status)).boxed()).await.ok();
            }
        });
        let answers = stream::poll_fn(move |context| answers.poll_recv(context));
        Ok(Response::new(answers.then(|answer| answer).boxed()))
    }
}

impl Api {
    /// Proposes each request as it arrives, and nothing after one that is refused: a client may
    /// then reuse the refused command's number.
    async fn read_session(
        &self,
        mut requests: Streaming<TradeRequest>,
        pending: &mpsc::Sender<Pending>,
    ) -> Result<(), Status> {
        let mut session = None;
        while let Some(request) = requests.message().await? {
            let Ok(place) = pending.reserve().await else { break };
            place.send(self.propose_in_session(&mut session, request)?);
        }
        Ok(())
    }

    fn propose_in_session(
        &self,
        session: &mut Option<OpenSession>,
        request: TradeRequest,
    ) -> Result<Pending, Status> {
        let (first_sequence, item) = match (request.kind, &*session) {
            (Some(trade_request::Kind::Open(open)), None) => {
                checks::name("open.name", &open.name)?;
                *session = Some(open.clone());
                (0, item::Kind::OpenSession(open))
            }
            (Some(trade_request::Kind::Batch(batch)), Some(open)) => {
                checks::batch(&batch)?;
                let (session, instance) = (open.name.clone(), open.instance);
                let first_sequence = batch.first_sequence;
                (
                    first_sequence,
                    item::Kind::Batch(SessionBatch { session, instance, batch: Some(batch) }),
                )
            }
            _ => {
                let problem = "the first request must be `open`, and the others batches";
                return Err(errors::malformed("kind", problem, None));
            }
        };
        let reply = self.propose(item)?;
        Ok(async move {
            let kind = match reply.await? {
                Reply::Opened { next_sequence } => {
                    trade_response::Kind::Opened(SessionOpened { next_sequence })
                }
                Reply::Outcomes(outcomes) => trade_response::Kind::Outcomes(BatchOutcomes {
                    first_sequence,
                    outcomes: with_advice(outcomes),
                }),
                Reply::Refused(refusal) => return Err(errors::refused(refusal)),
            };
            Ok(TradeResponse { kind: Some(kind) })
        }
        .boxed())
    }
}
