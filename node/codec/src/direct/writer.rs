//! Writes a message's fields, leaving out defaults as prost does.
//!
//! A word or a padded name is stored whole, and only its length counted. Everything is inlined, so
//! that the length stays in a register.

use prost::encoding::{WireType, encoded_len_varint};
use tamarack_engine::Price;

use crate::decimal;

/// Twice the longest event.
pub(super) const LENGTH_MAX: usize = 1_024;
/// With some to spare for padding.
pub(super) const ROOM: usize = LENGTH_MAX + 64;

pub(super) struct Writer<'a> {
    room: &'a mut [u8; ROOM],
    length: usize,
}

/// Where the length of an unfinished message goes.
#[must_use]
pub(super) struct Opened(usize);

impl<'a> Writer<'a> {
    #[inline(always)]
    pub fn new(room: &'a mut [u8; ROOM]) -> Self {
        Self { room, length: 0 }
    }

    #[inline(always)]
    pub fn written(self) -> &'a [u8] {
        &self.room[..self.length]
    }

    #[inline(always)]
    pub fn optional(&mut self, tag: u8, number: Option<u64>) {
        let Some(number) = number else { return };
        if number < 1 << 7 {
            self.keyed(tag, WireType::Varint, number, 1);
        } else if number < 1 << 14 {
            self.keyed(tag, WireType::Varint, septets(number) | 0x80, 2);
        } else if number < 1 << 21 {
            self.keyed(tag, WireType::Varint, septets(number) | 0x8080, 3);
        } else if number < 1 << 28 {
            self.keyed(tag, WireType::Varint, septets(number) | 0x80_8080, 4);
        } else {
            self.keyed(tag, WireType::Varint, 0, 0);
            self.put(&long_varint(number).to_le_bytes(), encoded_len_varint(number));
        }
    }

    #[inline(always)]
    pub fn number(&mut self, tag: u8, number: u64) {
        self.optional(tag, (number != 0).then_some(number));
    }

    #[inline(always)]
    pub fn flag(&mut self, tag: u8, flag: bool) {
        self.number(tag, flag.into());
    }

    #[inline(always)]
    pub fn choice(&mut self, tag: u8, number: i32) {
        self.number(tag, number as u64);
    }

    /// A string of under 64 bytes: the first `length` of `padded`.
    #[inline(always)]
    pub fn text(&mut self, tag: u8, padded: &[u8], length: usize) {
        self.keyed(tag, WireType::LengthDelimited, length as u64, 1);
        self.put(padded, length);
    }

    /// A string, or a message that is encoded already and has some field.
    #[inline(always)]
    pub fn bytes(&mut self, tag: u8, bytes: &[u8]) {
        if !bytes.is_empty() {
            let opened = self.open(tag);
            self.fields(bytes);
            self.close(opened);
        }
    }

    /// Fields that are encoded already.
    #[inline(always)]
    pub fn fields(&mut self, encoded: &[u8]) {
        self.put(encoded, encoded.len());
    }

    #[inline(always)]
    pub fn price(&mut self, tag: u8, price: Option<Price>) {
        if let Some(price) = price {
            let text = self.open(tag);
            self.length +=
                decimal::write_price(&mut self.room[self.length % LENGTH_MAX..], price.0);
            self.room[text.0 % LENGTH_MAX] = (self.length - text.0 - 1) as u8;
        }
    }

    /// Starts a message, and guesses that its length will take one byte.
    #[inline(always)]
    pub fn open(&mut self, tag: u8) -> Opened {
        self.keyed(tag, WireType::LengthDelimited, 0, 1);
        Opened(self.length - 1)
    }

    /// Ends a message, and moves its fields along if its length takes two bytes.
    #[inline(always)]
    pub fn close(&mut self, Opened(at): Opened) {
        let length = self.length - at - 1;
        self.room[at % LENGTH_MAX] = length as u8;
        if length >= 0x80 {
            widen(&mut self.room[at..], length);
            self.length += 1;
        }
    }

    /// A key, then the low `length` bytes of `word`, which are six at most.
    #[inline(always)]
    fn keyed(&mut self, tag: u8, wire_type: WireType, word: u64, length: usize) {
        let key = u64::from(tag << 3 | wire_type as u8);
        let (key, key_length) = if tag < 16 { (key, 1) } else { (key | 1 << 8, 2) };
        self.put(&(key | word << (8 * key_length)).to_le_bytes(), key_length + length);
    }

    /// The first `length` bytes of `padded`.
    #[inline(always)]
    pub fn put(&mut self, padded: &[u8], length: usize) {
        // The remainder changes nothing, but spares a check of the bounds.
        debug_assert!(self.length < LENGTH_MAX);
        self.room[self.length % LENGTH_MAX..][..padded.len()].copy_from_slice(padded);
        self.length += length;
    }
}

/// Writes what `$fields` writes as one message. A closure would not always be inlined.
macro_rules! message {
    ($writer:ident, $tag:expr, $fields:expr) => {{
        let opened = $writer.open($tag);
        $fields;
        $writer.close(opened);
    }};
}
pub(super) use message;

#[cold]
fn widen(message: &mut [u8], length: usize) {
    message.copy_within(1..=length, 2);
    message[0] |= 0x80;
    message[1] = (length >> 7) as u8;
}

/// The varint of a number of at least 28 bits, lowest byte first.
#[inline(never)]
fn long_varint(number: u64) -> u128 {
    const MORE: u128 = 0x80_8080_8080_8080_8080;
    let low = septets(number) | septets(number >> 28) << 32;
    let high = (number >> 56) & 0x7f | (number >> 63) << 8;
    u128::from(low) | u128::from(high) << 64 | MORE >> (8 * (10 - encoded_len_varint(number)))
}

/// The low 28 bits, seven to a byte.
#[inline(always)]
fn septets(number: u64) -> u64 {
    let halves = number & 0x3fff | (number << 2) & 0x3fff_0000;
    halves & 0x007f_007f | (halves << 1) & 0x7f00_7f00
}
