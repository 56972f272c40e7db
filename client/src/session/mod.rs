//! Sessions: numbered commands, pipelined, that each take effect once and in order.

mod driver;
mod outbox;

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use futures_util::FutureExt;
use prost::Message;
use tamarack_proto::limits::SESSION_WINDOW;
use tamarack_proto::v1::{Command, OpenSession, Outcome};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::time::Instant;

use self::driver::{Driver, Ended};
use self::outbox::{Outbox, QueuedCommand};
use crate::client::{Client, random};
use crate::{Error, Result};

/// A stream of commands that outlives connections and leaders. Clones share it.
///
/// When a command's deadline passes, it and all sent after it fail and are never sent again, so
/// that no order arrives late or out of turn. The session can then be used as before.
#[derive(Clone)]
pub struct Session {
    commands: mpsc::UnboundedSender<QueuedCommand>,
    window: Arc<Semaphore>,
    timeout: Duration,
    ended: Ended,
}

/// The outcome of a command that has been sent. Dropping it does not call the command back.
#[derive(Debug)]
pub struct Pending(oneshot::Receiver<Result<Outcome>>);

/// How a session behaves.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct SessionOptions {
    cancel_on_disconnect: bool,
}

impl SessionOptions {
    /// Has the exchange cancel the session's orders once it is dropped, or its program or network
    /// fails. A failover is not a disconnect.
    pub fn cancel_on_disconnect(mut self) -> Self {
        self.cancel_on_disconnect = true;
        self
    }
}

impl Client {
    /// Opens the session called `name`, and takes it over from any program that has it open.
    pub async fn session(&self, name: &str) -> Result<Session> {
        self.session_with(name, SessionOptions::default()).await
    }

    /// The same, with options.
    pub async fn session_with(&self, name: &str, options: SessionOptions) -> Result<Session> {
        let (name, instance) = (name.to_owned(), random(self.random)?);
        let SessionOptions { cancel_on_disconnect } = options;
        let open = OpenSession { name, instance, resume: false, cancel_on_disconnect };
        let (commands, incoming) = mpsc::unbounded_channel();
        let ended = Driver::start(self, open, Outbox::new(incoming)).await?;
        let window = Arc::new(Semaphore::new(SESSION_WINDOW));
        Ok(Session { commands, window, timeout: self.timeout, ended })
    }
}

impl Session {
    /// Sends a command without waiting for its outcome. It waits only while 16,384 earlier ones
    /// are unanswered. Commands that are sent close together travel in one batch.
    pub async fn send(&self, command: impl Into<Command>) -> Pending {
        let command = command.into().encode_to_vec();
        let permit = Arc::clone(&self.window).acquire_owned().await.ok();
        let (reply, outcome) = oneshot::channel();
        // The time spent waiting for room in the window is not held against the command.
        let deadline = Instant::now() + self.timeout;
        let queued = QueuedCommand { command, deadline, reply, permit };
        if let Err(mpsc::error::SendError(queued)) = self.commands.send(queued) {
            queued.answer(Err(self.ended.get().cloned().unwrap_or_else(runtime_stopped)));
        }
        Pending(outcome)
    }

    /// Sends a command and waits for its outcome.
    pub async fn execute(&self, command: impl Into<Command>) -> Result<Outcome> {
        self.send(command).await.await
    }
}

impl Pending {
    /// The outcome, if it has arrived. Once it has been returned, this must not be used again.
    pub fn try_take(&mut self) -> Option<Result<Outcome>> {
        match self.0.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(oneshot::error::TryRecvError::Empty) => None,
            Err(oneshot::error::TryRecvError::Closed) => Some(Err(runtime_stopped())),
        }
    }
}

impl Future for Pending {
    type Output = Result<Outcome>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.poll_unpin(context).map(|outcome| outcome.unwrap_or_else(|_| Err(runtime_stopped())))
    }
}

fn runtime_stopped() -> Error {
    Error::OutcomeUnknown { cause: "the session's runtime has stopped".to_owned() }
}
