//! A record of the journal, event by event. The events of orders are written here, and the rest by
//! prost.

use prost::{Message, encoding as field};
use tamarack_calendar::format_date;
use tamarack_engine::{
    Displayed, Event, EventKind, Limit, NewOrder, OrderRef, Party, Price, Quantity, Timestamp,
    Trade,
};
use tamarack_proto::stored::v1::Record;
use tamarack_proto::v1;

use super::writer::{ROOM, Writer, message};
use crate::enums::{Wire, or_unspecified};
use crate::{ANONYMOUS_BROKER, encode};

/// The tag of a `Record`'s events.
const EVENTS: u8 = 4;

/// The room that the millions of events of a close needed is not worth holding all day.
const CAPACITY_KEPT: usize = 4 << 20;

/// An event's place in each feed, or zero where it has none.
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

/// Encodes one `Record` after another.
#[derive(Default)]
pub struct RecordWriter {
    /// The record, then room in which events are written in place.
    buffer: Vec<u8>,
    length: usize,
    /// The last event's time, and that field encoded. Most events have the same.
    time: (Timestamp, [u8; 16], usize),
}

/// Writes a name, whichever type it is of.
macro_rules! name {
    ($writer:ident, $tag:literal, $name:expr) => {{
        let (padded, length) = $name.padded();
        $writer.text($tag, &padded[..], length);
    }};
}

impl RecordWriter {
    /// Drops the last record, and starts that of an encoded entry.
    pub fn begin(&mut self, number: u64, log_index: u64, entry: &[u8]) {
        self.length = 0;
        self.buffer.truncate(CAPACITY_KEPT);
        self.buffer.shrink_to(CAPACITY_KEPT);
        let mut start = Record { number, log_index, ..Default::default() }.encode_to_vec();
        if !entry.is_empty() {
            field::encode_key(3, field::WireType::LengthDelimited, &mut start);
            field::encode_varint(entry.len() as u64, &mut start);
        }
        self.append(&start);
        self.append(entry);
    }

    /// The record so far.
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.length]
    }

    /// Adds an event that is a message already.
    pub fn message(&mut self, event: &v1::Event) {
        let mut encoded = Vec::new();
        field::message::encode(EVENTS.into(), event, &mut encoded);
        self.append(&encoded);
    }

    /// Adds one of the engine's events.
    pub fn event(&mut self, event: &Event, sequences: &Sequences) {
        if self.time.0 != event.time {
            self.time = time_field(event.time);
        }
        self.make_room(ROOM);
        let Some(room) = self.buffer[self.length..].first_chunk_mut() else {
            return self.by_prost(event, sequences);
        };
        let mut w = Writer::new(room);
        let opened = w.open(EVENTS);
        w.number(1, sequences.event);
        w.put(&self.time.1, self.time.2);
        w.flag(3, event.begins_step);
        w.number(4, sequences.report);
        w.number(5, sequences.public);
        if !kind(&mut w, &event.kind, sequences.fills) {
            return self.by_prost(event, sequences);
        }
        w.close(opened);
        self.length += w.written().len();
    }

    #[cold]
    fn by_prost(&mut self, event: &Event, sequences: &Sequences) {
        self.message(&v1::Event {
            sequence: sequences.event,
            report_sequence: sequences.report,
            public_sequence: sequences.public,
            ..encode::event(event)
        });
    }

    fn append(&mut self, bytes: &[u8]) {
        self.make_room(bytes.len());
        self.buffer[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
    }

    #[inline]
    fn make_room(&mut self, bytes: usize) {
        if self.buffer.len() < self.length + bytes {
            self.buffer.resize(self.length + bytes + 16 * ROOM, 0);
        }
    }
}

fn time_field(time: Timestamp) -> (Timestamp, [u8; 16], usize) {
    let mut padded = [0; 16];
    let mut rest = &mut padded[..];
    if time.0 != 0 {
        field::int64::encode(2, &time.0, &mut rest);
    }
    let length = 16 - rest.len();
    (time, padded, length)
}

