//! From a command to the engine, by way of its broker's limits.

use prost::Message;
use tamarack_codec::direct::{self, RecordWriter};
use tamarack_codec::{decode, encode};
use tamarack_engine::{self as engine, Broker, EventKind, Nanos, RejectReason, Request};
use tamarack_proto::stored::v1::{AwaitedWork, Quotes};
use tamarack_proto::v1::{
    self, Command, Outcome, OutcomeStatus, PublishQuotesResponse, command, operator_command,
};

use super::work::CLOCK_WORK;
use super::{Executed, Market};

impl Market {
    pub(crate) fn execute(&mut self, command: &Command, record: &mut RecordWriter) -> Executed {
        match (decode::command(command), &command.kind) {
            (Ok(Some(command)), _) => self.trade(&command, None, record),
            (Ok(None), Some(command::Kind::Operator(v1::OperatorCommand { kind: Some(kind) }))) => {
                let moves_clock = matches!(kind, operator_command::Kind::AdvanceClockToNs(_));
                match self.operate(kind, record) {
                    Ok(()) if moves_clock && self.is_behind() => {
                        let awaited = AwaitedWork { number: CLOCK_WORK, ..Default::default() };
                        Executed::Begun(accepted(), awaited)
                    }
                    verdict => Executed::Done(verdict.map_or_else(rejected, |()| accepted())),
                }
            }
            _ => Executed::Done(malformed()),
        }
    }

    /// Rejects a command that needs room, and tells its broker so. It executes any other.
    pub(crate) fn execute_short_of_disk(
        &mut self,
        command: &Command,
        record: &mut RecordWriter,
    ) -> Executed {
        let Some(command) = decode::command(command).ok().flatten().filter(|_| needs_room(command))
        else {
            return self.execute(command, record);
        };
        let mut outcome = rejected(RejectReason::DiskFull);
        if let Some(broker) = broker_of(&command).filter(|&it| self.numbering.has_room_for(it)) {
            self.report_rejection(&command, RejectReason::DiskFull);
            self.publish(record);
            outcome.report_sequence = self.report_sequence(broker);
        }
        Executed::Done(outcome)
    }

    pub(crate) fn execute_encoded(&mut self, bytes: &[u8], record: &mut RecordWriter) -> Executed {
        match &direct::command(bytes) {
            Some(command) => self.trade(command, None, record),
            None => self.execute(&Command::decode(bytes).unwrap_or_default(), record),
        }
    }

    pub(crate) fn publish_quotes(
        &mut self,
        credential: &str,
        sent: &Quotes,
        record: &mut RecordWriter,
    ) -> PublishQuotesResponse {
        let fresh =
            self.quote_feeds.heard(credential, self.clock() + Nanos(sent.timeout_ns.max(1)));
        let quotes = sent.request.iter().flat_map(|request| &request.quotes);
        // An away quote is never postponed.
        let outcomes = quotes.filter_map(|quote| match decode::away_quote(quote) {
            Ok(command) => self.trade(&command, Some(credential), record).outcome(),
            Err(_) => Some(malformed()),
        });
        PublishQuotesResponse { outcomes: outcomes.collect(), fresh }
    }

    fn trade(
        &mut self,
        command: &engine::Command,
        feed: Option<&str>,
        record: &mut RecordWriter,
    ) -> Executed {
        let owed = self.engine.owed_work();
        let is_quote = matches!(command, engine::Command::AwayQuote { .. });
        if self.engine.is_stalled() && !is_quote && self.is_catching_up() {
            return Executed::Postponed;
        }
        self.settings.used = true;
        let broker = broker_of(command);
        if broker.is_some_and(|broker| !self.numbering.has_room_for(broker)) {
            return Executed::Done(rejected(RejectReason::TooManyBrokers));
        }
        let outcome = match broker.map(|broker| self.limits.check(broker, command, &self.engine)) {
            Some(Err(reason)) => {
                self.report_rejection(command, reason);
                engine::Outcome::Rejected(reason)
            }
            _ => self.engine.apply(command, &mut self.unnumbered),
        };
        if let (engine::Command::AwayQuote { symbol, .. }, engine::Outcome::Accepted) =
            (command, outcome)
        {
            self.quote_feeds.quoted(*symbol, feed);
        }
        self.publish(record);
        if outcome == engine::Outcome::Postponed {
            return Executed::Postponed;
        }
        let outcome = Outcome {
            report_sequence: broker.map_or(0, |broker| self.report_sequence(broker)),
            ..encode::bare_outcome(outcome)
        };
        match self.engine.owed_work().filter(|_| owed.is_none()) {
            None => Executed::Done(outcome),
            Some(number) => {
                let broker = broker.map(|broker| broker.to_string()).unwrap_or_default();
                Executed::Begun(outcome, AwaitedWork { number, broker })
            }
        }
    }

    fn report_rejection(&mut self, command: &engine::Command, reason: RejectReason) {
        let (time, kind) = (self.now(), rejection_of(command, reason));
        self.unnumbered.extend(kind.map(|kind| engine::Event { time, begins_step: true, kind }));
    }
}

/// Whether a command is refused while the disks are short.
pub fn needs_room(command: &Command) -> bool {
    use command::Kind::{Cancel, MassCancel, Operator, WithdrawAwayQuotes};
    !matches!(command.kind, Some(Cancel(_) | MassCancel(_) | Operator(_) | WithdrawAwayQuotes(_)))
}

fn broker_of(command: &engine::Command) -> Option<Broker> {
    match command {
        engine::Command::Enter(order) => Some(order.broker),
        engine::Command::Cancel(cancel) => Some(cancel.broker),
        engine::Command::Amend(amend) => Some(amend.broker),
        engine::Command::Cross(cross) => Some(cross.broker),
        engine::Command::MassCancel(cancel) => Some(cancel.broker),
        engine::Command::AwayQuote { .. }
        | engine::Command::WithdrawAwayQuotes
        | engine::Command::Operator(_) => None,
    }
}

/// The event that the engine would have given, had it been the one to refuse.
fn rejection_of(command: &engine::Command, reason: RejectReason) -> Option<EventKind> {
    let (broker, client_id, request) = match command {
        engine::Command::Enter(order) => (order.broker, order.client_id, Request::Order),
        engine::Command::Amend(amend) => (amend.broker, amend.client_id, Request::Amend),
        engine::Command::Cross(cross) => (cross.broker, cross.client_id, Request::Cross),
        _ => return None,
    };
    Some(EventKind::Rejected { broker, client_id, request, reason })
}

pub(super) fn accepted() -> Outcome {
    encode::bare_outcome(engine::Outcome::Accepted)
}

pub(super) fn rejected(reason: RejectReason) -> Outcome {
    encode::bare_outcome(engine::Outcome::Rejected(reason))
}

/// The leader logs no malformed command, but an entry made by other means must not stop a replica.
fn malformed() -> Outcome {
    Outcome { status: OutcomeStatus::Rejected.into(), ..Default::default() }
}
