//! A record's events as one kind of feed shows them, encoded once for all of its readers.
//!
//! The commonest events are copied field by field, naming each field that may be shown. The rest
//! go through [`crate::feeds`].

use prost::encoding::{self as field, WireType};
use prost::{DecodeError, Message};
use tamarack_proto::stored::v1::Record;
use tamarack_proto::v1::{self, Side, market_update};

use super::reader::Reader;
use super::writer::{LENGTH_MAX, ROOM, Writer, message};
use crate::{ANONYMOUS_BROKER, feeds};

/// Every feed's response has its items under this tag.
const ITEMS: u8 = 1;
const NEXT_SEQUENCE: u32 = 2;

/// What a feed shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// Every `Event`, whole.
    Events,
    /// Each broker's `Report`s.
    Reports,
    /// `MarketUpdate`s, with the book by order.
    Orders,
    /// The same, by price level.
    Levels,
}

/// The broker of a report, or the symbol of a market update. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subject(u128);

impl Subject {
    /// The subject of this name, which has at most 16 bytes.
    pub fn named(name: &[u8]) -> Self {
        Self(name.iter().fold(0, |word, &byte| word << 8 | u128::from(byte)))
    }
}

/// One record's items in one view.
#[derive(Default)]
pub struct Cut {
    encoded: Vec<u8>,
    /// Each one's sequence and subject, and its length in `encoded`.
    items: Vec<(u64, Subject, usize)>,
}

/// Makes a feed's response of some [`Cut::items`], joined end to end.
pub fn end_page(items: &mut Vec<u8>, next_sequence: u64) {
    field::uint64::encode(NEXT_SEQUENCE, &next_sequence, items);
}

impl Cut {
    /// Cuts an encoded `Record`.
    pub fn of(record: &[u8], view: View) -> Result<Self, DecodeError> {
        let mut cutter = Cutter { view, cut: Self::default(), room: [0; ROOM] };
        cutter.cut.encoded.reserve(record.len() / 2);
        let mut r = Reader(record);
        let _input = (r.number(1), r.number(2), r.bytes(3));
        for event in r.repeated(4) {
            if cutter.directly(event).is_none() {
                cutter.by_prost(&v1::Event::decode(event)?);
            }
        }
        if r.end().is_none() {
            cutter.cut = Self::default();
            Record::decode(record)?.events.iter().for_each(|event| cutter.by_prost(event));
        }
        Ok(cutter.cut)
    }

    /// Each item's sequence and subject, and its bytes in a response.
    pub fn items(&self) -> impl Iterator<Item = (u64, Subject, &[u8])> {
        self.items.iter().scan(&self.encoded[..], |rest, &(sequence, subject, length)| {
            Some((sequence, subject, rest.split_off(..length)?))
        })
    }

    fn add(&mut self, sequence: u64, subject: &[u8], encode: impl FnOnce(&mut Vec<u8>)) {
        let start = self.encoded.len();
        encode(&mut self.encoded);
        self.items.push((sequence, Subject::named(subject), self.encoded.len() - start));
    }

    fn add_message(&mut self, sequence: u64, subject: &str, item: &impl Message) {
        self.add(sequence, subject.as_bytes(), |to| field::message::encode(ITEMS.into(), item, to));
    }
}

struct Cutter {
    view: View,
    cut: Cut,
    room: [u8; ROOM],
}

/// What a report or an update starts with, and whom or what it is about.
struct Heading<'a> {
    sequence: u64,
    time_ns: u64,
    subject: &'a [u8],
}

struct Party<'a> {
    broker: &'a [u8],
    client_order_id: &'a [u8],
    public_broker: &'a [u8],
    open_quantity: u64,
    report_sequence: u64,
}

impl Cutter {
    fn by_prost(&mut self, event: &v1::Event) {
        match self.view {
            View::Events => self.cut.add_message(event.sequence, "", event),
            View::Reports => feeds::reports(event).for_each(|(broker, report)| {
                self.cut.add_message(report.sequence, broker, &report)
            }),
            View::Orders | View::Levels => {
                let Some(mut update) = feeds::market_update(event) else { return };
                if let (View::Levels, Some(market_update::Kind::Displayed(place))) =
                    (self.view, &update.kind)
                {
                    update.kind = Some(market_update::Kind::Level(feeds::level(place.clone())));
                }
                self.cut.add_message(update.sequence, feeds::symbol_of(&update), &update);
            }
        }
    }

    /// `None`, having added nothing, if the event is left to prost.
    fn directly(&mut self, event: &[u8]) -> Option<()> {
        let mut r = Reader(event);
        let (sequence, time_ns, _begins_step) = (r.number(1), r.number(2), r.flag(3));
        let (report, public) = (r.number(4), r.number(5));
        let (tag, kind) = r.any_message()?;
        r.end().filter(|()| event.len() < LENGTH_MAX / 2)?;
        match (self.view, tag) {
            (View::Events, _) => self.cut.add(sequence, b"", |to| {
                field::encode_key(ITEMS.into(), WireType::LengthDelimited, to);
                field::encode_varint(event.len() as u64, to);
                to.extend_from_slice(event);
            }),
            (View::Orders | View::Levels, _) if public == 0 => {}
            (_, 10) => self.trade(Reader(kind), public, time_ns)?,
            (View::Reports, _) if report == 0 => {}
            (View::Reports, 6) => self.accepted(Reader(kind), report, time_ns)?,
            (View::Reports, 8) => self.changed(5, Reader(kind), report, time_ns)?,
            (View::Reports, 9) => self.changed(6, Reader(kind), report, time_ns)?,
            (View::Orders | View::Levels, 11) => self.displayed(Reader(kind), public, time_ns)?,
            _ => return None,
        }
        Some(())
    }

