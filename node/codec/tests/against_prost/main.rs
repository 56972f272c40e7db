//! Commands, entries, records and feeds agree with prost, on seeded values of every size.

mod dice;

use prost::Message;
use tamarack_codec::feeds::{self, FeedItems, Subject, View};
use tamarack_codec::record::{RecordWriter, Sequences};
use tamarack_codec::{decode, encode, entry};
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
        assert_eq!(decode::encoded_command(&bytes), Ok(by_prost(&bytes)), "seed {seed}");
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
            match decode::encoded_command(bytes).ok().flatten() {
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

#[test]
fn a_broker_is_filled_in_only_where_it_was_left_out() {
    use v1::command::Kind;
    for seed in 0..500 {
        let mut command = Dice::new(seed).command();
        let named = command.encode_to_vec();
        assert_eq!(entry::with_broker(&named, "OTHER"), None);
        let broker = std::mem::take(match command.kind.as_mut().unwrap() {
            Kind::NewOrder(it) => &mut it.broker,
            Kind::Cancel(it) => &mut it.broker,
            Kind::Amend(it) => &mut it.broker,
            Kind::Cross(it) => &mut it.broker,
            Kind::MassCancel(it) => &mut it.broker,
            _ => continue,
        });
        assert_eq!(entry::with_broker(&command.encode_to_vec(), &broker), Some(named));
    }
}

/// The entry as prost would have it, unless one of its commands cannot be decoded.
fn decoded(entry: entry::Entry) -> Option<Entry> {
    let item = |item| match item {
        entry::Item::Decoded(item) => Some(*item),
        entry::Item::Batch { caller, session, instance, short_of_disk, batch } => {
            let entry::Batch { first_sequence, commands, acknowledged } = batch;
            let commands = commands.into_iter().map(v1::Command::decode);
            let commands = commands.collect::<Result<_, _>>().ok()?;
            let batch = Some(v1::Batch { first_sequence, commands, acknowledged });
            let sent = SessionBatch { session: session.into(), instance, batch, short_of_disk };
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
        let read = entry::Entry::read(&sound).unwrap();
        assert!(matches!(read.items[0], entry::Item::Batch { .. }), "seed {seed}");
        assert_eq!(read.commands(), 3);

        let merged = [sound.clone(), dice.entry().encode_to_vec()].concat();
        let damaged: Vec<_> = (0..30).map(|_| dice.damage(&sound)).collect();
        for bytes in [sound, merged].iter().chain(&damaged) {
            let found = entry::Entry::read(bytes).ok().and_then(decoded);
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
        let batch = entry::requested_batch(&request).unwrap();
        let session = v1::OpenSession {
            name: sent.session.clone(),
            instance: sent.instance,
            ..Default::default()
        };
        let entry = entry::entry_of_batch(&item.caller, &session, batch, sent.short_of_disk);
        assert_eq!(entry, Entry { items: vec![item], ..Default::default() }.encode_to_vec());
    }
}

/// What the manual says that brokers are told of an event.
fn expected_reports(event: &v1::Event) -> Vec<(String, u64, v1::report::Kind)> {
    use v1::event::Kind;
    use v1::report::Kind as Report;
    macro_rules! own {
        ($kind:ident, $it:expr) => {{
            let mut it = $it;
            it.order.as_mut().unwrap().order_id = 0;
            (it.order.clone().unwrap().broker, Report::$kind(it))
        }};
    }
    let (broker, report) = match event.kind.clone().unwrap() {
        Kind::Accepted(it) => {
            (it.order.clone().unwrap().broker, Report::Accepted(v1::Accepted { order_id: 0, ..it }))
        }
        Kind::CrossAccepted(it) => (
            it.cross.clone().unwrap().broker,
            Report::CrossAccepted(v1::CrossAccepted { order_id: 0, ..it }),
        ),
        Kind::Rejected(it) => {
            let advice = RejectReason::from_number(it.reason).unwrap().advice().into();
            (it.broker.clone(), Report::Rejected(v1::Rejected { advice, ..it }))
        }
        Kind::Held(it) => own!(Held, v1::Held { until_ns: 0, delay_ns: 0, ..it }),
        Kind::Amended(it) => own!(Amended, it),
        Kind::Cancelled(it) => own!(Cancelled, it),
        Kind::Repriced(it) => own!(Repriced, it),
        Kind::Sliced(it) => own!(Sliced, it),
        Kind::Triggered(it) => own!(Triggered, it),
        Kind::Trade(trade) => {
            let (buy, sell) = (trade.buy.clone().unwrap(), trade.sell.clone().unwrap());
            let fill = |(side, own, contra): (v1::Side, &v1::Party, &v1::Party)| {
                let v1::Party { broker, client_order_id, open_quantity, .. } = own.clone();
                let v1::Trade { symbol, quantity, price, kind, suppressed, .. } = trade.clone();
                let (taker, side) = (trade.taker() == side, side.into());
                let order =
                    Some(v1::OrderRef { broker, client_order_id, symbol, side, order_id: 0 });
                let contra_broker = public_name(contra);
                let fill = v1::Fill {
                    order,
                    quantity,
                    price,
                    open_quantity,
                    contra_broker,
                    taker,
                    kind,
                    suppressed,
                };
                (own.broker.clone(), own.report_sequence, Report::Fill(fill))
            };
            return [(v1::Side::Buy, &buy, &sell), (v1::Side::Sell, &sell, &buy)].map(fill).into();
        }
        _ => return Vec::new(),
    };
    vec![(broker, event.report_sequence, report)]
}

/// What it says that the public is told.
fn expected_update(event: &v1::Event, view: View) -> Option<v1::market_update::Kind> {
    use v1::event::Kind;
    use v1::market_update::Kind as Update;
    Some(match event.kind.clone()? {
        Kind::Displayed(v1::Displayed { symbol, side, price, level_quantity, .. })
            if view == View::Levels =>
        {
            Update::Level(v1::PriceLevel { symbol, side, price, quantity: level_quantity })
        }
        Kind::Displayed(it) => Update::Displayed(v1::Displayed { order_id: 0, ..it }),
        Kind::Trade(it) if !it.suppressed => Update::Trade(v1::PublicTrade {
            symbol: it.symbol,
            quantity: it.quantity,
            price: it.price,
            buy_broker: public_name(&it.buy?),
            sell_broker: public_name(&it.sell?),
            kind: it.kind,
            cross_kind: it.cross_kind,
            sets_last_sale: it.sets_last_sale,
        }),
        Kind::Listed(it) => Update::Listed(it),
        Kind::Delisted(it) => Update::Delisted(it),
        Kind::PhaseChanged(it) => Update::PhaseChanged(it),
        Kind::IndicativePrice(it) => Update::IndicativePrice(it),
        Kind::Imbalance(it) => Update::Imbalance(it),
        Kind::Extended(it) => Update::Extended(it),
        Kind::Closed(it) => Update::Closed(it),
        Kind::DayStarted(it) => Update::DayStarted(it),
        Kind::DayEnded(it) => Update::DayEnded(it),
        Kind::ChainHead(it) => Update::ChainHead(it),
        Kind::Restored(it) => Update::Restored(it),
        _ => return None,
    })
}

fn symbol_of(update: &v1::market_update::Kind) -> &str {
    use v1::market_update::Kind as Update;
    match update {
        Update::Displayed(it) => &it.symbol,
        Update::Level(it) => &it.symbol,
        Update::Trade(it) => &it.symbol,
        Update::Listed(it) => &it.symbol,
        Update::Delisted(it) => &it.symbol,
        Update::PhaseChanged(it) => &it.symbol,
        Update::IndicativePrice(it) => &it.symbol,
        Update::Imbalance(it) => &it.symbol,
        Update::Extended(it) => &it.symbol,
        Update::Closed(it) => &it.symbol,
        _ => "",
    }
}

fn public_name(party: &v1::Party) -> String {
    if party.anonymous { "001".into() } else { party.broker.clone() }
}

/// What a view should show of an event, encoded by prost.
fn items_by_prost(event: &v1::Event, view: View) -> Vec<(u64, Subject, Vec<u8>)> {
    fn item(sequence: u64, subject: &str, message: &impl Message) -> (u64, Subject, Vec<u8>) {
        let bytes = [vec![1 << 3 | 2], message.encode_length_delimited_to_vec()].concat();
        (sequence, Subject::named(subject.as_bytes()), bytes)
    }
    let time_ns = event.time_ns;
    let report = |(broker, sequence, kind): (String, _, _)| {
        item(sequence, &broker, &v1::Report { sequence, time_ns, kind: Some(kind) })
    };
    let update = |kind| {
        let symbol = &symbol_of(&kind).to_owned();
        let update =
            v1::MarketUpdate { sequence: event.public_sequence, time_ns, kind: Some(kind) };
        item(update.sequence, symbol, &update)
    };
    let items = match view {
        View::Events => return vec![item(event.sequence, "", event)],
        View::Reports => expected_reports(event).into_iter().map(report).collect(),
        View::Orders | View::Levels => Vec::from_iter(expected_update(event, view).map(update)),
    };
    items.into_iter().filter(|&(sequence, ..)| sequence != 0).collect()
}

#[test]
fn each_feed_shows_exactly_what_its_messages_would() {
    for seed in 0..500 {
        let mut dice = Dice::new(seed);
        let mut events =
            dice.event_of_each_kind().map(|it| numbered(&it, dice.sequences())).to_vec();
        for kind in [
            v1::event::Kind::ChainHead(v1::ChainHead { hash: vec![5; 32].into() }),
            v1::event::Kind::Restored(v1::Restored { cluster_id: "c".into() }),
            v1::event::Kind::QuotesWithdrawn(Default::default()),
        ] {
            events.push(v1::Event { kind: Some(kind), ..events[0].clone() });
        }
        let record = Record { number: 1, events: events.clone(), ..Default::default() };
        let usual = record.encode_to_vec();
        let reordered = [&usual[2..], &usual[..2]].concat();
        for view in [View::Events, View::Reports, View::Orders, View::Levels] {
            let expected: Vec<_> =
                events.iter().flat_map(|event| items_by_prost(event, view)).collect();
            for bytes in [&usual, &reordered] {
                let items = FeedItems::of(bytes, view).unwrap();
                let found =
                    items.iter().map(|(number, subject, item)| (number, subject, item.to_vec()));
                assert_eq!(found.collect::<Vec<_>>(), expected, "seed {seed}, {view:?}");
            }
        }
    }
}

#[test]
fn a_page_of_any_feed_says_where_to_resume() {
    let mut page = Vec::new();
    feeds::end_page(&mut page, 300);
    let found = [
        v1::StreamEventsResponse::decode(&page[..]).unwrap().next_sequence,
        v1::StreamReportsResponse::decode(&page[..]).unwrap().next_sequence,
        v1::StreamMarketDataResponse::decode(&page[..]).unwrap().next_sequence,
    ];
    assert_eq!(found, [300; 3]);
}
