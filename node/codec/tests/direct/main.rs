//! The direct reader and writer agree with prost, on seeded values of every size.

mod dice;

use prost::Message;
use tamarack_codec::direct::{self, Cut, RecordWriter, Sequences, Subject, View};
use tamarack_codec::{decode, encode, feeds};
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
            let sequences = dice.sequences();
            writer.event(&event, &sequences);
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
            let sent =
                SessionBatch { session: session.into(), instance, batch, short_of_disk: false };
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

#[test]
fn a_requests_batch_becomes_the_entry_that_prost_would_write() {
    for seed in 0..200 {
        let item = Dice::new(seed).entry().items.remove(0);
        let Some(item::Kind::Batch(sent)) = &item.kind else { panic!("{item:?}") };
        let request =
            v1::TradeRequest { kind: sent.batch.clone().map(v1::trade_request::Kind::Batch) };
        let request = request.encode_to_vec();
        let batch = direct::requested_batch(&request).unwrap();
        let entry = direct::entry_of_batch(&item.caller, &sent.session, sent.instance, batch);
        assert_eq!(entry, Entry { items: vec![item], ..Default::default() }.encode_to_vec());
    }
}

/// What a view shows of an event, by way of its messages.
fn items_by_prost(event: &v1::Event, view: View) -> Vec<(u64, Subject, Vec<u8>)> {
    fn item(sequence: u64, subject: &str, message: &impl Message) -> (u64, Subject, Vec<u8>) {
        let bytes = [vec![1 << 3 | 2], message.encode_length_delimited_to_vec()].concat();
        (sequence, Subject::named(subject.as_bytes()), bytes)
    }
    let in_view = |mut update: v1::MarketUpdate| {
        use v1::market_update::Kind::{Displayed, Level};
        if let (View::Levels, Some(Displayed(place))) = (view, update.kind.clone()) {
            update.kind = Some(Level(feeds::level(place)));
        }
        item(update.sequence, feeds::symbol_of(&update), &update)
    };
    match view {
        View::Events => vec![item(event.sequence, "", event)],
        View::Reports => {
            feeds::reports(event).map(|(to, report)| item(report.sequence, to, &report)).collect()
        }
        View::Orders | View::Levels => Vec::from_iter(feeds::market_update(event).map(in_view)),
    }
}

#[test]
fn each_feed_shows_exactly_what_its_messages_would() {
    for seed in 0..500 {
        let mut dice = Dice::new(seed);
        let events = dice.event_of_each_kind().map(|event| numbered(&event, dice.sequences()));
        let record = Record { number: 1, events: events.to_vec(), ..Default::default() };
        let usual = record.encode_to_vec();
        let reordered = [&usual[2..], &usual[..2]].concat();
        for view in [View::Events, View::Reports, View::Orders, View::Levels] {
            let expected: Vec<_> =
                events.iter().flat_map(|event| items_by_prost(event, view)).collect();
            for bytes in [&usual, &reordered] {
                let cut = Cut::of(bytes, view).unwrap();
                let found =
                    cut.items().map(|(number, subject, item)| (number, subject, item.to_vec()));
                assert_eq!(found.collect::<Vec<_>>(), expected, "seed {seed}, {view:?}");
            }
        }
    }
}
