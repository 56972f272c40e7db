//! Looks into a record without decoding its events, which are most of it.

use bytes::Bytes;
use prost::encoding::WireType::{self, LengthDelimited, Varint};
use prost::encoding::{decode_key, decode_varint};
use tamarack_proto::stored::v1::TradingDay;

/// What went into a record.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RecordInput {
    /// The entry's index in the Raft log.
    pub log_index: u64,
    /// The encoded entry.
    pub entry: Bytes,
}

impl RecordInput {
    /// Reads the start of an encoded record. What is not a record reads as an empty entry, which
    /// does not replay to it.
    pub fn of(record: &Bytes) -> Self {
        let (log_index, _) = values(record, 2, Varint).last().unwrap_or_default();
        let (_, entry) = values(record, 3, LengthDelimited).last().unwrap_or_default();
        Self { log_index, entry: record.slice_ref(entry) }
    }

    /// The leader's stamp. Under a manual clock it is the time before the entry's commands.
    pub fn time_ns(&self) -> i64 {
        values(&self.entry, 1, Varint).next().map_or(0, |(time, _)| time as i64)
    }

    /// The trading days that the entry logs.
    pub fn days(&self) -> impl Iterator<Item = TradingDay> {
        values(&self.entry, 2, LengthDelimited).flat_map(|(_, day)| prost::Message::decode(day))
    }
}

/// Each value of the field `tag` of a record or an entry: its number, or its length and its bytes.
fn values(mut rest: &[u8], tag: u32, wanted: WireType) -> impl Iterator<Item = (u64, &[u8])> {
    let fields = std::iter::from_fn(move || {
        // Fields are written in the order of their tags, so the events and items are never walked.
        let key = decode_key(&mut rest).ok().filter(|key| key.0 <= tag)?;
        let number = decode_varint(&mut rest).ok()?;
        let length = match key.1 {
            Varint => 0,
            LengthDelimited => usize::try_from(number).ok()?,
            _ => return None,
        };
        Some((key, (number, rest.split_off(..length)?)))
    });
    fields.filter_map(move |(key, value)| (key == (tag, wanted)).then_some(value))
}
