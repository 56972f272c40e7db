//! Why a call failed, in the terms that a caller must act on.

use std::error::Error as _;
use std::time::Duration;

use tamarack_proto::errors::{DOMAIN, key, reason};
use tokio::time::timeout;
use tonic::{Code, Status};
use tonic_types::StatusExt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A failed call. An order that the rules reject is not one: that is an outcome.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The client's own settings cannot work.
    #[error("{0}")]
    Settings(String),
    /// No node took the call before its deadline. Nothing was carried out.
    #[error("the exchange did not answer in time, and nothing was carried out: {cause}")]
    #[non_exhaustive]
    Unavailable {
        /// The last failure.
        cause: String,
    },
    /// The command was sent, and may or may not have taken effect. The reports say which.
    #[error(
        "outcome unknown: the command was sent but not answered, so check the reports: {cause}"
    )]
    #[non_exhaustive]
    OutcomeUnknown {
        /// The last failure.
        cause: String,
    },
    /// The exchange will not take the call as it is. Nothing was carried out.
    #[error("{message}")]
    #[non_exhaustive]
    Refused {
        /// The gRPC status code.
        code: i32,
        /// The reason in the status's details, one of [`reason`] if the exchange gave one.
        reason: String,
        /// What is wrong.
        message: String,
    },
}

/// A failed attempt, with its details decoded.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub code: Code,
    pub reason: String,
    pub message: String,
    pub leader: Option<String>,
    pub sequence: Option<u64>,
    never_connected: bool,
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        let info = status.get_details_error_info().filter(|info| info.domain == DOMAIN);
        let (reason, mut metadata) =
            info.map(|info| (info.reason, info.metadata)).unwrap_or_default();
        let causes = || std::iter::successors(status.source(), |&cause| cause.source());
        // The innermost cause says most, such as that the connection was refused.
        let message = causes().last().map_or_else(|| status.message().into(), ToString::to_string);
        Self {
            code: status.code(),
            reason,
            message,
            leader: metadata.remove(key::LEADER),
            sequence: metadata.get(key::SEQUENCE).and_then(|sequence| sequence.parse().ok()),
            never_connected: causes().any(|cause| cause.is::<tonic::ConnectError>()),
        }
    }
}

impl Failure {
    pub fn silence() -> Self {
        Status::deadline_exceeded("no answer").into()
    }

    /// The node has said nothing, and the one at `leader` has taken over.
    pub fn superseded(leader: &str) -> Self {
        let failure = Self::broken("no answer, and another node now leads");
        Self { leader: Some(leader.to_owned()), ..failure }
    }

    pub fn broken(problem: &str) -> Self {
        Status::unavailable(problem).into()
    }

    /// Whether another attempt, here or elsewhere, could succeed. A broken connection shows as
    /// any of the vaguer codes.
    pub fn is_transient(&self) -> bool {
        use Code::*;
        let is_vague = matches!(self.code, Cancelled | Aborted | Internal | Unknown);
        let may_pass = matches!(self.code, Unavailable | ResourceExhausted | DeadlineExceeded);
        // A full disk has the code of a busy node, but waits for an operator.
        (is_vague || may_pass) && self.reason != reason::DISK_FULL
    }

    /// Whether the node asks for a pause, and should then be tried again.
    pub fn is_busy(&self) -> bool {
        [reason::OVERLOADED, reason::RATE_LIMITED].contains(&self.reason.as_str())
    }

    /// Whether the attempt may have put a command in the log all the same.
    pub fn may_have_taken_effect(&self) -> bool {
        let turned_away = self.reason == reason::NOT_LEADER || self.is_busy();
        self.is_transient() && !self.never_connected && !turned_away
    }

    pub fn refusal(self) -> Error {
        Error::Refused { code: self.code.into(), reason: self.reason, message: self.message }
    }
}

/// Waits at most `limit` for a call that is for the node at `address` alone.
pub(crate) async fn at_node<T>(
    address: &str,
    limit: Duration,
    call: impl Future<Output = Result<T, Status>>,
) -> Result<T> {
    let answer = timeout(limit, call).await.map_err(|_| Failure::silence());
    answer.and_then(|answer| Ok(answer?)).map_err(|failure| {
        let cause = format!("{address}: {}", failure.message);
        if failure.is_transient() { Error::Unavailable { cause } } else { failure.refusal() }
    })
}
