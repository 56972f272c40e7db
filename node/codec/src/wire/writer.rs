//! Writes a message's fields, leaving out defaults as prost does.
//!
//! A word or a padded name is stored whole, and only its length counted. All that takes a [`Writer`]
//! is inlined, so that tags become constants and the position stays in a register. Left to the compiler,
//! this and the reader would add a sixth to the instructions of applying an entry.

use prost::encoding::{WireType, encoded_len_varint};

use super::{Fixed, Packed, Text, Zigzag};

/// The most that one store reaches beyond the bytes that it counts.
const PADDING_MAX: usize = 64;

/// A value that can be written to a field of type `K`.
pub trait Put<K> {
    /// Writes the field.
    fn put(&self, w: &mut Writer, key: Key);
}

/// Which field is written.
#[derive(Clone, Copy)]
pub struct Key {
    /// Zero writes a message's fields with no key or length around them: at the top, and for a oneof.
    tag: u32,
    /// The field is written even if it has its type's default.
    explicit: bool,
}

impl Key {
    pub(super) const fn new(tag: u32, explicit: bool) -> Self {
        Self { tag, explicit }
    }
}

/// Leaves a field out.
#[derive(Clone, Copy)]
pub struct Absent;

/// Messages, end to end.
#[derive(Default)]
pub struct Buffer {
    /// The messages, then room in which the next is written in place.
    bytes: Vec<u8>,
    length: usize,
}

impl Buffer {
    /// An empty buffer that takes this many bytes before it grows.
    pub fn with_room(bytes: usize) -> Self {
        Self { bytes: vec![0; bytes], length: 0 }
    }

    /// What has been written.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    /// The same, to keep.
    pub fn into_vec(mut self) -> Vec<u8> {
        self.bytes.truncate(self.length);
        self.bytes
    }

    /// Drops the messages, and any room beyond `room_max` bytes.
    pub fn clear(&mut self, room_max: usize) {
        self.length = 0;
        self.bytes.truncate(room_max);
        self.bytes.shrink_to(room_max);
    }

    /// Adds a message.
    pub fn write<M>(&mut self, message: &impl Put<M>) {
        loop {
            let end = self.length + write_into(&mut self.bytes[self.length..], message);
            // The position only grows, so if the last store had room then every one had.
            if end + PADDING_MAX <= self.bytes.len() {
                self.length = end;
                return;
            }
            // Room is zeroed, so a long record gains only a little more than it needs each time.
            self.bytes.resize(end + PADDING_MAX + end.min(16 << 10), 0);
        }
    }

    /// The same with no checks of bounds, which takes a seventh fewer instructions. It adds nothing, and
    /// says false, if the message is long or the buffer nearly full.
    #[inline(always)]
    pub(crate) fn write_short<M>(&mut self, message: &impl Put<M>) -> bool {
        const WINDOW: usize = 1_024;
        let Some(room) = self.bytes[self.length..].get_mut(..WINDOW + PADDING_MAX) else {
            return false;
        };
        let mut w = Writer { room, mask: WINDOW - 1, length: 0 };
        message.put(&mut w, Key::new(0, true));
        self.length += if w.length < WINDOW { w.length } else { return false };
        true
    }
}

/// Gives the message's length, whether or not it fits. Inlined into a loop, it would have the
/// arithmetic of every field hoisted out and spilled.
#[inline(never)]
fn write_into<M>(room: &mut [u8], message: &impl Put<M>) -> usize {
    let mut w = Writer { room, mask: u32::MAX as usize, length: 0 };
    message.put(&mut w, Key::new(0, true));
    w.length
}

/// Writes one message. What does not fit is counted, and is lost.
pub struct Writer<'a> {
    room: &'a mut [u8],
    /// A constant at which positions wrap round, so that the compiler knows a bound on them.
    mask: usize,
    length: usize,
}

