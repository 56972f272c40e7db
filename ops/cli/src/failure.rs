//! Turns a failure into a message and an exit status.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

/// A fault in what the user gave, as opposed to a failure along the way.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadInput(String);

pub fn bad_input(cause: impl Display) -> anyhow::Error {
    BadInput(cause.to_string()).into()
}

pub fn exit_code(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    if io_errors.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        // The reader, such as `head`, has seen enough.
        return ExitCode::SUCCESS;
    }
    crate::output::note(format_args!("error: {error:#}"));
    let bad_request = match error.downcast_ref() {
        Some(tamarack_client::Error::Settings(_)) => true,
        Some(tamarack_client::Error::Refused { reason, .. }) => {
            reason == tamarack_proto::errors::reason::MALFORMED
        }
        _ => false,
    };
    let bad_folder =
        matches!(error.downcast_ref(), Some(tamarack_store::StoreError::Unsuitable { .. }));
    ExitCode::from(if bad_request || bad_folder || error.is::<BadInput>() { 2 } else { 1 })
}
