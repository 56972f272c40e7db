//! Looks into a record without decoding its events, which are most of it.

use bytes::Bytes;
use prost::encoding::{WireType, decode_key, decode_varint};
use tamarack_proto::stored::v1::TradingDay;

/// What went into a record.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordInput {
    /// The entry's index in the Raft log.
    pub log_index: u64,
    /// The encoded entry.
    pub entry: Bytes,
}

enum Value<'a> {
    Number(u64),
    Bytes(&'a [u8]),
}

impl RecordInput {
    /// Reads the start of an encoded record. What is not a record reads as an empty entry, which
    /// does not replay to it.
    pub fn of(record: &Bytes) -> Self {
        let mut input = Self::default();
        for field in fields(record).take_while(|&(tag, _)| tag <= 3) {
            match field {
                (2, Value::Number(index)) => input.log_index = index,
                (3, Value::Bytes(entry)) => input.entry = record.slice_ref(entry),
                _ => {}
            }
        }
        input
    }

    /// The leader's stamp. Under a manual clock it is the time before the entry's commands.
    pub fn time_ns(&self) -> i64 {
        match fields(&self.entry).next() {
            Some((1, Value::Number(time))) => time as i64,
            _ => 0,
        }
    }

    /// The trading days that the entry logs.
    pub fn days(&self) -> impl Iterator<Item = TradingDay> {
        fields(&self.entry).take_while(|&(tag, _)| tag <= 2).filter_map(|field| match field {
            (2, Value::Bytes(day)) => prost::Message::decode(day).ok(),
            _ => None,
        })
    }
}

/// A message's fields, up to the first that records and entries do not have.
fn fields(mut rest: &[u8]) -> impl Iterator<Item = (u32, Value<'_>)> {
    std::iter::from_fn(move || {
        let (tag, wire_type) = decode_key(&mut rest).ok()?;
        let number = decode_varint(&mut rest).ok()?;
        match wire_type {
            WireType::Varint => Some((tag, Value::Number(number))),
            WireType::LengthDelimited => {
                Some((tag, Value::Bytes(rest.split_off(..usize::try_from(number).ok()?)?)))
            }
            _ => None,
        }
    })
}