impl Writer<'_> {
    /// A string of under 64 bytes that is not empty: the first `length` of `padded`.
    #[inline(always)]
    pub(crate) fn padded(&mut self, key: Key, padded: &[u8], length: usize) {
        self.keyed(key, WireType::LengthDelimited, length as u64, 1);
        self.store(padded, length);
    }

    /// A string that is not empty. `write` puts it in place, and gives its length.
    #[inline(always)]
    pub(crate) fn in_place(&mut self, key: Key, write: impl FnOnce(&mut [u8]) -> usize) {
        self.keyed(key, WireType::LengthDelimited, 0, 0);
        self.length += self.room_at(self.length).map_or(PADDING_MAX, |room| {
            room[0] = write(&mut room[1..]) as u8;
            1 + usize::from(room[0])
        });
    }

    /// A string or a message that is encoded already.
    #[inline(always)]
    pub(super) fn bytes(&mut self, key: Key, bytes: &[u8]) {
        if key.explicit || !bytes.is_empty() {
            self.number(key, WireType::LengthDelimited, bytes.len() as u64);
            if let Some(room) = self.room.get_mut(self.length..self.length + bytes.len()) {
                room.copy_from_slice(bytes);
            }
            self.length += bytes.len();
        }
    }

    /// Starts a message, and guesses that its length will take one byte.
    #[inline(always)]
    pub(super) fn open(&mut self, key: Key) -> usize {
        self.keyed(key, WireType::LengthDelimited, 0, 1);
        self.length
    }

    /// Ends a message whose fields began at `start`, and moves them along if the guess was wrong.
    #[inline(always)]
    pub(super) fn close(&mut self, key: Key, start: usize) {
        match self.length - start {
            _ if key.tag == 0 => {}
            length @ ..0x80 => {
                self.room_at(start - 1).into_iter().for_each(|it| it[0] = length as u8)
            }
            length => self.length += widen(self.room, start, length),
        }
    }

    #[inline(always)]
    fn number(&mut self, key: Key, wire_type: WireType, number: u64) {
        if number < 1 << 7 {
            self.keyed(key, wire_type, number, 1);
        } else if number < 1 << 14 {
            self.keyed(key, wire_type, septets(number) | 0x80, 2);
        } else if number < 1 << 21 {
            self.keyed(key, wire_type, septets(number) | 0x8080, 3);
        } else if number < 1 << 28 {
            self.keyed(key, wire_type, septets(number) | 0x80_8080, 4);
        } else if key.tag != 0 {
            self.keyed(key, wire_type, 0, 0);
            self.varint(&Varint::of(number));
        }
    }

    /// A key, then the low `length` bytes of `word`, which are four at most.
    #[inline(always)]
    fn keyed(&mut self, key: Key, wire_type: WireType, word: u64, length: usize) {
        let number = u64::from(key.tag) << 3 | wire_type as u64;
        match key.tag {
            0 => {}
            1..16 => self.store(&(number | word << 8).to_le_bytes(), 1 + length),
            16..2_048 => {
                self.store(&(septets(number) | 0x80 | word << 16).to_le_bytes(), 2 + length)
            }
            _ => {
                self.varint(&Varint::of(number));
                self.store(&word.to_le_bytes(), length);
            }
        }
    }

    #[inline(always)]
    fn varint(&mut self, varint: &Varint) {
        self.store(&varint.bytes, varint.length);
    }

    /// The first `length` bytes of `padded`.
    #[inline(always)]
    fn store(&mut self, padded: &[u8], length: usize) {
        if let Some(room) = self.room_at(self.length) {
            room[..padded.len()].copy_from_slice(padded);
        }
        self.length += length;
    }

    #[inline(always)]
    fn room_at(&mut self, at: usize) -> Option<&mut [u8]> {
        self.room.get_mut(at & self.mask..(at & self.mask) + PADDING_MAX)
    }
}

/// Gives a message the room that its length needs, and says how many bytes more that is.
#[cold]
fn widen(room: &mut [u8], start: usize, length: usize) -> usize {
    let Varint { bytes, length: width } = Varint::of(length as u64);
    if let Some(message) = room.get_mut(start - 1..start - 1 + width + length) {
        message.copy_within(1..=length, width);
        message[..width].copy_from_slice(&bytes[..width]);
    }
    width - 1
}

