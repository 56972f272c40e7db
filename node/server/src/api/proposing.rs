//! From a request to the log and back, for single calls and for streams.

use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, stream};
use tamarack_codec::decode;
use tamarack_engine::RejectReason;
use tamarack_machine::{DISK_REPORTS_VERSION, Reply, needs_room};
use tamarack_proto::stored::v1::{Item, item};
use tamarack_proto::v1::{Command, Outcome, OutcomeStatus, SubmitRequest};
use tokio::sync::{mpsc, oneshot};
use tokio::time::Instant;
use tonic::{Response, Status, Streaming};

use super::{Answer, Api, Responses, errors};
use crate::access::Caller;
use crate::leader::{NotTaken, Term};

/// The longest that a call waits for a majority.
const MAJORITY_WAIT_MAX: Duration = Duration::from_secs(10);
/// With this many requests unanswered, a stream is not read until its client reads.
const UNANSWERED_MAX: usize = 64;

/// A response that is still to come.
pub(super) type Pending<T> = BoxFuture<'static, Result<T, Status>>;

/// What became of one request of a stream.
pub(super) struct Proposed<T> {
    pub response: Pending<T>,
    /// How many outcomes that will have.
    pub commands: usize,
    /// Set if only the first part of the request was proposed, so that the stream must end.
    pub then_end: Option<Status>,
}

impl Api {
    /// Queues a request at once, so that requests keep their order; the reply comes once it is
    /// committed and applied.
    pub(super) fn propose(
        &self,
        caller: &Caller,
        kind: item::Kind,
    ) -> Result<Pending<Reply>, Status> {
        let item = Item { caller: caller.name().to_owned(), kind: Some(kind) };
        self.await_reply(self.context.intake.submit(item))
    }

    pub(super) fn await_reply(
        &self,
        queued: Result<oneshot::Receiver<Reply>, NotTaken>,
    ) -> Result<Pending<Reply>, Status> {
        let context = Arc::clone(&self.context);
        let reply = queued.map_err(|refusal| match refusal {
            NotTaken::NotLeader => errors::not_leader(&context),
            NotTaken::Overloaded => errors::overloaded("too many of your requests are waiting"),
        })?;
        Ok(async move {
            match tokio::time::timeout(MAJORITY_WAIT_MAX, reply).await {
                Ok(Ok(Reply::Refused(refusal))) => Err(errors::refused(refusal)),
                Ok(Ok(reply)) => Ok(reply),
                Ok(Err(_)) | Err(_) => Err(errors::outcome_unknown(&context)),
            }
        }
        .boxed())
    }

    /// How many of `commands`, from the first, their brokers' rates allow now.
    pub(super) fn within_rate(&self, commands: &mut [Command]) -> usize {
        self.throttle.admit(&self.context.replica.participants().borrow(), commands, Instant::now())
    }

    pub(super) async fn submit_once(
        &self,
        caller: &Caller,
        mut request: SubmitRequest,
    ) -> Result<Option<Outcome>, Status> {
        decode::label("request_id", &request.request_id).map_err(errors::field)?;
        let command = request
            .command
            .as_mut()
            .ok_or_else(|| errors::malformed("command", "it is missing", None))?;
        check_command(caller, command, || "command".to_owned(), None)?;
        let term = self.term()?;
        if needs_room(command)
            && let Err(refusal) = self.require_room()
        {
            return self.first_outcome(caller, &term, request).await?.ok_or(refusal).map(Some);
        }
        if self.within_rate(std::slice::from_mut(command)) == 0 {
            return Err(errors::rate_limited(None));
        }
        match self.propose(caller, item::Kind::Request(request))?.await? {
            Reply::Outcomes(outcomes) => Ok(with_advice(outcomes).pop()),
            _ => Err(errors::unexpected_reply()),
        }
    }

    /// The outcome of a request that has been carried out, found without writing to the log.
    async fn first_outcome(
        &self,
        caller: &Caller,
        term: &Term,
        request: SubmitRequest,
    ) -> Result<Option<Outcome>, Status> {
        let (context, caller) = (&self.context, caller.name().to_owned());
        // Its first copy may still be on its way through the log, here or under another leader.
        let settled = async {
            term.requests_applied().await;
            context.catch_up().await.is_ok() && !term.ended.is_cancelled()
        };
        if tokio::time::timeout(MAJORITY_WAIT_MAX, settled).await != Ok(true) {
            return Err(errors::outcome_unknown(context));
        }
        let known = context.replica.read(move |machine| machine.outcome_of(&caller, &request));
        let known = known.await?.map_err(errors::refused)?;
        Ok(with_advice(known.into_iter().collect()).pop())
    }

