//! Turns a failure into a message and an exit status.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

use anyhow::bail;
use tamarack_client::Error;
use tamarack_cluster::ClusterError;
use tamarack_load::LoadError;
use tamarack_proto::errors::reason;
use tamarack_proto::v1::{Outcome, OutcomeStatus};
use tamarack_store::StoreError;

use crate::output;

/// A fault in what the user gave, as opposed to a failure along the way.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadInput(String);

pub fn bad_input(cause: impl Display) -> anyhow::Error {
    BadInput(cause.to_string()).into()
}

/// Marks a failure that the log already has.
#[derive(Debug, thiserror::Error)]
#[error("logged")]
struct Logged;

/// Reports a failure through the log, for readers who expect nothing else on standard error.
pub fn logged(error: anyhow::Error) -> anyhow::Error {
    if !tracing::enabled!(tracing::Level::ERROR) {
        return error;
    }
    tracing::error!("{error:#}");
    error.context(Logged)
}

/// Makes a rejection the command's failure.
pub fn require_taken(outcome: &Outcome) -> anyhow::Result<()> {
    if outcome.status() == OutcomeStatus::Rejected {
        let reason = output::word(outcome.reason().as_str_name(), "REJECT_REASON_");
        bail!("{} ({reason})", outcome.advice);
    }
    Ok(())
}

pub fn exit_code(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    // The status and the advice follow from the cause, whichever library met it.
    let error: anyhow::Error = match (error.downcast_ref(), error.downcast_ref()) {
        (Some(ClusterError::Client(it)), _) | (_, Some(LoadError::Client(it))) => it.clone().into(),
        (Some(ClusterError::BadInput(it)), _) => bad_input(it),
        (Some(ClusterError::Store(it @ StoreError::Unsuitable { .. })), _) => bad_input(it),
        _ => error,
    };
    let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    if io_errors.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        // The reader, such as `head`, has seen enough.
        return ExitCode::SUCCESS;
    }
    let refusal = match error.downcast_ref() {
        Some(Error::Refused { reason, .. }) => reason.as_str(),
        _ => "",
    };
    let advice = match refusal {
        reason::BAD_TOKEN => "; give a current one with --token-file or TAMARACK_TOKEN",
        // What HTTP/2 makes of a TLS alert.
        _ if format!("{error:#}").contains("frame with invalid size") => {
            "; if the cluster uses TLS, give --ca"
        }
        _ => "",
    };
    if !error.is::<Logged>() {
        output::note(format_args!("error: {error:#}{advice}"));
    }
    let bad_request =
        refusal == reason::MALFORMED || matches!(error.downcast_ref(), Some(Error::Settings(_)));
    let bad_folder = matches!(error.downcast_ref(), Some(StoreError::Unsuitable { .. }));
    ExitCode::from(if bad_request || bad_folder || error.is::<BadInput>() { 2 } else { 1 })
}