/// A number that is encoded already, to be written many times.
#[derive(Clone, Copy, Default)]
pub struct Varint {
    bytes: [u8; 16],
    length: usize,
}

impl Varint {
    /// Encodes a number.
    #[inline(never)]
    pub fn of(number: u64) -> Self {
        const MORE: u128 = 0x80_8080_8080_8080_8080;
        let length = encoded_len_varint(number);
        let low = septets(number) | septets(number >> 28) << 32;
        let high = (number >> 56) & 0x7f | (number >> 63) << 8;
        let bytes = u128::from(low) | u128::from(high) << 64 | MORE >> (8 * (10 - length));
        Self { bytes: bytes.to_le_bytes(), length }
    }
}

/// The low 28 bits, seven to a byte.
#[inline]
fn septets(number: u64) -> u64 {
    let halves = number & 0x3fff | (number << 2) & 0x3fff_0000;
    halves & 0x007f_007f | (halves << 1) & 0x7f00_7f00
}

/// Implements [`Put`], either by writing or by giving another value to write.
macro_rules! put {
    ($type:ty as $kind:ty, |$it:pat_param, $w:ident, $key:ident| $write:expr) => {
        impl<'a> $crate::wire::Put<$kind> for $type {
            #[inline(always)]
            fn put(&self, $w: &mut $crate::wire::Writer, $key: $crate::wire::Key) {
                let $it = self;
                $write
            }
        }
    };
    ($type:ty as $kind:ty, |$it:pat_param| $value:expr) => {
        put!($type as $kind, |$it, w, key| $crate::wire::Put::<$kind>::put(&$value, w, key));
    };
}
pub(crate) use put;

put!(u64 as u64, |&number, w, key| if key.explicit || number != 0 {
    w.number(key, WireType::Varint, number);
});
put!(i64 as i64, |&number, w, key| (number as u64).put(w, key));
put!(i32 as i32, |&number, w, key| (number as u64).put(w, key));
put!(u32 as u32, |&number, w, key| u64::from(number).put(w, key));
put!(bool as bool, |&flag, w, key| u64::from(flag).put(w, key));
put!(Varint as i64, |number, w, key| if key.explicit || number.bytes[0] != 0 {
    w.keyed(key, WireType::Varint, 0, 0);
    w.varint(number);
});
put!(Fixed as Fixed, |&Fixed(number), w, key| if key.explicit || number != 0 {
    w.keyed(key, WireType::SixtyFourBit, 0, 0);
    w.store(&number.to_le_bytes(), 8);
});
put!([u8] as Text<'a>, |bytes, w, key| w.bytes(key, bytes));
put!(str as Text<'a>, |text| text.as_bytes());
put!(String as Text<'a>, |text| text.as_bytes());
put!(Packed as Packed, |Packed(numbers), w, key| if !numbers.is_empty() {
    let start = w.open(key);
    numbers.iter().for_each(|&number| w.varint(&Varint::of(number)));
    w.close(key, start);
});

impl<K> Put<K> for Absent {
    #[inline(always)]
    fn put(&self, _: &mut Writer, _: Key) {}
}

impl<K, T: Put<K> + ?Sized> Put<K> for &T {
    #[inline(always)]
    fn put(&self, w: &mut Writer, key: Key) {
        T::put(self, w, key);
    }
}

macro_rules! put_each {
    ($($collection:ident),*) => {$(
        impl<K, T: Put<K>> Put<K> for $collection<T> {
            #[inline(always)]
            fn put(&self, w: &mut Writer, key: Key) {
                for item in self.iter() {
                    item.put(w, key);
                }
            }
        }
    )*};
}
put_each!(Option, Vec);

put!(Zigzag as Zigzag, |&Zigzag(n), w, key| ((n << 1 ^ n >> 63) as u64).put(w, key));