    /// Proposes each request of a stream as it arrives, and answers them in order. Nothing is
    /// proposed after one that is refused, so a client may reuse the refused command's number.
    pub(super) fn propose_each<R: Send + 'static, T: Send + 'static>(
        &self,
        caller: Caller,
        mut requests: Streaming<R>,
        mut propose: impl FnMut(&Self, &Caller, &Arc<Term>, R) -> Result<Proposed<T>, Status>
        + Send
        + 'static,
    ) -> Answer<Responses<T>> {
        let quotas = caller.quotas(&self.context);
        let (api, place, term) = (self.clone(), quotas.streams.claim(1)?, self.term()?);
        let (pending, mut responses) = mpsc::channel::<Pending<T>>(UNANSWERED_MAX);
        tokio::spawn(crate::telemetry::in_this_call(async move {
            let read = async {
                while let Some(request) = requests.message().await?
                    && let Ok(slot) = pending.reserve().await
                {
                    // A stream may always have one request under way, whatever its caller's others do.
                    if pending.capacity() + 1 < UNANSWERED_MAX {
                        quotas.unanswered_commands.check()?;
                    }
                    let Proposed { response, commands, then_end } =
                        propose(&api, &caller, &term, request)?;
                    let unanswered = quotas.unanswered_commands.count(commands);
                    slot.send(response.inspect(|_| drop(unanswered)).boxed());
                    then_end.map_or(Ok(()), Err)?;
                }
                Ok(())
            };
            let ended = tokio::select! {
                biased;
                () = pending.closed() => Ok(()),
                // Even an idle client must move on, or the new leader would think it gone.
                () = term.ended.cancelled() => Err(errors::not_leader(&api.context)),
                status = caller.revoked(&api.context) => Err(status),
                ended = read => ended,
            };
            drop((propose, place));
            if let Err(status) = ended {
                pending.send(ready(Err(status)).boxed()).await.ok();
            }
        }));
        let responses = stream::poll_fn(move |context| responses.poll_recv(context));
        Ok(Response::new(responses.then(|response| response).boxed()))
    }

    pub(super) fn require_room(&self) -> Result<(), Status> {
        let refusal = || errors::disk_full(RejectReason::DiskFull.advice());
        self.context.has_room_for_orders().then_some(()).ok_or_else(refusal)
    }

    /// Says whether a session's batch is to be marked as short of disk, so that the machine rejects
    /// all but its cancels. A resend of what has already run still gets its outcome.
    ///
    /// Older behaviour knows no such mark, so then the commands are emptied, and leave no report.
    pub(super) fn spare_the_disk(&self, commands: &mut [Command]) -> bool {
        if self.context.has_room_for_orders() {
            return false;
        }
        let can_mark = self.context.replica.behaviour_version() >= DISK_REPORTS_VERSION;
        for command in commands.iter_mut().filter(|command| !can_mark && needs_room(command)) {
            command.kind = None;
        }
        can_mark
    }

    fn term(&self) -> Result<Arc<Term>, Status> {
        self.context.intake.term().ok_or_else(|| errors::not_leader(&self.context))
    }
}

/// Makes `command` the caller's own and finds what is malformed in it. What is well formed but
/// against the rules is left to the engine, whose refusal is a result.
pub(super) fn check_command(
    caller: &Caller,
    command: &mut Command,
    path: impl FnOnce() -> String,
    sequence: Option<u64>,
) -> Result<(), Status> {
    caller.bind_command(command).map_err(|problem| errors::forbidden(&problem, sequence))?;
    decode::command(command).map(drop).map_err(|error| {
        let error = error.within(&path());
        errors::malformed(&error.field, &error.problem, sequence)
    })
}

/// The advice is added on the way out, so that its wording is no part of the replicated state.
pub(super) fn with_advice(mut outcomes: Vec<Outcome>) -> Vec<Outcome> {
    for outcome in &mut outcomes {
        // Only a command that `spare_the_disk` emptied is rejected for no reason.
        if outcome.status() == OutcomeStatus::Rejected && outcome.reason == 0 {
            outcome.set_reason(tamarack_proto::v1::RejectReason::DiskFull);
        }
        if let Some(reason) = RejectReason::from_number(outcome.reason) {
            outcome.advice = reason.advice().to_owned();
        }
    }
    outcomes
}
