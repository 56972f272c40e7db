//! Finds what is malformed in a request. What is well formed but against the rules is left to the
//! engine, whose refusal is a result.

use tamarack_codec::{FieldError, decode};
use tamarack_proto::limits::{BATCH_COMMANDS_MAX, NAME_BYTES_MAX};
use tamarack_proto::v1::{Batch, Command};
use tonic::Status;

use super::errors;

pub(super) fn name(field: &str, name: &str) -> Result<(), Status> {
    if (1..=NAME_BYTES_MAX).contains(&name.len()) && name.bytes().all(|b| b.is_ascii_graphic()) {
        return Ok(());
    }
    let problem =
        format!("it must be 1 to {NAME_BYTES_MAX} printable ASCII characters, without spaces");
    Err(errors::malformed(field, &problem, None))
}

pub(super) fn batch(batch: &Batch) -> Result<(), Status> {
    if !(1..=BATCH_COMMANDS_MAX).contains(&batch.commands.len()) {
        let problem = format!("a batch must have from 1 to {BATCH_COMMANDS_MAX} commands");
        return Err(errors::malformed("batch.commands", &problem, None));
    }
    if batch.first_sequence == 0 {
        return Err(errors::malformed(
            "batch.first_sequence",
            "commands are numbered from 1",
            None,
        ));
    }
    batch.commands.iter().enumerate().try_for_each(|(position, each)| {
        decode::command(each).map(drop).map_err(|FieldError { field, problem }| {
            let sequence = batch.first_sequence.saturating_add(position as u64);
            errors::malformed(
                &format!("batch.commands[{position}].{field}"),
                &problem,
                Some(sequence),
            )
        })
    })
}

pub(super) fn command(command: Option<&Command>) -> Result<(), Status> {
    let command = command.ok_or_else(|| errors::malformed("command", "it is missing", None))?;
    let fault = |error: FieldError| errors::field(error.within("command"));
    decode::command(command).map(drop).map_err(fault)
}
