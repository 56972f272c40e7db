//! Reads a message's fields in the order of their tags.

use prost::encoding::WireType;

/// What is left of a message. Asking for a field that does not come next gives its default and
/// takes nothing, so anything unexpected or broken is still there at the [`end`](Self::end).
#[derive(Clone, Copy)]
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    #[inline(always)]
    pub fn optional(&mut self, tag: u8) -> Option<u64> {
        let (number, rest) = varint(self.after_key(tag, WireType::Varint)?)?;
        self.0 = rest;
        Some(number)
    }

    #[inline(always)]
    pub fn number(&mut self, tag: u8) -> u64 {
        self.optional(tag).unwrap_or(0)
    }

    #[inline(always)]
    pub fn flag(&mut self, tag: u8) -> bool {
        self.number(tag) != 0
    }

    pub fn fixed(&mut self, tag: u8) -> u64 {
        let after_key = self.after_key(tag, WireType::SixtyFourBit);
        let Some((number, rest)) = after_key.and_then(<[u8]>::split_first_chunk) else { return 0 };
        self.0 = rest;
        u64::from_le_bytes(*number)
    }

    /// A string or a message.
    #[inline(always)]
    pub fn bytes(&mut self, tag: u8) -> Option<&'a [u8]> {
        let (length, rest) = varint(self.after_key(tag, WireType::LengthDelimited)?)?;
        let (bytes, rest) = rest.split_at_checked(usize::try_from(length).ok()?)?;
        self.0 = rest;
        Some(bytes)
    }

    /// Whichever message comes next, with its tag.
    #[inline(always)]
    pub fn any_message(&mut self) -> Option<(u8, &'a [u8])> {
        let tag = self.0.first()? >> 3;
        Some((tag, self.bytes(tag)?))
    }

    /// The fields that `later`, a copy of this reader, has since read.
    pub fn before(self, later: Self) -> &'a [u8] {
        &self.0[..self.0.len() - later.0.len()]
    }

    pub fn repeated(&mut self, tag: u8) -> impl Iterator<Item = &'a [u8]> {
        std::iter::from_fn(move || self.bytes(tag))
    }

    /// `None` if it is not UTF-8.
    pub fn text(&mut self, tag: u8) -> Option<&'a str> {
        str::from_utf8(self.bytes(tag).unwrap_or_default()).ok()
    }

    /// `None` unless the whole message has been read.
    #[inline(always)]
    pub fn end(self) -> Option<()> {
        self.0.is_empty().then_some(())
    }

    #[inline(always)]
    fn after_key(self, tag: u8, wire_type: WireType) -> Option<&'a [u8]> {
        let key = tag << 3 | wire_type as u8;
        match self.0 {
            [first, rest @ ..] if tag < 16 && *first == key => Some(rest),
            [first, 1, rest @ ..] if tag >= 16 && *first == key => Some(rest),
            _ => None,
        }
    }
}

#[inline(always)]
fn varint(bytes: &[u8]) -> Option<(u64, &[u8])> {
    match bytes {
        [only @ ..0x80, rest @ ..] => Some((u64::from(*only), rest)),
        [low, high @ ..0x80, rest @ ..] => {
            Some((u64::from(low & 0x7f) | u64::from(*high) << 7, rest))
        }
        _ => long_varint(bytes),
    }
}

fn long_varint(mut bytes: &[u8]) -> Option<(u64, &[u8])> {
    Some((prost::encoding::decode_varint(&mut bytes).ok()?, bytes))
}
