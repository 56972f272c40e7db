//! Reads a message's fields in the order of their tags.

use prost::encoding::WireType;

use super::{Fixed, Packed, Text, Zigzag};

/// What is left of a message. Asking for a field that does not come next takes nothing, so whatever
/// is unknown, out of order or broken is still there when every field has been asked for.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a>(pub &'a [u8]);

/// The type of a field.
pub(super) trait Take<'a>: Sized {
    /// Takes the field with this tag, if it comes next.
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self>;
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub fn next_tag(self) -> Option<u64> {
        varint(self.0).map(|(key, _)| key >> 3)
    }

    /// The tag is a constant wherever this is inlined, so only one arm remains.
    #[inline(always)]
    fn after_key(self, tag: u32, wire_type: WireType) -> Option<&'a [u8]> {
        let key = u64::from(tag) << 3 | wire_type as u64;
        match (key, self.0) {
            (..0x80, [first, rest @ ..]) => (*first == key as u8).then_some(rest),
            (0x80..0x4000, [low, high, rest @ ..]) => {
                (*low == key as u8 | 0x80 && *high == (key >> 7) as u8).then_some(rest)
            }
            (..0x4000, _) => None,
            _ => varint(self.0).filter(|found| found.0 == key).map(|(_, rest)| rest),
        }
    }
}

impl<'a> Take<'a> for u64 {
    #[inline(always)]
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
        let number;
        (number, r.0) = varint(r.after_key(tag, WireType::Varint)?)?;
        Some(number)
    }
}

/// Protobuf drops the bits that a narrower type has no room for.
macro_rules! take_varint {
    ($($type:ty: $convert:expr),*) => {$(
        impl<'a> Take<'a> for $type {
            #[inline(always)]
            fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
                u64::take(r, tag).map($convert)
            }
        }
    )*};
}
take_varint!(i64: |n| n as i64, u32: |n| n as u32, i32: |n| n as i32, bool: |n| n != 0);

impl<'a> Take<'a> for Fixed {
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
        let bytes;
        (bytes, r.0) = r.after_key(tag, WireType::SixtyFourBit)?.split_first_chunk()?;
        Some(Self(u64::from_le_bytes(*bytes)))
    }
}

impl<'a> Take<'a> for Text<'a> {
    #[inline(always)]
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
        let (length, rest) = varint(r.after_key(tag, WireType::LengthDelimited)?)?;
        let text;
        (text, r.0) = rest.split_at_checked(length.try_into().ok()?)?;
        Some(text)
    }
}

impl<'a> Take<'a> for Packed {
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
        // A copy reads ahead, so that a broken list is left where it is.
        let (mut ahead, mut numbers) = (*r, Vec::new());
        let mut rest = Text::take(&mut ahead, tag)?;
        while !rest.is_empty() {
            let number;
            (number, rest) = varint(rest)?;
            numbers.push(number);
        }
        *r = ahead;
        Some(Self(numbers))
    }
}

impl<'a, T: Take<'a>> Take<'a> for Option<T> {
    #[inline(always)]
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
        Some(T::take(r, tag))
    }
}

impl<'a, T: Take<'a>> Take<'a> for Vec<T> {
    #[inline(always)]
    fn take(r: &mut Reader<'a>, tag: u32) -> Option<Self> {
        let mut items = Vec::new();
        while let Some(item) = T::take(r, tag) {
            items.push(item);
        }
        Some(items)
    }
}

#[inline(always)]
fn varint(bytes: &[u8]) -> Option<(u64, &[u8])> {
    match bytes {
        [only @ ..0x80, rest @ ..] => Some((u64::from(*only), rest)),
        [low, high @ ..0x80, rest @ ..] => {
            Some((u64::from(low & 0x7f) | u64::from(*high) << 7, rest))
        }
        [low, middle, high @ ..0x80, rest @ ..] => Some((
            u64::from(low & 0x7f) | u64::from(middle & 0x7f) << 7 | u64::from(*high) << 14,
            rest,
        )),
        _ => long_varint(bytes),
    }
}

#[inline(never)]
fn long_varint(bytes: &[u8]) -> Option<(u64, &[u8])> {
    // Every event has a time of nine bytes, so the first eight are read at once.
    let word =
        u64::from_le_bytes(bytes.first_chunk().copied().unwrap_or_else(|| {
            std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0x80))
        }));
    let ends = !word & 0x8080_8080_8080_8080;
    let mut number = word & (ends ^ ends.wrapping_sub(1));
    // Each step closes the gaps between pairs of groups: of 7 bits, then 14, then 28.
    number = (number & 0x007f_007f_007f_007f) | (number & 0x7f00_7f00_7f00_7f00) >> 1;
    number = (number & 0x0000_3fff_0000_3fff) | (number & 0x3fff_0000_3fff_0000) >> 2;
    number = (number & 0x0000_0000_0fff_ffff) | (number & 0x0fff_ffff_0000_0000) >> 4;
    let (high, rest) = match bytes.get(ends.trailing_zeros() as usize / 8..)? {
        [_, rest @ ..] if ends != 0 => (0, rest),
        [ninth @ ..0x80, rest @ ..] => (*ninth, rest),
        // The tenth byte has room for one bit, and prost refuses any more.
        [ninth, tenth @ ..2, rest @ ..] => (ninth & 0x7f | tenth << 7, rest),
        _ => return None,
    };
    Some((number | u64::from(high) << 56, rest))
}

take_varint!(Zigzag: |n| Zigzag((n >> 1) as i64 ^ -((n & 1) as i64)));
