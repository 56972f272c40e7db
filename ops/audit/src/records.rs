//! Looks into a record, and decodes no more of it than is asked for.

use std::ops::RangeInclusive;

use memchr::memmem::Finder;
use prost::Message;
use prost::encoding::{WireType, decode_key, decode_varint};
use tamarack_machine::Sealed;
use tamarack_proto::stored::v1::{Entry, MachineState};
use tamarack_proto::v1::Event;
use tamarack_store::journal::RecordInput;

use crate::error::{Result, wrong_at};

const RECORD_EVENTS: u32 = 4;
/// The fields of an `Event` that hold `DayStarted`, `DayEnded` and `ChainHead`.
const DAY_EVENTS: [u32; 3] = [24, 25, 27];
/// Those from `Accepted` to `CrossAccepted`, and `Displayed`, which lies among them.
const ORDER_EVENTS: RangeInclusive<u32> = 6..=16;
const DISPLAYED: u32 = 11;
/// The fields of a `Command` from `NewOrder` to `MassCancel`.
const BROKERS_COMMANDS: RangeInclusive<u32> = 1..=5;

pub(crate) fn entry(stored: &Sealed) -> Result<Entry> {
    decoded(stored, &RecordInput::of(&stored.record).entry)
}

pub(crate) fn events(stored: &Sealed) -> impl Iterator<Item = Result<Event>> {
    encoded_events(stored).map(|event| decoded(stored, event))
}

/// The events that start or end a day, or publish a chain head.
pub(crate) fn day_events(stored: &Sealed) -> impl Iterator<Item = Result<Event>> {
    let is_wanted = |event: &&[u8]| kind_of(event).is_some_and(|it| DAY_EVENTS.contains(&it));
    encoded_events(stored).filter(is_wanted).map(|event| decoded(stored, event))
}

/// The encoded events that hold what `finder` seeks. One search runs across many of them.
pub(crate) fn events_holding<'a>(
    stored: &'a Sealed,
    finder: &'a Finder,
) -> impl Iterator<Item = &'a [u8]> {
    let (record, mut next_match) = (&stored.record[..], 0);
    let holding = move |event: &'a [u8]| {
        // Each event is a slice of the record, so its address gives its offset.
        let start = event.as_ptr().addr() - record.as_ptr().addr();
        // With no further match, the rest of the record is not even walked.
        if next_match < start {
            next_match = start + finder.find(&record[start..])?;
        }
        Some((next_match + finder.needle().len() <= start + event.len()).then_some(event))
    };
    encoded_events(stored).map_while(holding).flatten()
}

/// Whether an encoded event is about a broker's order or request, as opposed to the market.
pub(crate) fn is_of_order(event: &[u8]) -> bool {
    kind_of(event).is_some_and(|kind| ORDER_EVENTS.contains(&kind) && kind != DISPLAYED)
}

/// Whether an encoded command is one that brokers send, and nothing besides.
pub(crate) fn is_brokers(mut command: &[u8]) -> bool {
    matches!(decode_key(&mut command), Ok((kind, WireType::LengthDelimited)) if BROKERS_COMMANDS.contains(&kind))
        && decode_varint(&mut command).is_ok_and(|length| length == command.len() as u64)
}

fn kind_of(event: &[u8]) -> Option<u32> {
    nested(event).next().map(|(kind, _)| kind)
}

fn encoded_events(stored: &Sealed) -> impl Iterator<Item = &[u8]> {
    nested(&stored.record).filter_map(|(number, bytes)| (number == RECORD_EVENTS).then_some(bytes))
}

pub(crate) fn decoded<T: Message + Default>(stored: &Sealed, bytes: &[u8]) -> Result<T> {
    T::decode(bytes).map_err(wrong_at(stored.after.entries))
}

/// All of an encoded state but its engine.
pub(crate) fn state_header(state: &[u8]) -> Option<MachineState> {
    MachineState::decode_length_delimited(state).ok()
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
