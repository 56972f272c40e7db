//! The task behind a session: keeps a stream to the leader, and resends whatever is unanswered.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::future::OptionFuture;
use tamarack_proto::SliceCodec;
use tamarack_proto::errors::reason;
use tamarack_proto::v1::{OpenSession, TradeResponse, trade_response};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::http::uri::PathAndQuery;
use tonic::{Request, Status, Streaming};

use super::outbox::Outbox;
use crate::client::{Client, random};
use crate::error::{Error, Failure, Result};
use crate::routing::Route;
use crate::transport::Connection;

/// Why a session was refused for good, once it has been.
pub(super) type Ended = Arc<OnceLock<Error>>;

pub(super) struct Driver {
    outbox: Outbox,
    route: Route,
    open: OpenSession,
    random: fn() -> Option<u64>,
}

/// An open stream. The session's window bounds what waits in it.
struct TradeStream {
    /// The number that the exchange expected next when it was opened.
    next_sequence: u64,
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

impl From<Failure> for Interruption {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl Driver {
    /// Opens the session, and leaves a task to keep it. Returns where that will say why it ended.
    pub async fn start(client: &Client, open: OpenSession, outbox: Outbox) -> Result<Ended> {
        let route = Route::new(&client.nodes);
        let mut driver = Self { outbox, route, open, random: client.random };
        let stream = match timeout(client.timeout, driver.connect(Duration::ZERO)).await {
            Ok(Ok(stream)) => stream,
            Ok(Err(Interruption::Failed(failure))) => return Err(failure.refusal()),
            _ => return Err(Error::Unavailable { cause: driver.route.last_failure }),
        };
        let ended = Ended::default();
        tokio::spawn(driver.run(stream, Arc::clone(&ended)));
        Ok(ended)
    }

    /// Runs until the session is dropped, or refused for good, which it then writes to `ended`.
    async fn run(mut self, stream: TradeStream, ended: Ended) {
        let mut connected = Ok(stream);
        loop {
            let Err(interruption) = async { self.trade(connected?).await }.await;
            connected = match self.recover(interruption) {
                Ok(Some(pause)) => self.connect(pause).await,
                Ok(None) => return,
                Err(error) => return self.outbox.close(ended.get_or_init(|| error)),
            };
        }
    }

    /// Fails the commands that the interruption dooms, and returns how long to wait before
    /// connecting again, unless the session is finished.
    fn recover(&mut self, interruption: Interruption) -> Result<Option<Duration>> {
        let cause = match interruption {
            Interruption::Finished => return Ok(None),
            Interruption::DeadlinePassed => self.route.last_failure.clone(),
            Interruption::Failed(failure) if failure.is_transient() => {
                // A busy node says from where it took nothing, so those commands are not in doubt.
                if let Some(sequence) = failure.sequence.filter(|_| failure.is_busy()) {
                    self.outbox.turned_away(sequence);
                }
                return Ok(Some(self.route.failed(&failure)));
            }
            // Having forgotten the session, the exchange cannot tell a resend from a new command.
            Interruption::Failed(failure) if failure.reason == reason::UNKNOWN_SESSION => {
                failure.message
            }
            Interruption::Failed(failure) => {
                // A failed precondition is about the session itself, though it names a command.
                let one_command =
                    failure.sequence.filter(|_| failure.code != tonic::Code::FailedPrecondition);
                let error = failure.refusal();
                let goes_on =
                    one_command.is_some_and(|sequence| self.outbox.refuse(sequence, error.clone()));
                return if goes_on { Ok(Some(Duration::ZERO)) } else { Err(error) };
            }
        };
        // All fail together, or a later command could take effect without the one before it.
        self.outbox.fail_all(&cause, &Error::Unavailable { cause: cause.clone() });
        // Once a new instance has the session, nothing that the old one sent can take effect.
        (self.open.instance, self.open.resume) = (random(self.random)?, false);
        Ok(Some(Duration::ZERO))
    }