    fn accepted(&mut self, mut r: Reader, sequence: u64, time_ns: u64) -> Option<()> {
        let order = r.bytes(1)?;
        let subject = Reader(order).bytes(1)?;
        self.write(Heading { sequence, time_ns, subject }, 3, |w| w.bytes(1, order));
        Some(())
    }

    /// A cancellation or an amendment, of which only the order's number is hidden.
    fn changed(&mut self, tag: u8, mut r: Reader, sequence: u64, time_ns: u64) -> Option<()> {
        let order = Reader(r.bytes(1)?);
        let mut hidden = order;
        let (subject, _name, _symbol, _side) =
            (hidden.bytes(1)?, hidden.bytes(2), hidden.bytes(3), hidden.number(4));
        self.write(Heading { sequence, time_ns, subject }, tag, |w| {
            w.bytes(1, order.before(hidden));
            w.fields(r.0);
        });
        Some(())
    }

    fn displayed(&mut self, place: Reader, sequence: u64, time_ns: u64) -> Option<()> {
        let mut r = place;
        let (subject, _display_id, side, price) =
            (r.bytes(1)?, r.number(2), r.number(3), r.bytes(4)?);
        let (_quantity, level_quantity, _broker) = (r.number(5), r.number(6), r.bytes(7)?);
        let heading = Heading { sequence, time_ns, subject };
        match self.view {
            View::Levels => self.write(heading, 14, |w| {
                w.bytes(1, subject);
                w.number(2, side);
                w.bytes(3, price);
                w.number(4, level_quantity);
            }),
            _ => self.write(heading, 3, |w| w.fields(place.before(r))),
        }
        Some(())
    }

    fn trade(&mut self, mut r: Reader, public: u64, time_ns: u64) -> Option<()> {
        let (symbol, quantity, price) = (r.bytes(1)?, r.number(2), r.bytes(3)?);
        let (buy, sell) = (party(Reader(r.bytes(4)?))?, party(Reader(r.bytes(5)?))?);
        let (taker, _tier, _step, kind) = (r.number(6), r.number(7), r.number(8), r.number(9));
        let (cross_kind, suppressed, sets_last_sale) = (r.number(10), r.flag(11), r.flag(12));
        r.end()?;
        if self.view == View::Reports {
            let sides = [(Side::Buy as u64, &buy, &sell), (Side::Sell as u64, &sell, &buy)];
            for (side, own, contra) in sides.into_iter().filter(|side| side.1.report_sequence != 0)
            {
                let heading =
                    Heading { sequence: own.report_sequence, time_ns, subject: own.broker };
                self.write(heading, 7, |w| {
                    message!(w, 1, {
                        w.bytes(1, own.broker);
                        w.bytes(2, own.client_order_id);
                        w.bytes(3, symbol);
                        w.number(4, side);
                    });
                    w.number(2, quantity);
                    w.bytes(3, price);
                    w.number(4, own.open_quantity);
                    w.bytes(5, contra.public_broker);
                    w.flag(6, taker == side);
                    w.number(7, kind);
                    w.flag(8, suppressed);
                });
            }
        } else if !suppressed {
            self.write(Heading { sequence: public, time_ns, subject: symbol }, 4, |w| {
                w.bytes(1, symbol);
                w.number(2, quantity);
                w.bytes(3, price);
                w.bytes(4, buy.public_broker);
                w.bytes(5, sell.public_broker);
                w.number(6, kind);
                w.number(7, cross_kind);
                w.flag(8, sets_last_sale);
            });
        }
        Some(())
    }

    /// Adds a report or an update whose kind has this tag and these fields.
    #[inline(always)]
    fn write(&mut self, heading: Heading, tag: u8, fields: impl FnOnce(&mut Writer)) {
        let mut w = Writer::new(&mut self.room);
        message!(w, ITEMS, {
            w.number(1, heading.sequence);
            w.number(2, heading.time_ns);
            message!(w, tag, fields(&mut w));
        });
        self.cut.add(heading.sequence, heading.subject, |to| to.extend_from_slice(w.written()));
    }
}

fn party(mut r: Reader<'_>) -> Option<Party<'_>> {
    let (broker, client_order_id) = (r.bytes(1)?, r.bytes(2).unwrap_or_default());
    let (_order_id, anonymous) = (r.number(3), r.flag(4));
    let public_broker = if anonymous { ANONYMOUS_BROKER.as_bytes() } else { broker };
    let (open_quantity, report_sequence) = (r.number(5), r.number(6));
    r.end().map(|()| Party {
        broker,
        client_order_id,
        public_broker,
        open_quantity,
        report_sequence,
    })
}
