//! From a command to the engine, by way of its broker's limits.

use prost::Message;
use tamarack_codec::direct::{self, RecordWriter};
use tamarack_codec::{decode, encode};
use tamarack_engine::{self as engine, Broker, EventKind, Nanos, RejectReason, Request};
use tamarack_proto::stored::v1::Quotes;
use tamarack_proto::v1::{self, Command, Outcome, OutcomeStatus, PublishQuotesResponse, command};

use super::Market;

impl Market {
    pub(crate) fn execute(&mut self, command: &Command, record: &mut RecordWriter) -> Outcome {
        match (decode::command(command), &command.kind) {
            (Ok(Some(command)), _) => self.trade(&command, None, record),
            (Ok(None), Some(command::Kind::Operator(v1::OperatorCommand { kind: Some(kind) }))) => {
                self.operate(kind, record).map_or_else(rejected, |()| accepted())
            }
            _ => malformed(),
        }
    }

    pub(crate) fn execute_encoded(&mut self, bytes: &[u8], record: &mut RecordWriter) -> Outcome {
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
        let fresh = self.quote_feeds.heard(credential, self.now() + Nanos(sent.timeout_ns.max(1)));
        let quotes = sent.request.iter().flat_map(|request| &request.quotes);
        let outcomes = quotes.map(|quote| match decode::away_quote(quote) {
            Ok(command) => self.trade(&command, Some(credential), record),
            Err(_) => malformed(),
        });
        PublishQuotesResponse { outcomes: outcomes.collect(), fresh }
    }

    fn trade(
        &mut self,
        command: &engine::Command,
        feed: Option<&str>,
        record: &mut RecordWriter,
    ) -> Outcome {
        self.settings.used = true;
        let broker = broker_of(command);
        if broker.is_some_and(|broker| !self.numbering.has_room_for(broker)) {
            return rejected(RejectReason::TooManyBrokers);
        }
        let outcome = match broker.map(|broker| self.limits.check(broker, command, &self.engine)) {
            Some(Err(reason)) => {
                let (time, kind) = (self.now(), rejection_of(command, reason));
                self.unnumbered.extend(kind.map(|kind| engine::Event {
                    time,
                    begins_step: true,
                    kind,
                }));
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
        Outcome {
            report_sequence: broker.map_or(0, |broker| self.report_sequence(broker)),
            ..encode::bare_outcome(outcome)
        }
    }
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
