//! The direct reader and writer agree with prost, on seeded values of every size.

mod dice;

use prost::Message;
use tamarack_codec::direct::{self, RecordWriter, Sequences};
use tamarack_codec::{decode, encode};
use tamarack_engine::*;
use tamarack_proto::stored::v1::{Entry, Item, Record, SessionBatch, item};
use tamarack_proto::v1;

use crate::dice::Dice;

fn by_prost(bytes: &[u8]) -> Option<Command> {
    decode::command(&v1::Command::decode(bytes).ok()?).ok()?
}

fn numbered(event: &Event, sequences: Sequences) -> v1::Event {
    let mut message = v1::Event {
        sequence: sequences.event,
        report_sequence: sequences.report,
        public_sequence: sequences.public,
        ..encode::event(event)
    };
    if let Some(v1::event::Kind::Trade(trade)) = &mut message.kind {
        trade.buy.as_mut().unwrap().report_sequence = sequences.fills[0];
        trade.sell.as_mut().unwrap().report_sequence = sequences.fills[1];
    }
    message
}

#[test]
fn a_record_is_byte_for_byte_what_prost_writes() {
    let mut writer = RecordWriter::default();
    for seed in 0..2_000 {
        let mut dice = Dice::new(seed);
        let entry = vec![7; dice.pick(&[0, 1, 127, 128, 20_000])].into();
        let (number, log_index) = (dice.number(), dice.number());
        let mut record = Record { number, log_index, entry, events: Vec::new() };
        writer.begin(number, log_index, &record.entry);
        for event in dice.event_of_each_kind() {
            let [event_sequence, public, report, buy, sell] = [(); 5].map(|()| dice.number());
            let sequences = Sequences { event: event_sequence, public, report, fills: [buy, sell] };
            writer.event(&event, sequences);
            record.events.push(numbered(&event, sequences));
        }
        assert_eq!(Record::decode(writer.bytes()).as_ref(), Ok(&record), "seed {seed}");
        assert!(writer.bytes() == record.encode_to_vec(), "seed {seed}");
    }
}

#[test]
fn the_usual_commands_are_read_directly() {
    for seed in 0..5_000 {
        let mut dice = Dice::new(seed).modest();
        let bytes = dice.command().encode_to_vec();
        assert!(by_prost(&bytes).is_some(), "seed {seed}");
        assert_eq!(direct::command(&bytes), by_prost(&bytes), "seed {seed}");
    }
}

#[test]
fn whatever_command_is_read_directly_is_what_prost_reads() {
    let (mut read, mut left) = (0, 0);
    for seed in 0..3_000 {
        let mut dice = if seed % 4 == 0 { Dice::new(seed) } else { Dice::new(seed).modest() };
        let sound = dice.command().encode_to_vec();
        let merged = [sound.clone(), dice.command().encode_to_vec()].concat();
        let damaged: Vec<_> = (0..20).map(|_| dice.damage(&sound)).collect();
        for bytes in [sound, merged].iter().chain(&damaged) {
            match direct::command(bytes) {
                None => left += 1,
                command => {
                    assert_eq!(command, by_prost(bytes), "seed {seed}: {bytes:?}");
                    read += 1;
                }
            }
        }
    }
    assert!(read > 5_000 && left > 5_000, "{read} were read and {left} left");
}

/// The entry as prost would have it, unless one of its commands cannot be decoded.
fn decoded(entry: direct::Entry) -> Option<Entry> {
    let item = |item| match item {
        direct::Item::Decoded(item) => Some(*item),
        direct::Item::Batch { caller, session, instance, batch } => {
            let direct::Batch { first_sequence, commands, acknowledged } = batch;
            let commands = commands.into_iter().map(v1::Command::decode);
            let commands = commands.collect::<Result<_, _>>().ok()?;
            let batch = Some(v1::Batch { first_sequence, commands, acknowledged });
            let sent = SessionBatch { session: session.into(), instance, batch };
            Some(Item { caller: caller.into(), kind: Some(item::Kind::Batch(sent)) })
        }
    };
    let items = entry.items.into_iter().map(item).collect::<Option<_>>()?;
    Some(Entry { time_ns: entry.time_ns, days: entry.days, items })
}

#[test]
fn an_entry_is_read_as_prost_reads_it() {
    for seed in 0..500 {
        let mut dice = Dice::new(seed);
        let sound = dice.entry().encode_to_vec();
        let read = direct::Entry::read(&sound).unwrap();
        assert!(matches!(read.items[0], direct::Item::Batch { .. }), "seed {seed}");
        assert_eq!(read.commands(), 3);

        let merged = [sound.clone(), dice.entry().encode_to_vec()].concat();
        let damaged: Vec<_> = (0..30).map(|_| dice.damage(&sound)).collect();
        for bytes in [sound, merged].iter().chain(&damaged) {
            let found = direct::Entry::read(bytes).ok().and_then(decoded);
            assert_eq!(found, Entry::decode(&bytes[..]).ok(), "seed {seed}: {bytes:?}");
        }
    }
}
