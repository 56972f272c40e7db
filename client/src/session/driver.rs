//! The task behind a session: keeps a stream to the leader, and resends whatever is unanswered.

use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tamarack_proto::SliceCodec;
use tamarack_proto::errors::reason;
use tamarack_proto::v1::{OpenSession, TradeResponse, trade_response};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::http::uri::PathAndQuery;
use tonic::{Request, Status, Streaming};

use super::outbox::Outbox;
use crate::client::random;
use crate::error::Failure;
use crate::routing::Route;
use crate::transport::Line;
use crate::{Client, Error, SessionOptions};

pub(super) struct Driver {
    outbox: Outbox,
    route: Route,
    open: OpenSession,
    random: fn() -> Option<u64>,
}

/// An open stream. The session's window bounds what waits in it.
pub(super) struct Link {
    requests: mpsc::UnboundedSender<TradeRequest>,
    responses: Streaming<TradeResponse>,
}

/// The API's message of this name, with its batch encoded already.
#[derive(prost::Message)]
struct TradeRequest {
    #[prost(message, optional, tag = "1")]
    open: Option<OpenSession>,
    #[prost(bytes = "vec", optional, tag = "2")]
    batch: Option<Vec<u8>>,
}

/// Why the driver stopped what it was doing.
enum Interruption {
    Failed(Failure),
    DeadlinePassed,
    Finished,
}

impl Driver {
    pub fn new(
        client: &Client,
        name: &str,
        options: SessionOptions,
        outbox: Outbox,
    ) -> Result<Self, Error> {
        let open = OpenSession {
            name: name.to_owned(),
            instance: random(client.random)?,
            resume: false,
            cancel_on_disconnect: options.cancel_on_disconnect,
        };
        Ok(Self { outbox, route: Route::new(&client.nodes), open, random: client.random })
    }

    pub async fn connect_within(&mut self, limit: Duration) -> Result<Link, Error> {
        match timeout(limit, self.connect(Duration::ZERO)).await {
            Ok(Ok(link)) => Ok(link),
            Ok(Err(Interruption::Failed(failure))) => Err(failure.refusal()),
            _ => Err(Error::Unavailable { cause: self.route.last_failure() }),
        }
    }

    /// Runs until the session is dropped, or refused for good, which it then writes to `ended`.
    pub async fn run(mut self, link: Link, ended: Arc<OnceLock<Error>>) {
        let mut interruption = self.converse(link).await;
        loop {
            let pause = match self.recover(interruption) {
                Ok(Some(pause)) => pause,
                Ok(None) => return,
                Err(error) => return self.outbox.close(ended.get_or_init(|| error)),
            };
            interruption = match self.connect(pause).await {
                Ok(link) => self.converse(link).await,
                Err(interruption) => interruption,
            };
        }
    }

    /// Settles what the interruption decides, and returns how long to wait before connecting.
    fn recover(&mut self, interruption: Interruption) -> Result<Option<Duration>, Error> {
        let cause = match interruption {
            Interruption::Finished => return Ok(None),
            Interruption::DeadlinePassed => self.route.last_failure(),
            Interruption::Failed(failure) if failure.is_transient() => {
                if let Some(sequence) = failure.sequence.filter(|_| failure.is_busy()) {
                    self.outbox.turned_away(sequence);
                }
                return Ok(Some(self.route.failed(&failure)));
            }
            Interruption::Failed(failure) if failure.reason == reason::UNKNOWN_SESSION => {
                failure.message
            }
            Interruption::Failed(failure) => {
                let one_command =
                    failure.sequence.filter(|_| failure.code != tonic::Code::FailedPrecondition);
                let error = failure.refusal();
                let goes_on =
                    one_command.is_some_and(|sequence| self.outbox.refuse(sequence, error.clone()));
                return if goes_on { Ok(Some(Duration::ZERO)) } else { Err(error) };
            }
        };
        self.outbox.fail_all(&cause, &Error::Unavailable { cause: cause.clone() });
        // Once a new instance has the session, nothing that the old one sent can take effect.
        (self.open.instance, self.open.resume) = (random(self.random)?, false);
        Ok(Some(Duration::ZERO))
    }

