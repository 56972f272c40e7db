//! Streams of requests: a trading session's batches, and a quote feed's quotes.

use std::future::ready;
use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::{FutureExt, Stream, StreamExt, TryFutureExt, TryStreamExt, stream};
use prost::Message;
use tamarack_codec::entry::{Batch, requested_batch};
use tamarack_codec::{decode, requests};
use tamarack_machine::Reply;
use tamarack_proto::stored::v1::{Quotes, item};
use tamarack_proto::v1::{
    BatchOutcomes, PublishQuotesRequest, PublishQuotesResponse, SessionOpened, TradeRequest,
    TradeResponse, trade_request, trade_response,
};
use tokio::sync::mpsc;

use super::{OrderEntry, Pending, unexpected_reply, with_advice};
use crate::leader::Term;
use crate::services::{Caller, Error, Responses, Result, roles};

/// With this many requests unanswered, a stream is not read until its client reads.
const UNANSWERED_MAX: usize = 64;

/// What became of one request of a stream.
pub(super) struct Proposed {
    pub reply: Pending<Reply>,
    /// The number of its first command, if it is a batch.
    pub first_sequence: u64,
    /// How many outcomes the reply will have.
    pub commands: usize,
    /// Set if only the first part of the request was proposed, so that the stream must end.
    pub then_end: Option<Error>,
}

impl OrderEntry {
    /// Runs a session over encoded `TradeRequest`s. `E` is the adapter's error, so that a failure to
    /// read a request is answered in its turn too.
    pub fn trade<E: From<Error> + Send + 'static>(
        self: Arc<Self>,
        caller: Caller,
        requests: impl Stream<Item = Result<Bytes, E>> + Send + 'static,
    ) -> Result<Responses<TradeResponse, E>> {
        caller.require(roles::COMMAND)?;
        let mut session = None;
        let propose = move |this: &Self, caller: &Caller, term: &Arc<Term>, request: Bytes| {
            if let Some((open, _)) = &session
                && let Some(batch) = requested_batch(&request)
            {
                return this.propose_batch(caller, open, batch, &request);
            }
            // Decoding would silently drop an instruction that this build does not know.
            requests::check_trade(&request)?;
            let decoded = TradeRequest::decode(&request[..])
                .map_err(|error| Error::malformed("kind", error.to_string()))?;
            match (decoded.kind, &session) {
                (Some(trade_request::Kind::Open(open)), None) => {
                    decode::label("open.name", &open.name)?;
                    // It lives as long as the stream, and its end starts the grace period.
                    let attached =
                        open.cancel_on_disconnect.then(|| term.attach(caller.name(), &open.name));
                    session = Some((open.clone(), attached));
                    let reply = this.propose(caller, item::Kind::OpenSession(open))?;
                    Ok(Proposed { reply, first_sequence: 0, commands: 0, then_end: None })
                }
                // Its layout was not canonical, and prost's is.
                (Some(trade_request::Kind::Batch(batch)), Some((open, _))) => {
                    let canonical = batch.encode_to_vec();
                    let batch = Batch::read(&canonical).unwrap_or_default();
                    this.propose_batch(caller, open, batch, &request)
                }
                _ => Err(Error::malformed(
                    "kind",
                    "the first request must be `open`, and the others batches",
                )),
            }
        };
        self.propose_each(caller, requests, propose, trade_response)
    }

    /// Takes away quotes. Each request is logged with how long the feed may then stay silent.
    pub fn publish_quotes<E: From<Error> + Send + 'static>(
        self: Arc<Self>,
        caller: Caller,
        requests: impl Stream<Item = Result<PublishQuotesRequest, E>> + Send + 'static,
    ) -> Result<Responses<PublishQuotesResponse, E>> {
        caller.require(roles::QUOTE)?;
        let timeout_ns = self.health.consensus.config.quote_timeout.as_nanos() as i64;
        let propose =
            move |this: &Self, caller: &Caller, _: &Arc<Term>, request: PublishQuotesRequest| {
                for (position, quote) in request.quotes.iter().enumerate() {
                    decode::away_quote(quote)
                        .map_err(|it| it.within(&format!("quotes[{position}]")))?;
                }
                this.require_disk()?;
                let (commands, request) = (request.quotes.len(), Some(request));
                let reply =
                    this.propose(caller, item::Kind::Quotes(Quotes { request, timeout_ns }))?;
                Ok(Proposed { reply, first_sequence: 0, commands, then_end: None })
            };
        self.propose_each(caller, requests, propose, |reply, _| {
            let Reply::Quotes(done) = reply else { return None };
            Some(PublishQuotesResponse { outcomes: with_advice(done.outcomes), ..done })
        })
    }

    /// Proposes each request as it arrives, and answers them in order. Nothing is proposed after one
    /// that is refused, so a client may reuse the refused command's number.
    fn propose_each<R: Send, T: Send + 'static, E: From<Error> + Send + 'static>(
        self: Arc<Self>,
        caller: Caller,
        requests: impl Stream<Item = Result<R, E>> + Send + 'static,
        mut propose: impl FnMut(&Self, &Caller, &Arc<Term>, R) -> Result<Proposed> + Send + 'static,
        respond: fn(Reply, u64) -> Option<T>,
    ) -> Result<Responses<T, E>> {
        let (claim, term) = (caller.quotas.streams.claim(1)?, self.term()?);
        let (pending, mut responses) = mpsc::channel::<Pending<T, E>>(UNANSWERED_MAX);
        tokio::spawn(crate::telemetry::in_this_call(async move {
            let (mut requests, unanswered) =
                (pin!(requests.into_stream()), &caller.quotas.unanswered_commands);
            let read = async {
                while let Some(request) = requests.try_next().await?
                    && let Ok(slot) = pending.reserve().await
                {
                    // A stream may always have one request under way, whatever its caller's others do.
                    if pending.capacity() + 1 < UNANSWERED_MAX {
                        unanswered.check()?;
                    }
                    let Proposed { reply, first_sequence, commands, then_end } =
                        propose(&self, &caller, &term, request)?;
                    let claim = unanswered.count(commands);
                    let response = reply.map(move |reply| {
                        drop(claim);
                        respond(reply?, first_sequence).ok_or_else(unexpected_reply)
                    });
                    slot.send(response.err_into().boxed());
                    then_end.map_or(Ok(()), Err)?;
                }
                Ok(())
            };
            let ended = tokio::select! {
                biased;
                () = pending.closed() => Ok(()),
                // Even an idle client must move on, or the new leader would think it gone.
                () = term.ended.cancelled() => Err(Error::not_leader(&self.health).into()),
                error = caller.revoked() => Err(error.into()),
                ended = read => ended,
            };
            // Now, since a client that is not reading may never take the error.
            drop((propose, claim));
            if let Err(error) = ended {
                pending.send(ready(Err(error)).boxed()).await.ok();
            }
        }));
        Ok(stream::poll_fn(move |context| responses.poll_recv(context))
            .then(|response| response)
            .boxed())
    }
}

fn trade_response(reply: Reply, first_sequence: u64) -> Option<TradeResponse> {
    let kind = match reply {
        Reply::Opened { next_sequence } => {
            trade_response::Kind::Opened(SessionOpened { next_sequence })
        }
        Reply::Outcomes(outcomes) => {
            let outcomes = with_advice(outcomes);
            trade_response::Kind::Outcomes(BatchOutcomes { first_sequence, outcomes })
        }
        _ => return None,
    };
    Some(TradeResponse { kind: Some(kind) })
}
