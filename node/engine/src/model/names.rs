//! Short names held inline, so that copying one into an event allocates nothing.
//!
//! A name is printable ASCII without spaces, which keeps it one word in any log or report.

use std::fmt;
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

fn pad<const N: usize>(text: &str) -> Result<[u8; N], NameError> {
    if text.is_empty() {
        return Err(NameError::Empty);
    }
    let mut bytes = [0; N];
    let used = bytes.get_mut(..text.len()).ok_or(NameError::TooLong(N))?;
    if let Some(bad) = text.chars().find(|c| !c.is_ascii_graphic()) {
        return Err(NameError::BadCharacter(bad));
    }
    used.copy_from_slice(text.as_bytes());
    Ok(bytes)
}

fn unpad(bytes: &[u8]) -> &str {
    let used = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    str::from_utf8(used).unwrap_or_default()
}

macro_rules! name {
    ($(#[$doc:meta])* $name:ident, $length_max:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name([u8; $length_max]);

        impl $name {
            /// The most characters that it may have.
            pub const LENGTH_MAX: usize = $length_max;

            /// The name as text.
            pub fn as_str(&self) -> &str {
                unpad(&self.0)
            }
        }

        impl FromStr for $name {
            type Err = NameError;
            fn from_str(text: &str) -> Result<Self, NameError> {
                pad(text).map(Self)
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
    };
}

name! {
    /// A listed security, such as `BBD.B`.
    Symbol, 16
}
name! {
    /// A participant: the dealer on whose behalf orders are entered.
    Broker, 16
}
name! {
    /// A broker's own name for an order, unique among that broker's open orders. A UUID fits.
    ClientOrderId, 40
}
name! {
    /// Marks orders of one broker that have the same beneficial owner.
    SelfTradeKey, 24
}
name! {
    /// The broker's account for which an order trades.
    Account, 24
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_its_text_up_to_the_limit() {
        for text in ["A", "BBD.B", "ABCDEFGHIJKLMNOP"] {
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