    async fn connect(&mut self, mut pause: Duration) -> Result<Link, Interruption> {
        loop {
            if !pause.is_zero() {
                self.attend_until(sleep(pause)).await?;
            }
            let attempt = self.route.attempt(open_stream(self.route.line(), self.open.clone()));
            let opened = self.attend_until(attempt).await?;
            match opened {
                Ok((link, next_sequence)) => {
                    self.outbox.reconnected(next_sequence, self.open.resume);
                    self.open.resume = true;
                    self.route.found_leader();
                    return Ok(link);
                }
                Err(failure) if failure.is_transient() => pause = self.route.failed(&failure),
                Err(failure) => return Err(Interruption::Failed(failure)),
            }
        }
    }

    async fn converse(&mut self, mut link: Link) -> Interruption {
        let mut heard = Instant::now();
        loop {
            if let Err(interruption) = self.exchange(&mut link, &mut heard).await {
                return interruption;
            }
        }
    }

    /// Sends what is ready, and waits for an answer or for more to send.
    async fn exchange(&mut self, link: &mut Link, heard: &mut Instant) -> Result<(), Interruption> {
        let now = Instant::now();
        if self.outbox.first_deadline().is_some_and(|deadline| deadline <= now) {
            return Err(Interruption::DeadlinePassed);
        }
        if !self.outbox.awaits_answer() {
            *heard = now;
        }
        while let Some(batch) = self.outbox.next_batch() {
            // If the stream has broken, the responses say why.
            link.requests.send(TradeRequest { open: None, batch: Some(batch) }).ok();
        }
        let (awaited, silence) = (self.outbox.awaits_answer(), self.route.silence(*heard));
        let answer = async {
            tokio::select! {
                biased;
                answer = link.responses.message() => answer.map_err(Failure::from),
                failure = silence, if awaited => Err(failure),
            }
        };
        let answer = self.attend_until_sendable(answer);
        let Some(answer) = answer.await? else { return Ok(()) };
        let Some(trade_response::Kind::Outcomes(outcomes)) =
            answer.map_err(Interruption::Failed)?.and_then(|response| response.kind)
        else {
            return Err(Interruption::Failed(Failure::broken("the stream ended")));
        };
        *heard = Instant::now();
        self.route.succeeded();
        self.outbox.answered(outcomes).map_err(Interruption::Failed)
    }

    async fn attend_until<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Interruption> {
        let mut work = pin!(work);
        loop {
            if let Some(done) = self.attend(&mut work).await? {
                return Ok(done);
            }
        }
    }

    /// The same, but it gives up on `work` once there is a batch to send.
    async fn attend_until_sendable<T>(
        &mut self,
        work: impl Future<Output = T>,
    ) -> Result<Option<T>, Interruption> {
        let mut work = pin!(work);
        loop {
            let done = self.attend(&mut work).await?;
            if done.is_some() || self.outbox.has_batch() {
                return Ok(done);
            }
        }
    }

    /// Waits for `work`, or until commands have come, while watching the first one's deadline.
    async fn attend<T>(
        &mut self,
        work: impl Future<Output = T>,
    ) -> Result<Option<T>, Interruption> {
        if self.outbox.is_finished() {
            return Err(Interruption::Finished);
        }
        let deadline = self.outbox.first_deadline();
        tokio::select! {
            biased;
            done = work => Ok(Some(done)),
            () = at(deadline) => Err(Interruption::DeadlinePassed),
            () = self.outbox.receive() => Ok(None),
        }
    }
}

async fn at(instant: Option<Instant>) {
    match instant {
        Some(instant) => sleep_until(instant).await,
        None => std::future::pending().await,
    }
}

async fn open_stream(line: Line, open: OpenSession) -> Result<(Link, u64), Failure> {
    let (requests, outgoing) = mpsc::unbounded_channel();
    requests.send(TradeRequest { open: Some(open), batch: None }).ok();
    let mut node = tonic::client::Grpc::new(line);
    node.ready().await.map_err(|error| Status::from_error(error.into()))?;
    let path = PathAndQuery::from_static("/tamarack.v1.OrderEntryService/Trade");
    let request = Request::new(UnboundedReceiverStream::new(outgoing));
    let mut responses: Streaming<TradeResponse> =
        node.streaming(request, path, SliceCodec::default()).await?.into_inner();
    match responses.message().await?.and_then(|response| response.kind) {
        Some(trade_response::Kind::Opened(opened)) => {
            Ok((Link { requests, responses }, opened.next_sequence))
        }
        _ => Err(Failure::broken("the node did not open the session")),
    }
}
