//! A session's unanswered commands, in order: which have been sent, and what to tell their callers.

use std::collections::VecDeque;

use prost::encoding as field;
use tamarack_proto::limits::REQUEST_BYTES_MAX;
use tamarack_proto::v1::{BatchOutcomes, Outcome};
use tokio::sync::{OwnedSemaphorePermit, mpsc, oneshot};
use tokio::time::Instant;

use crate::error::{Error, Failure, Result};

const BATCH_COMMANDS: usize = 1_024;
const BATCH_BYTES: usize = 256 << 10;
/// With this many batches unanswered, commands gather until they fill one.
const SMALL_BATCHES_MAX: usize = 4;
/// Leaves room for the batch's own fields.
const COMMAND_BYTES_MAX: usize = REQUEST_BYTES_MAX - BATCH_BYTES - 1_024;

pub(super) struct QueuedCommand {
    /// Encoded once, however often it is sent.
    pub command: Vec<u8>,
    pub deadline: Instant,
    pub reply: oneshot::Sender<Result<Outcome>>,
    /// Its share of the session's window.
    pub permit: Option<OwnedSemaphorePermit>,
}

impl QueuedCommand {
    pub fn answer(self, result: Result<Outcome>) {
        self.reply.send(result).ok();
    }
}

#[derive(Default)]
pub(super) struct Outbox {
    /// Gone once the session has been dropped.
    incoming: Option<mpsc::UnboundedReceiver<QueuedCommand>>,
    queue: VecDeque<QueuedCommand>,
    /// The number of the command at the front.
    first_sequence: u64,
    /// How many from the front have been sent on this connection, and in how many batches.
    sent: usize,
    batches: usize,
    /// How many from the front have been sent on any connection.
    in_doubt: usize,
    /// The commands below this number were in doubt before this connection.
    resends_end: u64,
}

impl Outbox {
    pub fn new(incoming: mpsc::UnboundedReceiver<QueuedCommand>) -> Self {
        Self { incoming: Some(incoming), ..Self::default() }
    }

    /// Waits until more commands have come or the session has been dropped. Safe to cancel.
    pub async fn receive(&mut self) {
        let Some(incoming) = &mut self.incoming else { return std::future::pending().await };
        match incoming.recv().await {
            Some(queued) => self.push(queued),
            None => self.incoming = None,
        }
        // Whatever else has come goes in the same batch.
        self.take_incoming();
    }

    /// Whether the session has been dropped and all its commands answered.
    pub fn is_finished(&self) -> bool {
        self.incoming.is_none() && self.queue.is_empty()
    }

    pub fn awaits_answer(&self) -> bool {
        self.sent > 0
    }

    pub fn first_deadline(&self) -> Option<Instant> {
        self.queue.front().map(|queued| queued.deadline)
    }

    /// Starts again from the front on a new connection. Unless the session was `resumed`, nothing
    /// is in doubt, and the front takes the exchange's next number.
    pub fn reconnected(&mut self, next_sequence: u64, resumed: bool) {
        // Resending is safe: the exchange answers a number that it has seen, and runs nothing.
        (self.sent, self.batches) = (0, 0);
        if !resumed {
            self.first_sequence = next_sequence;
        }
        self.resends_end = self.first_sequence + self.in_doubt as u64;
    }

    /// This connection's node took nothing from `sequence` on.
    pub fn turned_away(&mut self, sequence: u64) {
        // What an earlier connection sent stays in doubt, whatever this node says of the resend.
        let doubted = sequence.max(self.resends_end).saturating_sub(self.first_sequence);
        self.in_doubt = self.in_doubt.min(doubted as usize);
    }

    pub fn has_batch(&self) -> bool {
        let unsent = self.queue.len() - self.sent;
        unsent >= if self.batches < SMALL_BATCHES_MAX { 1 } else { BATCH_COMMANDS }
    }

    /// An encoded `Batch`.
    pub fn next_batch(&mut self) -> Option<Vec<u8>> {
        let unsent =
            self.has_batch().then(|| self.queue.range(self.sent..).take(BATCH_COMMANDS))?;
        let mut batch = Vec::with_capacity(64 * unsent.len());
        field::uint64::encode(1, &(self.first_sequence + self.sent as u64), &mut batch);
        for queued in unsent {
            field::bytes::encode(2, &queued.command, &mut batch);
            self.sent += 1;
            if batch.len() >= BATCH_BYTES {
                break;
            }
        }
        // All before the front have been answered, so the exchange may forget their outcomes.
        field::uint64::encode(3, &self.first_sequence.saturating_sub(1), &mut batch);
        self.batches += 1;
        // In doubt from now, since a stream that breaks does not say how much it delivered.
        self.in_doubt = self.in_doubt.max(self.sent);
        Some(batch)
    }

    pub fn answered(&mut self, answer: BatchOutcomes) -> Result<(), Failure> {
        let count = answer.outcomes.len();
        // Outcomes are matched to commands by position alone, so they must begin at the front.
        if answer.first_sequence != self.first_sequence || count > self.sent {
            return Err(Failure::broken("the node answered commands that were not sent"));
        }
        // Given back together, the permits take the window's lock once.
        let permits = self.queue.range_mut(..count).filter_map(|queued| queued.permit.take());
        drop(permits.reduce(|mut all, permit| {
            all.merge(permit);
            all
        }));
        for (queued, outcome) in self.queue.drain(..count).zip(answer.outcomes) {
            queued.answer(Ok(outcome));
        }
        self.first_sequence += count as u64;
        (self.sent, self.in_doubt) = (self.sent - count, self.in_doubt - count);
        self.batches = self.batches.saturating_sub(1);
        Ok(())
    }

    /// Fails the one command that a node would not take, if it is ours. A node takes nothing after
    /// such a command, so those behind it can move up a number.
    pub fn refuse(&mut self, sequence: u64, error: Error) -> bool {
        let position = sequence.checked_sub(self.first_sequence).map(|position| position as usize);
        let Some(queued) = position.and_then(|position| self.queue.remove(position)) else {
            return false;
        };
        queued.answer(Err(error));
        self.resends_end = self.resends_end.min(sequence);
        self.turned_away(sequence);
        true
    }

    /// Fails every command: with `error` if it was never sent, and as unknown if it was.
    pub fn fail_all(&mut self, cause: &str, error: &Error) {
        for (position, queued) in self.queue.drain(..).enumerate() {
            let unknown = || Error::OutcomeUnknown { cause: cause.to_owned() };
            queued.answer(Err(if position < self.in_doubt { unknown() } else { error.clone() }));
        }
        (self.sent, self.batches, self.in_doubt) = (0, 0, 0);
    }

    /// Takes no more commands, and fails all that have come.
    pub fn close(&mut self, error: &Error) {
        self.incoming.iter_mut().for_each(|incoming| incoming.close());
        self.take_incoming();
        self.fail_all(&error.to_string(), error);
    }

    fn take_incoming(&mut self) {
        while let Some(Ok(queued)) = self.incoming.as_mut().map(|incoming| incoming.try_recv()) {
            self.push(queued);
        }
    }

    fn push(&mut self, queued: QueuedCommand) {
        let size = queued.command.len();
        // A node would refuse its whole batch, with the innocent commands in it.
        if size > COMMAND_BYTES_MAX {
            let problem = format!("the command has {size} bytes, and may have {COMMAND_BYTES_MAX}");
            let refusal = Failure::from(tonic::Status::out_of_range(problem)).refusal();
            return queued.answer(Err(refusal));
        }
        self.queue.push_back(queued);
    }
}