    async fn connect(&mut self, mut pause: Duration) -> Result<TradeStream, Interruption> {
        loop {
            if !pause.is_zero() {
                wait(&mut self.outbox, sleep(pause), |_| None).await?;
            }
            let opening = open_stream(self.route.connection(), self.open.clone());
            match wait(&mut self.outbox, self.route.attempt(opening), |_| None).await? {
                Ok(stream) => {
                    self.outbox.reconnected(stream.next_sequence, self.open.resume);
                    // From here on the numbers must go on, so that a resend is known for one.
                    self.open.resume = true;
                    self.route.found_leader();
                    return Ok(stream);
                }
                Err(failure) if failure.is_transient() => pause = self.route.failed(&failure),
                Err(failure) => return Err(failure.into()),
            }
        }
    }

    /// Sends each batch when it is ready, and hands on the outcomes, until something interrupts.
    async fn trade(&mut self, mut stream: TradeStream) -> Result<Infallible, Interruption> {
        let mut heard = Instant::now();
        loop {
            let now = Instant::now();
            // Checked before sending, because a command whose time is up must not go out late.
            if self.outbox.first_deadline().is_some_and(|deadline| deadline <= now) {
                return Err(Interruption::DeadlinePassed);
            }
            // A node's silence counts only while it owes an answer.
            if !self.outbox.awaits_answer() {
                heard = now;
            }
            while let Some(batch) = self.outbox.next_batch() {
                // If the stream has broken, the responses say why.
                stream.requests.send(TradeRequest { open: None, batch: Some(batch) }).ok();
            }
            let (awaited, silence) = (self.outbox.awaits_answer(), self.route.silence(heard));
            let answer = async {
                tokio::select! {
                    biased;
                    answer = stream.responses.message() => Some(answer.map_err(Failure::from)),
                    failure = silence, if awaited => Some(Err(failure)),
                }
            };
            // New commands end the wait, so that they need not queue behind an answer.
            let answer = wait(&mut self.outbox, answer, |it| it.has_batch().then_some(None));
            let Some(answer) = answer.await? else { continue };
            let Some(trade_response::Kind::Outcomes(outcomes)) = answer?.and_then(|it| it.kind)
            else {
                return Err(Failure::broken("the stream ended").into());
            };
            heard = Instant::now();
            self.route.succeeded();
            self.outbox.answered(outcomes)?;
        }
    }
}

/// Waits for `work`, while taking in commands and watching the first one's deadline. Each time that
/// some have come, `instead` may give a result in place of the work's.
async fn wait<T>(
    outbox: &mut Outbox,
    work: impl Future<Output = T>,
    instead: fn(&Outbox) -> Option<T>,
) -> Result<T, Interruption> {
    let mut work = pin!(work);
    while !outbox.is_finished() {
        let deadline = outbox.first_deadline();
        let expiry = OptionFuture::from(deadline.map(sleep_until));
        tokio::select! {
            biased;
            done = &mut work => return Ok(done),
            Some(()) = expiry => return Err(Interruption::DeadlinePassed),
            () = outbox.receive() => {}
        }
        if let Some(done) = instead(outbox) {
            return Ok(done);
        }
    }
    Err(Interruption::Finished)
}

async fn open_stream(connection: Connection, open: OpenSession) -> Result<TradeStream, Failure> {
    let (requests, outgoing) = mpsc::unbounded_channel();
    requests.send(TradeRequest { open: Some(open), batch: None }).ok();
    // The generated client would want each batch as a message, to encode its commands again.
    let mut node = tonic::client::Grpc::new(connection);
    node.ready().await.map_err(|error| Status::from_error(error.into()))?;
    let path = PathAndQuery::from_static("/tamarack.v1.OrderEntryService/Trade");
    let request = Request::new(UnboundedReceiverStream::new(outgoing));
    let mut responses: Streaming<TradeResponse> =
        node.streaming(request, path, SliceCodec::default()).await?.into_inner();
    let first = responses.message().await?.and_then(|response| response.kind);
    let Some(trade_response::Kind::Opened(opened)) = first else {
        return Err(Failure::broken("the node did not open the session"));
    };
    Ok(TradeStream { next_sequence: opened.next_sequence, requests, responses })
}
