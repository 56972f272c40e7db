//! Short names held inline, so that copying one into an event allocates nothing.
//!
//! A name is printable ASCII without spaces, which keeps it one word in any log or report.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

/// Why some text is not a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NameError {
    /// There is no text.
    #[error("it is empty")]
    Empty,
    /// The text is longer than this many characters.
    #[error("it is longer than {0} characters")]
    TooLong(usize),
    /// The text holds this character.
    #[error("it holds {0:?}, and only printable ASCII without spaces is allowed")]
    BadCharacter(char),
}

#[inline(always)]
fn pad<const N: usize>(text: &[u8]) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    bytes.get_mut(..text.len())?.copy_from_slice(text);
    // Counting over the whole array takes a few vector instructions, and no loop.
    let graphic = bytes.iter().fold(0, |count, byte| count + u8::from(byte.is_ascii_graphic()));
    (graphic != 0 && usize::from(graphic) == text.len()).then_some(bytes)
}

#[cold]
fn fault(text: &str, length_max: usize) -> NameError {
    match text.chars().find(|c| !c.is_ascii_graphic()) {
        Some(bad) => NameError::BadCharacter(bad),
        None if text.is_empty() => NameError::Empty,
        None => NameError::TooLong(length_max),
    }
}

/// Every name's size is a multiple of eight, so it is measured, compared and hashed a word at a time.
#[inline]
fn words(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word))
}

macro_rules! names {
    ($($(#[$doc:meta])* $name:ident, $length_max:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Eq, PartialOrd, Ord)]
        pub struct $name([u8; $length_max]);

        impl $name {
            /// The most characters that it may have.
            pub const LENGTH_MAX: usize = $length_max;

            /// The name that these bytes spell, if they spell one.
            #[inline]
            pub fn from_bytes(text: &[u8]) -> Option<Self> {
                pad(text).map(Self)
            }

            /// Its bytes, filled out with zeros, and its length.
            #[inline]
            pub fn padded(&self) -> (&[u8; $length_max], usize) {
                let padding: u32 = words(&self.0).map(|word| word.leading_zeros() / 8).sum();
                (&self.0, $length_max - padding as usize)
            }

            /// The name as text.
            #[inline]
            pub fn as_str(&self) -> &str {
                let (bytes, length) = self.padded();
                str::from_utf8(&bytes[..length]).unwrap_or_default()
            }
        }

        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                words(&self.0).zip(words(&other.0)).fold(0, |bits, (a, b)| bits | (a ^ b)) == 0
            }
        }

        impl Hash for $name {
            #[inline]
            fn hash<H: Hasher>(&self, hasher: &mut H) {
                words(&self.0).for_each(|word| hasher.write_u64(word));
            }
        }

        impl FromStr for $name {
            type Err = NameError;
            fn from_str(text: &str) -> Result<Self, NameError> {
                Self::from_bytes(text.as_bytes()).ok_or_else(|| fault(text, $length_max))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.as_str().fmt(f)
            }
        }
    )*};
}

names! {
    /// A listed security, such as `BBD.B`.
    Symbol, 16;
    /// A participant: the dealer on whose behalf orders are entered.
    Broker, 16;
    /// A broker's own name for an order, unique among that broker's open orders. A UUID fits.
    ClientOrderId, 40;
    /// Marks orders of one broker that have the same beneficial owner.
    SelfTradeKey, 24;
    /// The broker's account for which an order trades.
    Account, 24;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_text_up_to_the_limit() {
        for text in ["A", "BBD.B", "ABCDEFGH", "ABCDEFGHI", "ABCDEFGHIJKLMNOP"] {
            assert_eq!(text.parse::<Symbol>().unwrap().as_str(), text);
        }
    }

    #[test]
    fn other_text_is_refused_with_the_cause() {
        let error = |text: &str| text.parse::<Symbol>().unwrap_err();
        assert_eq!(error(""), NameError::Empty);
        assert_eq!(error("ABCDEFGHIJKLMNOPQ"), NameError::TooLong(16));
        assert_eq!(error("A B"), NameError::BadCharacter(' '));
        assert_eq!(error("A\0"), NameError::BadCharacter('\0'));
        assert_eq!(error("É"), NameError::BadCharacter('É'));
    }
}
