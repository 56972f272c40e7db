//! Every status that the API answers with, and the details that programs act on.

use std::collections::HashMap;
use std::io;
use std::time::Duration;

use tamarack_codec::FieldError;
use tamarack_machine::Refusal;
use tamarack_proto::errors::{DOMAIN, key, reason};
use tamarack_store::StoreError;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::context::Context;
use crate::guards::DISPUTED;

const RETRY_DELAY: Duration = Duration::from_millis(100);

fn details(reason: &str, metadata: Option<(&str, String)>) -> ErrorDetails {
    crate::telemetry::refused(reason);
    let metadata: HashMap<_, _> = metadata.map(|(k, v)| (k.to_owned(), v)).into_iter().collect();
    ErrorDetails::with_error_info(reason, DOMAIN, metadata)
}

fn status(code: Code, reason: &str, message: impl Into<String>, sequence: Option<u64>) -> Status {
    let metadata = sequence.map(|sequence| (key::SEQUENCE, sequence.to_string()));
    Status::with_error_details(code, message, details(reason, metadata))
}

fn ask_the_leader(context: &Context, reason: &str, problem: &str) -> Status {
    let leader =
        context.leader_address().filter(|leader| *leader != context.config.client_address());
    let message = match &leader {
        Some(leader) => format!("{problem}; the leader is at {leader}"),
        None => format!("{problem}; no leader is known, so try again shortly"),
    };
    let details = details(reason, leader.map(|leader| (key::LEADER, leader)));
    Status::with_error_details(Code::Unavailable, message, details)
}

pub(crate) fn not_leader(context: &Context) -> Status {
    let problem = match context.is_disputed() {
        true => &format!("this node has stopped trading: {DISPUTED}"),
        false => "this node is not the leader",
    };
    ask_the_leader(context, reason::NOT_LEADER, problem)
}

pub(crate) fn outcome_unknown(context: &Context) -> Status {
    ask_the_leader(
        context,
        reason::OUTCOME_UNKNOWN,
        "outcome unknown: this node lost its majority, so resend unchanged",
    )
}

pub(crate) fn not_ready() -> Status {
    let message = "this node is starting, stopping or cut off; try another";
    status(Code::Unavailable, reason::NOT_READY, message, None)
}

fn exhausted(reason: &str, problem: &str, sequence: Option<u64>) -> Status {
    let mut details = details(reason, sequence.map(|n| (key::SEQUENCE, n.to_string())));
    details.set_retry_info(Some(RETRY_DELAY));
    Status::with_error_details(
        Code::ResourceExhausted,
        format!("{problem}; pause, then resend"),
        details,
    )
}

pub(crate) fn overloaded(problem: &str) -> Status {
    exhausted(reason::OVERLOADED, problem, None)
}

/// `sequence` is the first command of a session that was not taken.
pub(crate) fn rate_limited(sequence: Option<u64>) -> Status {
    exhausted(reason::RATE_LIMITED, "the broker is over its limit of commands a second", sequence)
}

pub(crate) fn unauthenticated(problem: &str) -> Status {
    status(Code::Unauthenticated, reason::BAD_TOKEN, problem, None)
}

pub(crate) fn forbidden(problem: &str, sequence: Option<u64>) -> Status {
    status(Code::PermissionDenied, reason::FORBIDDEN, problem, sequence)
}

pub(crate) fn not_found(problem: String) -> Status {
    status(Code::NotFound, reason::NOT_FOUND, problem, None)
}

pub(crate) fn disk_full(problem: &str) -> Status {
    status(Code::ResourceExhausted, reason::DISK_FULL, problem, None)
}

pub(crate) fn other_cluster() -> Status {
    let message = "this is not the cluster that answered before: it may have been restored from a \
                   backup, so connect afresh and check your open orders";
    status(Code::FailedPrecondition, reason::OTHER_CLUSTER, message, None)
}

pub(crate) fn page_expired() -> Status {
    let message = "this node does not have the rest of that answer; ask again from the first page";
    status(Code::FailedPrecondition, reason::PAGE_EXPIRED, message, None)
}

pub(crate) fn unsafe_change(problem: String) -> Status {
    status(Code::FailedPrecondition, reason::UNSAFE_CHANGE, problem, None)
}

/// Which file is at fault is the operator's business, not the caller's.
pub(crate) fn unreadable(error: io::Error) -> Status {
    if let Some(StoreError::Pruned { .. }) = StoreError::within(&error) {
        let message = "this node's journal no longer reaches back so far; the rest is in the operator's archive";
        return status(Code::OutOfRange, reason::PRUNED, message, None);
    }
    tracing::warn!(%error, "cannot read the journal");
    status(
        Code::Unavailable,
        reason::NOT_READY,
        "this node cannot read its journal; try another",
        None,
    )
}

pub(crate) fn unexpected_reply() -> Status {
    Status::internal("the reply is not of the request's kind")
}

pub(crate) fn slow_reader(resume_from: u64) -> Status {
    let message = format!("the feed was not being read; resume from sequence {resume_from}");
    status(Code::ResourceExhausted, reason::SLOW_READER, message, Some(resume_from))
}

/// `sequence` is the number of the command at fault, if it came in a session.
pub(crate) fn malformed(field: &str, problem: &str, sequence: Option<u64>) -> Status {
    let mut details = details(reason::MALFORMED, sequence.map(|n| (key::SEQUENCE, n.to_string())));
    details.add_bad_request_violation(field, problem);
    Status::with_error_details(Code::InvalidArgument, format!("{field}: {problem}"), details)
}

pub(crate) fn refused(refusal: Refusal) -> Status {
    let out_of_step = Code::FailedPrecondition;
    let (code, reason, sequence) = match refusal {
        Refusal::NotFounded => (Code::Unavailable, reason::NOT_READY, None),
        Refusal::Meaningless => (Code::InvalidArgument, reason::MALFORMED, None),
        Refusal::Revoked => (Code::Unauthenticated, reason::BAD_TOKEN, None),
        Refusal::UnknownSession => (out_of_step, reason::UNKNOWN_SESSION, None),
        Refusal::SessionTakenOver => (out_of_step, reason::SESSION_TAKEN_OVER, None),
        Refusal::Gap { expected } => (out_of_step, reason::SEQUENCE_GAP, Some(expected)),
        Refusal::OutcomeForgotten { oldest } => {
            (out_of_step, reason::OUTCOME_FORGOTTEN, Some(oldest))
        }
        Refusal::RequestIdReused => (Code::AlreadyExists, reason::REQUEST_ID_REUSED, None),
    };
    status(code, reason, refusal.to_string(), sequence)
}

pub(crate) fn field(error: FieldError) -> Status {
    malformed(&error.field, &error.problem, None)
}
