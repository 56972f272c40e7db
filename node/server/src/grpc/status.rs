//! The services' errors as gRPC statuses, with the details that programs act on.

use std::collections::HashMap;
use std::time::Duration;

use tamarack_machine::Refusal;
use tamarack_proto::errors::{DOMAIN, key};
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::services::Error;

const RETRY_DELAY: Duration = Duration::from_millis(100);

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        let (message, reason) = (error.to_string(), error.reason());
        let (mut details, mut metadata) = (ErrorDetails::new(), HashMap::new());
        // Only these two pass by themselves.
        if matches!(error, Error::Overloaded(_) | Error::RateLimited { .. }) {
            details.set_retry_info(Some(RETRY_DELAY));
        }
        let (code, sequence) = match error {
            Error::NotLeader { leader }
            | Error::Disputed { leader }
            | Error::OutcomeUnknown { leader } => {
                metadata.extend(leader.map(|address| (key::LEADER.to_owned(), address)));
                (Code::Unavailable, None)
            }
            Error::Malformed { fault, sequence } => {
                details.add_bad_request_violation(fault.field, fault.problem);
                (Code::InvalidArgument, sequence)
            }
            Error::NotReady | Error::JournalUnreadable | Error::IncompleteChange(_) => {
                (Code::Unavailable, None)
            }
            Error::Overloaded(_) | Error::DiskFull(_) => (Code::ResourceExhausted, None),
            Error::RateLimited { sequence } => (Code::ResourceExhausted, sequence),
            Error::SlowReader { resume_from } => (Code::ResourceExhausted, Some(resume_from)),
            Error::Unauthenticated(_) => (Code::Unauthenticated, None),
            Error::Forbidden { sequence, .. } => (Code::PermissionDenied, sequence),
            Error::NotFound(_) => (Code::NotFound, None),
            Error::OtherCluster | Error::PageExpired | Error::UnsafeChange(_) => {
                (Code::FailedPrecondition, None)
            }
            Error::Pruned => (Code::OutOfRange, None),
            Error::Refused(refusal) => match refusal {
                Refusal::NotFounded => (Code::Unavailable, None),
                Refusal::Meaningless => (Code::InvalidArgument, None),
                Refusal::Revoked => (Code::Unauthenticated, None),
                Refusal::UnknownSession | Refusal::SessionTakenOver => {
                    (Code::FailedPrecondition, None)
                }
                Refusal::Gap { expected } => (Code::FailedPrecondition, Some(expected)),
                Refusal::OutcomeForgotten { oldest } => (Code::FailedPrecondition, Some(oldest)),
                Refusal::RequestIdReused => (Code::AlreadyExists, None),
            },
            Error::Io(error) => return error.into(),
        };
        let Some(reason) = reason else { return Self::new(code, message) };
        crate::telemetry::refused(reason);
        metadata.extend(sequence.map(|number| (key::SEQUENCE.to_owned(), number.to_string())));
        details.set_error_info(reason, DOMAIN, metadata);
        Self::with_error_details(code, message, details)
    }
}
