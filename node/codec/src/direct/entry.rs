//! An entry of the log, with its batches' commands left encoded.

use prost::encoding::{WireType, encode_key, encode_varint};
use prost::{DecodeError, Message};
use tamarack_proto::stored::v1::{self as stored, TradingDay, item::Kind};

use super::reader::Reader;

/// A stored `Entry`.
#[derive(Debug)]
pub struct Entry<'a> {
    /// The leader's stamp.
    pub time_ns: i64,
    /// Days that begin by the end of the entry.
    pub days: Vec<TradingDay>,
    /// What callers asked, in order.
    pub items: Vec<Item<'a>>,
}

/// A stored `Item`.
#[derive(Debug)]
pub enum Item<'a> {
    /// Commands of a session.
    Batch {
        /// The name of the credential that they came with.
        caller: &'a str,
        /// The session's name.
        session: &'a str,
        /// The client program that sent them.
        instance: u64,
        /// The commands.
        batch: Batch<'a>,
    },
    /// Anything else, a batch that is spelled unusually included.
    Decoded(Box<stored::Item>),
}

/// A `Batch`.
#[derive(Debug)]
pub struct Batch<'a> {
    /// The number of its first command.
    pub first_sequence: u64,
    /// Each is an encoded `Command`, as yet unchecked.
    pub commands: Vec<&'a [u8]>,
    /// The client has the outcomes up to this number.
    pub acknowledged: u64,
}

impl<'a> Entry<'a> {
    /// Reads an encoded entry.
    pub fn read(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut r = Reader(bytes);
        let time_ns = r.number(1) as i64;
        let days = r.repeated(2).map(TradingDay::decode).collect::<Result<_, _>>()?;
        let items = r.repeated(3).map(Item::read).collect::<Result<_, _>>()?;
        if r.end().is_some() {
            return Ok(Self { time_ns, days, items });
        }
        let stored::Entry { time_ns, days, items } = Message::decode(bytes)?;
        let items = items.into_iter().map(|item| Item::Decoded(item.into())).collect();
        Ok(Self { time_ns, days, items })
    }

    /// How many commands and quotes it holds, resent ones included.
    pub fn commands(&self) -> usize {
        self.items.iter().map(Item::commands).sum()
    }
}

impl<'a> Item<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        Self::batch(Reader(bytes)).map_or_else(|| Message::decode(bytes).map(Self::Decoded), Ok)
    }

    fn batch(mut item: Reader<'a>) -> Option<Self> {
        let caller = item.text(1)?;
        let mut sent = Reader(item.bytes(4)?);
        let (session, instance) = (sent.text(1)?, sent.fixed(2));
        let batch = Batch::read(sent.bytes(3)?)?;
        item.end().and(sent.end()).map(|()| Self::Batch { caller, session, instance, batch })
    }

    fn commands(&self) -> usize {
        match self {
            Self::Batch { batch, .. } => batch.commands.len(),
            Self::Decoded(item) => match &item.kind {
                Some(Kind::Batch(sent)) => sent.batch.iter().map(|b| b.commands.len()).sum(),
                Some(Kind::Quotes(sent)) => sent.request.iter().map(|r| r.quotes.len()).sum(),
                Some(Kind::Request(_) | Kind::Command(_)) => 1,
                _ => 0,
            },
        }
    }
}

/// An encoded `Entry` whose only item is a session's encoded `Batch`.
pub fn entry_of_batch(caller: &str, session: &str, instance: u64, batch: &[u8]) -> Vec<u8> {
    let item = stored::Item { caller: caller.to_owned(), kind: None };
    let sent = stored::SessionBatch {
        session: session.to_owned(),
        instance,
        batch: None,
        short_of_disk: false,
    };
    let with_key = |length: usize| 1 + prost::length_delimiter_len(length) + length;
    let sent_length = sent.encoded_len() + with_key(batch.len());
    let item_length = item.encoded_len() + with_key(sent_length);
    let mut entry = Vec::with_capacity(with_key(item_length));
    for (tag, length, start) in [
        (3, item_length, &item.encode_to_vec()[..]),
        (4, sent_length, &sent.encode_to_vec()),
        (3, batch.len(), batch),
    ] {
        encode_key(tag, WireType::LengthDelimited, &mut entry);
        encode_varint(length as u64, &mut entry);
        entry.extend_from_slice(start);
    }
    entry
}

/// The encoded `Batch` in an encoded `TradeRequest`. `None` says only that prost must look at it.
pub fn requested_batch(request: &[u8]) -> Option<&[u8]> {
    let mut r = Reader(request);
    let batch = r.bytes(2)?;
    r.end().map(|()| batch)
}

impl<'a> Batch<'a> {
    /// Reads an encoded batch. `None` says only that prost must look at it.
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let mut r = Reader(bytes);
        let batch = Self {
            first_sequence: r.number(1),
            commands: r.repeated(2).collect(),
            acknowledged: r.number(3),
        };
        r.end().map(|()| batch)
    }
}
