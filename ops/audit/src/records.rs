//! Looks into a record, and decodes no more of it than is asked for.

use prost::Message;
use prost::encoding::{WireType, decode_key, decode_varint};
use tamarack_machine::Sealed;
use tamarack_proto::stored::v1::{Entry, MachineState};
use tamarack_proto::v1::Event;
use tamarack_store::journal::RecordInput;

use crate::error::{AuditError, Result};

const RECORD_EVENTS: u32 = 4;
/// The fields of an `Event` that hold `DayStarted`, `DayEnded` and `ChainHead`.
const LANDMARKS: [u32; 3] = [24, 25, 27];

pub(crate) fn entry(stored: &Sealed) -> Result<Entry> {
    decoded(stored, &RecordInput::of(&stored.record).entry)
}

pub(crate) fn events(stored: &Sealed) -> impl Iterator<Item = Result<Event>> {
    encoded_events(stored).map(|event| decoded(stored, event))
}

/// The events that start or end a day, or publish a chain head.
pub(crate) fn landmarks(stored: &Sealed) -> impl Iterator<Item = Result<Event>> {
    let is_landmark =
        |event: &&[u8]| nested(event).next().is_some_and(|(kind, _)| LANDMARKS.contains(&kind));
    encoded_events(stored).filter(is_landmark).map(|event| decoded(stored, event))
}

pub(crate) fn encoded_events(stored: &Sealed) -> impl Iterator<Item = &[u8]> {
    field(&stored.record, RECORD_EVENTS)
}

pub(crate) fn decoded<T: Message + Default>(stored: &Sealed, bytes: &[u8]) -> Result<T> {
    T::decode(bytes).map_err(|error| AuditError::wrong(stored.after.entries, error))
}

/// All of an encoded state but its engine.
pub(crate) fn state_header(state: &[u8]) -> Option<MachineState> {
    MachineState::decode_length_delimited(state).ok()
}

fn field(message: &[u8], number: u32) -> impl Iterator<Item = &[u8]> {
    nested(message).filter_map(move |(found, bytes)| (found == number).then_some(bytes))
}

/// A message's length-delimited fields, up to the first that is malformed.
fn nested(mut rest: &[u8]) -> impl Iterator<Item = (u32, &[u8])> {
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            match decode_key(&mut rest).ok()? {
                (number, WireType::LengthDelimited) => {
                    let length = usize::try_from(decode_varint(&mut rest).ok()?).ok()?;
                    return Some((number, rest.split_off(..length)?));
                }
                (_, WireType::Varint) => _ = decode_varint(&mut rest).ok()?,
                _ => return None,
            }
        }
        None
    })
}