/// Whether it is a kind that is written here.
#[inline(always)]
fn kind(w: &mut Writer, kind: &EventKind, fills: [u64; 2]) -> bool {
    match kind {
        EventKind::Accepted { id, order } => message!(w, 6, {
            message!(w, 1, new_order(w, order));
            w.number(2, id.0);
        }),
        EventKind::Rejected { broker, client_id, request, reason } => message!(w, 7, {
            name!(w, 1, broker);
            name!(w, 2, client_id);
            w.choice(3, request.to_wire());
            w.choice(4, *reason as i32);
        }),
        EventKind::Cancelled { order, quantity, open, reason } => message!(w, 8, {
            order_ref(w, order);
            w.number(2, quantity.0);
            w.number(3, open.0);
            w.choice(4, reason.to_wire());
        }),
        EventKind::Amended { order, quantity, open, limit, display, kept_priority } => {
            message!(w, 9, {
                order_ref(w, order);
                w.number(2, quantity.0);
                w.number(3, open.0);
                w.price(4, price_of(*limit));
                w.optional(5, shares(*display));
                w.flag(6, *kept_priority);
            });
        }
        EventKind::Trade(made) => message!(w, 10, trade(w, made, fills)),
        EventKind::Displayed(place) => message!(w, 11, displayed(w, place)),
        EventKind::Held { order, request, until, delay, within_resting_time } => {
            message!(w, 12, {
                order_ref(w, order);
                w.choice(2, request.to_wire());
                w.flag(3, *within_resting_time);
                w.number(4, until.0 as u64);
                w.number(5, delay.0 as u64);
            });
        }
        EventKind::Repriced { order, limit, reason } => message!(w, 13, {
            order_ref(w, order);
            w.price(2, Some(*limit));
            w.choice(3, reason.to_wire());
        }),
        EventKind::Sliced { order, quantity } => message!(w, 14, {
            order_ref(w, order);
            w.number(2, quantity.0);
        }),
        _ => return false,
    }
    true
}

#[inline(always)]
fn new_order(w: &mut Writer, order: &NewOrder) {
    let (time_in_force, expiry) = encode::time_in_force(order.time_in_force);
    name!(w, 1, order.broker);
    name!(w, 2, order.client_id);
    name!(w, 3, order.symbol);
    w.choice(4, order.side.to_wire());
    w.number(5, order.quantity.0);
    w.price(6, price_of(order.limit));
    w.flag(7, order.limit == Limit::Market);
    w.choice(8, time_in_force.into());
    w.flag(9, order.anonymous);
    w.flag(10, order.long_life);
    w.optional(11, shares(order.display));
    w.flag(12, order.dark);
    w.choice(13, or_unspecified(order.peg));
    w.flag(14, order.post_only);
    if let Some(account) = &order.account {
        name!(w, 15, account);
    }
    if let Some(date) = expiry.map(format_date) {
        w.text(16, date.as_bytes(), date.len());
    }
    w.flag(17, order.jitney);
    w.flag(18, order.bypass);
    w.flag(19, order.guaranteed_fill);
    w.flag(20, order.short);
    w.flag(21, order.short_marking_exempt);
    w.optional(22, shares(order.display_range));
    w.price(23, order.peg_offset);
    w.choice(24, or_unspecified(order.seek_dark));
    w.optional(25, shares(order.min_quantity));
    w.optional(26, shares(order.min_interaction));
    w.choice(27, or_unspecified(order.self_trade));
    if let Some(key) = &order.self_trade_key {
        name!(w, 28, key);
    }
    w.choice(29, order.protection.to_wire());
    w.price(30, order.stop);
}

#[inline(always)]
fn order_ref(w: &mut Writer, order: &OrderRef) {
    message!(w, 1, {
        name!(w, 1, order.broker);
        name!(w, 2, order.client_id);
        name!(w, 3, order.symbol);
        w.choice(4, order.side.to_wire());
        w.number(5, order.id.0);
    });
}

#[inline(always)]
fn trade(w: &mut Writer, trade: &Trade, [buy_report, sell_report]: [u64; 2]) {
    let (kind, cross_kind) = encode::trade_kind(trade.kind);
    name!(w, 1, trade.symbol);
    w.number(2, trade.quantity.0);
    w.price(3, Some(trade.price));
    message!(w, 4, party(w, &trade.buy, buy_report));
    message!(w, 5, party(w, &trade.sell, sell_report));
    w.choice(6, or_unspecified(trade.taker));
    w.choice(7, trade.tier.to_wire());
    w.choice(8, trade.step.to_wire());
    w.choice(9, kind.into());
    w.choice(10, or_unspecified(cross_kind));
    w.flag(11, trade.suppressed);
    w.flag(12, trade.sets_last_sale);
}

#[inline(always)]
fn party(w: &mut Writer, party: &Party, report_sequence: u64) {
    name!(w, 1, party.broker);
    if let Some((id, client_id)) = &party.order {
        name!(w, 2, client_id);
        w.number(3, id.0);
    }
    w.flag(4, party.anonymous);
    w.number(5, party.open.0);
    w.number(6, report_sequence);
}

#[inline(always)]
fn displayed(w: &mut Writer, place: &Displayed) {
    name!(w, 1, place.symbol);
    w.number(2, place.display_id.0);
    w.choice(3, place.side.to_wire());
    w.price(4, Some(place.price));
    w.number(5, place.quantity.0);
    w.number(6, place.level_quantity.0);
    match &place.broker {
        Some(broker) => name!(w, 7, broker),
        None => w.text(7, ANONYMOUS_BROKER.as_bytes(), ANONYMOUS_BROKER.len()),
    }
    w.number(8, place.order.0);
}

fn price_of(limit: Limit) -> Option<Price> {
    match limit {
        Limit::At(price) => Some(price),
        Limit::Market => None,
    }
}

fn shares(quantity: Option<Quantity>) -> Option<u64> {
    quantity.map(|shares| shares.0)
}
