//! Looks into a record, and decodes no more of it than is asked for.

use memchr::memmem::Finder;
use prost::Message;
use tamarack_codec::wire::{self, EventKind, Message as _};
use tamarack_machine::Sealed;
use tamarack_proto::stored::v1::{Entry, Item, MachineState, Record, SessionBatch, item::Kind};
use tamarack_proto::v1::{Command, Event};
use tamarack_store::journal::RecordInput;

use crate::error::{Result, wrong_at};

pub(crate) fn entry(stored: &Sealed) -> Result<Entry> {
    decoded(stored, &RecordInput::of(&stored.record).entry)
}

pub(crate) fn events(stored: &Sealed) -> Result<Vec<Event>> {
    Ok(decoded::<Record>(stored, &stored.record)?.events)
}

/// The events that start or end a day, or publish a chain head.
pub(crate) fn day_events(stored: &Sealed) -> impl Iterator<Item = Event> {
    use EventKind::{ChainHead, DayEnded, DayStarted};
    let is_wanted =
        |it: &wire::Event| matches!(kind_of(*it), Some(DayStarted(_) | DayEnded(_) | ChainHead(_)));
    encoded_events(stored).filter(is_wanted).filter_map(|it| Event::decode(it.0).ok())
}

/// The encoded events that hold what `finder` seeks. One search runs across many of them.
pub(crate) fn events_holding<'a>(
    stored: &'a Sealed,
    finder: &'a Finder,
) -> impl Iterator<Item = wire::Event<'a>> {
    let record = &stored.record[..];
    let mut next_match = finder.find(record);
    // With no match at all, the record is not even parsed.
    let events = next_match.map(|_| encoded_events(stored)).into_iter().flatten();
    events.filter(move |wire::Event(event)| {
        // Each event is a slice of the record, so its address gives its offset.
        let start = event.as_ptr().addr() - record.as_ptr().addr();
        if next_match.is_some_and(|at| at < start) {
            next_match = finder.find(&record[start..]).map(|at| start + at);
        }
        next_match.is_some_and(|at| at + finder.needle().len() <= start + event.len())
    })
}

pub(crate) fn kind_of(event: wire::Event<'_>) -> Option<EventKind<'_>> {
    event.read()?.kind
}

/// There are none in a record whose layout no node writes, which verifying finds out.
fn encoded_events(stored: &Sealed) -> impl Iterator<Item = wire::Event<'_>> {
    wire::Record(&stored.record).read().map(|it| it.events).unwrap_or_default().into_iter()
}

/// An item's commands. A quote feed's quotes are not among them.
pub(crate) fn commands(item: &Item) -> &[Command] {
    match &item.kind {
        Some(Kind::Batch(SessionBatch { batch: Some(batch), .. })) => &batch.commands,
        Some(Kind::Request(request)) => request.command.as_slice(),
        Some(Kind::Command(command)) => std::slice::from_ref(command),
        _ => &[],
    }
}

pub(crate) fn decoded<T: Message + Default>(stored: &Sealed, bytes: &[u8]) -> Result<T> {
    T::decode(bytes).map_err(wrong_at(stored.after.entries))
}

/// All of an encoded state but its engine.
pub(crate) fn state_header(state: &[u8]) -> Option<MachineState> {
    MachineState::decode_length_delimited(state).ok()
}
