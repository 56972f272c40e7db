//! Each reader's part of the events: a broker's reports, and the public's market data.
//!
//! An event's [`Audience`] decides which sequences it is given when it is journalled. [`FeedItems`]
//! follows those sequences, so a feed can be served from any point in the journal.

mod redact;

use prost::{DecodeError, Message as _};
use tamarack_engine::{Broker, EventKind};
use tamarack_proto::stored::v1::Record;
use tamarack_proto::v1;

pub use self::redact::{own_order, public_order};
use crate::wire::{self, Buffer, Message, Put};

/// Who is told of an event, besides auditors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience<'a> {
    /// Nobody.
    Auditors,
    /// The public feed carries it.
    Public,
    /// It is reported to this broker.
    Broker(&'a Broker),
    /// It is reported to a trade's buyer and seller, and to the public if this is set.
    Parties([&'a Broker; 2], bool),
}

impl<'a> Audience<'a> {
    /// There is no catch-all arm: a new kind of event does not compile until it has an audience.
    #[inline]
    pub fn of(event: &'a EventKind) -> Self {
        match event {
            EventKind::Accepted { order, .. } => Self::Broker(&order.broker),
            EventKind::CrossAccepted { cross, .. } => Self::Broker(&cross.broker),
            EventKind::Rejected { broker, .. } => Self::Broker(broker),
            EventKind::Held { order, .. }
            | EventKind::Amended { order, .. }
            | EventKind::Cancelled { order, .. }
            | EventKind::Repriced { order, .. }
            | EventKind::Triggered { order }
            | EventKind::Sliced { order, .. } => Self::Broker(&order.broker),
            EventKind::Trade(it) => {
                Self::Parties([&it.buy.broker, &it.sell.broker], !it.suppressed)
            }
            EventKind::Displayed(_)
            | EventKind::Listed(_)
            | EventKind::Delisted { .. }
            | EventKind::PhaseChanged { .. }
            | EventKind::IndicativePrice { .. }
            | EventKind::Imbalance { .. }
            | EventKind::Extended { .. }
            | EventKind::Closed { .. }
            | EventKind::DayStarted { .. }
            | EventKind::DayEnded { .. } => Self::Public,
        }
    }
}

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

    /// Its name; empty for none.
    pub fn name(self) -> String {
        self.0.to_be_bytes().into_iter().filter(|&byte| byte != 0).map(char::from).collect()
    }
}

/// One record's events as one view shows them, encoded once for all its readers.
#[derive(Default)]
pub struct FeedItems {
    encoded: Buffer,
    /// Each one's sequence and subject, and its length in `encoded`.
    items: Vec<(u64, Subject, usize)>,
}

impl FeedItems {
    /// The items of an encoded `Record`.
    pub fn of(record: &[u8], view: View) -> Result<Self, DecodeError> {
        let read = |record: &[u8]| {
            let mut items =
                Self { encoded: Buffer::with_room(record.len() / 2), items: Vec::new() };
            let events = wire::Record(record).read()?.events;
            events.into_iter().try_for_each(|event| redact::add(&mut items, event, view))?;
            Some(items)
        };
        // Prost drops the fields of a newer build, of which nobody has said here who may see them.
        let through_prost =
            || Ok(read(&Record::decode(record)?.encode_to_vec()).unwrap_or_default());
        read(record).map_or_else(through_prost, Ok)
    }

    /// Each item's sequence and subject, and its bytes in a response.
    pub fn iter(&self) -> impl Iterator<Item = (u64, Subject, &[u8])> {
        self.items.iter().scan(self.encoded.bytes(), |rest, &(sequence, subject, length)| {
            Some((sequence, subject, rest.split_off(..length)?))
        })
    }

    /// `response` is a feed's response that holds only the item.
    fn add<M>(&mut self, sequence: u64, subject: &[u8], response: impl Put<M>) {
        let start = self.encoded.bytes().len();
        self.encoded.write(&response);
        self.items.push((sequence, Subject::named(subject), self.encoded.bytes().len() - start));
    }
}

/// Makes a feed's response of some [`FeedItems::iter`], joined end to end. Every feed's response has
/// the same tag for `next_sequence`.
pub fn end_page(items: &mut Vec<u8>, next_sequence: u64) {
    items.extend(wire::to_vec(wire::StreamEventsResponse::next_sequence(next_sequence)));
}

/// For tools: the reports that an event makes, each with its broker. A trade gives the buyer's first.
pub fn reports(event: &v1::Event) -> impl Iterator<Item = (String, v1::Report)> + use<> {
    let responses = decoded::<v1::StreamReportsResponse>(event, View::Reports).into_iter();
    responses.filter_map(|(broker, mut it)| Some((broker.name(), it.reports.pop()?)))
}

/// For tools: an event as the public sees it, if it does.
pub fn market_update(event: &v1::Event) -> Option<v1::MarketUpdate> {
    decoded::<v1::StreamMarketDataResponse>(event, View::Orders).pop()?.1.updates.pop()
}

fn decoded<R: prost::Message + Default>(event: &v1::Event, view: View) -> Vec<(Subject, R)> {
    let mut items = FeedItems::default();
    redact::add(&mut items, wire::Event(&event.encode_to_vec()), view);
    items.iter().filter_map(|(_, subject, item)| Some((subject, R::decode(item).ok()?))).collect()
}
