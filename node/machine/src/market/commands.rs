//! From a command to the engine, by way of its broker's limits.

use prost::Message;
use tamarack_codec::{decode, encode};
use tamarack_engine::{
    self as engine, Broker, Command, EnteredOrder, Event, EventKind, Nanos, RejectReason, Request,
};
use tamarack_proto::stored::v1::{AwaitedWork, Quotes};
use tamarack_proto::v1::{self, Outcome, OutcomeStatus, PublishQuotesResponse, command};

use super::Market;

/// What became of a command that was not postponed. One that was has had no effect, and must come again.
#[derive(Clone)]
pub(crate) struct Executed {
    pub outcome: Outcome,
    /// Work that it has left owed. Its caller is not told the outcome before that is done.
    pub awaited: Option<AwaitedWork>,
}

impl From<Result<(), RejectReason>> for Executed {
    fn from(verdict: Result<(), RejectReason>) -> Self {
        let outcome =
            verdict.map_or_else(engine::Outcome::Rejected, |()| engine::Outcome::Accepted);
        Self { outcome: encode::bare_outcome(outcome), awaited: None }
    }
}

impl Market {
    pub(crate) fn execute(&mut self, command: &v1::Command) -> Option<Executed> {
        match (decode::command(command), &command.kind) {
            (Ok(Some(command)), _) => self.trade(&command, None),
            (Ok(None), Some(command::Kind::Operator(v1::OperatorCommand { kind: Some(kind) }))) => {
                Some(self.operate(kind))
            }
            _ => Some(Executed { outcome: malformed(), awaited: None }),
        }
    }

    /// Executes a command of a batch. While the disks are short, one that needs room is rejected.
    pub(crate) fn execute_encoded(
        &mut self,
        bytes: &[u8],
        short_of_disk: bool,
    ) -> Option<Executed> {
        if !short_of_disk && let Ok(Some(command)) = &decode::encoded_command(bytes) {
            return self.trade(command, None);
        }
        // This drops unknown fields. The leader admits no order that has any, but what is in the log
        // must give the events that it always has.
        let command = v1::Command::decode(bytes).unwrap_or_default();
        if short_of_disk
            && needs_room(&command)
            && let Ok(Some(command)) = decode::command(&command)
        {
            return Some(self.reject_for_disk(&command));
        }
        self.execute(&command)
    }

    fn reject_for_disk(&mut self, command: &Command) -> Executed {
        let mut rejected = Executed::from(Err(RejectReason::DiskFull));
        if let Some(broker) = broker_of(command).filter(|&it| self.numbering.has_room_for(it)) {
            self.report_rejection(command, RejectReason::DiskFull);
            self.publish();
            rejected.outcome.report_sequence = self.report_sequence(broker);
        }
        rejected
    }

    pub(crate) fn publish_quotes(
        &mut self,
        credential: &str,
        sent: &Quotes,
    ) -> PublishQuotesResponse {
        let expires = self.clock() + Nanos(sent.timeout_ns.max(1));
        let fresh = self.quote_feeds.heard(credential, expires);
        let quotes = sent.request.iter().flat_map(|request| &request.quotes);
        // An away quote is never postponed, so each has an outcome.
        let outcomes = quotes.filter_map(|quote| match decode::away_quote(quote) {
            Ok(command) => self.trade(&command, Some(credential)).map(|it| it.outcome),
            Err(_) => Some(malformed()),
        });
        PublishQuotesResponse { outcomes: outcomes.collect(), fresh }
    }

    /// Cancels the orders of a session whose client has gone. It says false if that is postponed.
    pub(crate) fn disconnect(&mut self, orders: &mut Vec<EnteredOrder>) -> bool {
        let outcome = self.engine.disconnect(orders, &mut self.unnumbered);
        self.publish();
        outcome != engine::Outcome::Postponed
    }

    /// `feed` is the quote feed that sent the command, if one did.
    fn trade(&mut self, command: &Command, feed: Option<&str>) -> Option<Executed> {
        let was_owing = self.engine.owed_work().is_some();
        let is_quote = matches!(command, Command::AwayQuote { .. });
        if self.engine.is_stalled() && !is_quote && self.is_catching_up() {
            return None;
        }
        self.settings.used = true;
        let broker = broker_of(command);
        // Even a rejection is a report, which would give the broker a counter.
        if broker.is_some_and(|broker| !self.numbering.has_room_for(broker)) {
            return Some(Err(RejectReason::TooManyBrokers).into());
        }
        let outcome = match broker.map(|broker| self.limits.check(broker, command, &self.engine)) {
            Some(Err(reason)) => self.report_rejection(command, reason),
            _ => self.engine.apply(command, &mut self.unnumbered),
        };
        self.publish();
        match (command, outcome) {
            (_, engine::Outcome::Postponed) => return None,
            (Command::AwayQuote { symbol, .. }, engine::Outcome::Accepted) => {
                self.quote_feeds.quoted(*symbol, feed);
            }
            _ => {}
        }
        let report_sequence = broker.map_or(0, |broker| self.report_sequence(broker));
        // Work that was owed already is another command's.
        let awaited = self.engine.owed_work().filter(|_| !was_owing).map(|number| AwaitedWork {
            number,
            broker: broker.map(|broker| broker.to_string()).unwrap_or_default(),
        });
        Some(Executed {
            outcome: Outcome { report_sequence, ..encode::bare_outcome(outcome) },
            awaited,
        })
    }

    /// Gives the event and the outcome that the engine would have, had it been the one to refuse.
    fn report_rejection(&mut self, command: &Command, reason: RejectReason) -> engine::Outcome {
        let (broker, client_id, request) = match command {
            Command::Enter(order) => (order.broker, order.client_id, Request::Order),
            Command::Amend(amend) => (amend.broker, amend.client_id, Request::Amend),
            Command::Cross(cross) => (cross.broker, cross.client_id, Request::Cross),
            _ => return engine::Outcome::Rejected(reason),
        };
        let kind = EventKind::Rejected { broker, client_id, request, reason };
        self.unnumbered.push(Event { time: self.now(), begins_step: true, kind });
        engine::Outcome::Rejected(reason)
    }
}

/// Whether a command is refused while the disks are short.
pub fn needs_room(command: &v1::Command) -> bool {
    use command::Kind::{Cancel, MassCancel, Operator, WithdrawAwayQuotes};
    !matches!(command.kind, Some(Cancel(_) | MassCancel(_) | Operator(_) | WithdrawAwayQuotes(_)))
}

/// The broker of a command that is about orders.
pub fn broker_of(command: &Command) -> Option<Broker> {
    match command {
        Command::Enter(order) => Some(order.broker),
        Command::Cancel(cancel) => Some(cancel.broker),
        Command::Amend(amend) => Some(amend.broker),
        Command::Cross(cross) => Some(cross.broker),
        Command::MassCancel(cancel) => Some(cancel.broker),
        Command::AwayQuote { .. } | Command::WithdrawAwayQuotes | Command::Operator(_) => None,
    }
}

/// The leader logs no malformed command, but an entry made by other means must not stop a replica.
fn malformed() -> Outcome {
    Outcome { status: OutcomeStatus::Rejected.into(), ..Default::default() }
}
