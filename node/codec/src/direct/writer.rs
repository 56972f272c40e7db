//! Writes a message's fields, leaving out defaults as prost does.

use prost::encoding::WireType;
use tamarack_engine::Price;

use crate::decimal::{self, PRICE_DECIMALS};

/// Twice the longest event, so that a word or a padded name can always be stored whole and only
/// its length counted.
pub(super) const ROOM: usize = 1_024;

pub(super) struct Writer<'a> {
    room: &'a mut [u8; ROOM],
    length: usize,
}

impl<'a> Writer<'a> {
    pub fn new(room: &'a mut [u8; ROOM]) -> Self {
        Self { room, length: 0 }
    }

    pub fn written(self) -> &'a [u8] {
        &self.room[..self.length]
    }

    #[inline(always)]
    pub fn optional(&mut self, tag: u8, number: Option<u64>) {
        if let Some(number) = number {
            self.key(tag, WireType::Varint);
            self.varint(number);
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

    /// A string of under 128 bytes: the first `length` of `padded`.
    #[inline(always)]
    pub fn text(&mut self, tag: u8, padded: &[u8], length: usize) {
        self.key(tag, WireType::LengthDelimited);
        self.put(&[length as u8], 1);
        self.put(padded, length);
    }

    /// A string, or a message that is encoded already and has some field.
    #[inline(always)]
    pub fn bytes(&mut self, tag: u8, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.message(tag, |w| w.fields(bytes));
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
            self.message(tag, |w| {
                w.length += decimal::write_to(&mut w.room[w.length..], price.0, PRICE_DECIMALS, 2);
            });
        }
    }

    /// Guesses that the length will take one byte, and moves the fields along if it takes two.
    #[inline(always)]
    pub fn message(&mut self, tag: u8, fields: impl FnOnce(&mut Self)) {
        self.key(tag, WireType::LengthDelimited);
        let at = self.length;
        self.length += 1;
        fields(self);
        let length = self.length - at - 1;
        self.room[at] = length as u8;
        if length >= 0x80 {
            self.room.copy_within(at + 1..self.length, at + 2);
            self.room[at] |= 0x80;
            self.room[at + 1] = (length >> 7) as u8;
            self.length += 1;
        }
    }

    #[inline(always)]
    fn key(&mut self, tag: u8, wire_type: WireType) {
        self.put(&[tag << 3 | wire_type as u8, 1], if tag < 16 { 1 } else { 2 });
    }

    #[inline(always)]
    fn varint(&mut self, mut number: u64) {
        const MORE: u64 = 0x8080_8080_8080_8080;
        if number < 0x80 {
            return self.put(&[number as u8], 1);
        }
        if number >> 56 != 0 {
            self.put(&(septets(number) | MORE).to_le_bytes(), 8);
            number >>= 56;
        }
        let word = septets(number);
        let last = word.ilog2() / 8;
        self.put(&(word | MORE & ((1 << (8 * last)) - 1)).to_le_bytes(), last as usize + 1);
    }

    #[inline(always)]
    fn put(&mut self, padded: &[u8], length: usize) {
        self.room[self.length..][..padded.len()].copy_from_slice(padded);
        self.length += length;
    }
}

/// The low 56 bits, seven to a byte. A loop would mispredict its end on every other number.
#[inline(always)]
fn septets(number: u64) -> u64 {
    let halves = number & 0x0fff_ffff | (number << 4) & 0x0fff_ffff_0000_0000;
    let quarters = halves & 0x0000_3fff_0000_3fff | (halves << 2) & 0x3fff_0000_3fff_0000;
    quarters & 0x007f_007f_007f_007f | (quarters << 1) & 0x7f00_7f00_7f00_7f00
}
