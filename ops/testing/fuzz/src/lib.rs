//! Feeds any bytes to the exchange's own parsers, and then uses whatever they accept.
//!
//! A target panics if it finds a fault. The `fuzz` program drives one with libFuzzer, and this
//! crate's test drives all with seeded mutations and with what has been found before.

#![allow(clippy::missing_panics_doc, reason = "a panic is the finding")]

mod samples;

use std::{fs, io};

use prost::Message;
use tamarack_machine::{Machine, Sealed};
use tamarack_proto::stored::v1::{Entry, Record};
use tamarack_proto::v1::JournalPiece;
use tamarack_scenario::{LocalExchange, Scenario};
use tamarack_store::journal::{self, JournalReader, JournalReceiver, JournalWriter, RecordInput};

use crate::samples::SAMPLES;

/// A parser, and inputs that it accepts.
pub struct Target {
    /// Its name, and that of its folder of findings.
    pub name: &'static str,
    /// Parses the bytes, and uses the result.
    pub run: fn(&[u8]),
    /// Where mutation starts.
    pub samples: fn() -> &'static [Vec<u8>],
}

/// Every parser.
pub const TARGETS: [Target; 4] = [
    Target { name: "scenario", run: scenario, samples: || &SAMPLES.scenarios },
    Target { name: "journal", run: journal, samples: || &SAMPLES.journals },
    Target { name: "snapshot", run: snapshot, samples: || &SAMPLES.states },
    Target { name: "wire", run: wire, samples: || &SAMPLES.entries },
];

/// What parses must play to its end.
fn scenario(bytes: &[u8]) {
    /// Each command can move the clock by a year, so a long scenario would only be slow.
    const COMMANDS_MAX: usize = 100;
    if let Some(scenario) = Scenario::parse(bytes).ok().filter(|it| it.len() <= COMMANDS_MAX) {
        tamarack_scenario::run(&scenario, &mut LocalExchange::new(), &mut io::sink()).ok();
    }
}

/// As a segment on disk, as a record, and as pieces from another node.
fn journal(mut bytes: &[u8]) {
    RecordInput::of(&bytes.to_vec().into()).days().for_each(drop);
    let folder =
        tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).expect("a folder");
    fs::write(journal::segment_path(folder.path(), 1), bytes).expect("a file");
    if let Ok(mut reader) = JournalReader::open(folder.path(), 1) {
        while let Ok(Some(_)) = reader.read() {}
        let writer =
            JournalWriter::open(folder.path(), Default::default()).expect("a sound start opens");
        assert_eq!(writer.chain(), reader.chain(), "repair kept more or less than can be read");
    }
    let mut receiver = JournalReceiver::default();
    while JournalPiece::decode_length_delimited(&mut bytes)
        .is_ok_and(|piece| receiver.take(piece).is_ok())
    {}
    receiver.finish().ok();
}

/// What restores must trade, end its day, and be saved and restored again.
fn snapshot(bytes: &[u8]) {
    if let Ok(mut machine) = Machine::restore(bytes) {
        goes_on(&mut machine);
    }
}

/// An entry that prost can read must mean what prost takes it to mean. One that it cannot may be
/// applied too, since a batch's commands are read one by one and a garbled one is only rejected.
fn wire(bytes: &[u8]) {
    let [mut machine, mut twin] =
        [(); 2].map(|()| Machine::restore(&SAMPLES.busiest_state).expect("a sample restores"));
    let events = |sealed: Sealed| Record::decode(sealed.record).expect("a record decodes").events;
    let direct = machine.replay(1, bytes.to_vec().into()).ok().map(events);
    if let Ok(entry) = Entry::decode(bytes) {
        assert_eq!(direct, twin.apply(&entry).ok().map(|applied| applied.events));
    }
    if direct.is_some() {
        goes_on(&mut machine);
    }
}

fn goes_on(machine: &mut Machine) {
    for entry in &SAMPLES.afterwards {
        machine.replay(1, entry.clone().into()).expect("a sound entry applies");
        let state = machine.freeze().encode();
        Machine::restore(&state).expect("a state that was saved restores");
    }
}
