//! Writes a record of the journal, event by event.

use tamarack_engine::{Event, Timestamp};

use crate::messages::WithFills;
use crate::wire::{self, Absent, Buffer, Put, Varint, fields};

/// The room that the millions of events of a close needed is not worth holding all day.
const ROOM_KEPT: usize = 4 << 20;

/// An event's number in each feed, or zero where it has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sequences {
    /// Among all events.
    pub event: u64,
    /// In the public feed.
    pub public: u64,
    /// Among its broker's reports.
    pub report: u64,
    /// For a trade, among the buyer's reports and the seller's.
    pub fills: [u64; 2],
}

impl Sequences {
    /// The event that has these numbers.
    pub(crate) fn event<'a>(
        &self,
        time_ns: impl Put<i64>,
        begins_step: bool,
        kind: impl Put<wire::EventKind<'a>>,
    ) -> impl Put<wire::Event<'a>> {
        let Self { event: sequence, public: public_sequence, report: report_sequence, .. } = self;
        fields::Event { sequence, time_ns, begins_step, report_sequence, public_sequence, kind }
    }
}

/// Encodes one `Record` after another.
#[derive(Default)]
pub struct RecordWriter {
    buffer: Buffer,
    /// The last event's time, also encoded. Most events have the same.
    time: (Timestamp, Varint),
}

impl RecordWriter {
    /// Drops the last record, and starts that of an encoded entry.
    pub fn begin(&mut self, number: u64, log_index: u64, entry: &[u8]) {
        self.buffer.clear(ROOM_KEPT);
        self.buffer.write(&fields::Record { number, log_index, entry, events: Absent });
    }

    /// The record so far.
    pub fn bytes(&self) -> &[u8] {
        self.buffer.bytes()
    }

    /// Adds one of the engine's events.
    pub fn event(&mut self, event: &Event, sequences: &Sequences) {
        if self.time.0 != event.time {
            self.time = (event.time, Varint::of(event.time.0 as u64));
        }
        let written = || {
            let kind = WithFills(&event.kind, &sequences.fills);
            wire::Record::events(sequences.event(&self.time.1, event.begins_step, kind))
        };
        if !self.buffer.write_short(&written()) {
            self.buffer.write(&written());
        }
    }

    /// Adds an event that is not the engine's, as a step of its own.
    pub fn announce<'a>(
        &mut self,
        time: Timestamp,
        kind: impl Put<wire::EventKind<'a>>,
        sequences: &Sequences,
    ) {
        self.buffer.write(&wire::Record::events(sequences.event(time, true, kind)));
    }
}
