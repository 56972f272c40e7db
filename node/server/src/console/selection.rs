//! What a viewer asks to see, read from the query of its request.

use tamarack_codec::decode;
use tamarack_engine::Symbol;

use crate::services::{Error, Result};

#[derive(Clone, Default)]
pub(super) struct Selection {
    /// The symbol to show in full.
    pub symbol: Option<Symbol>,
    /// What the symbols in the chooser start with, in capitals.
    pub find: String,
}

impl Selection {
    pub fn parse(query: &str) -> Result<Self> {
        let mut selection = Self::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let malformed = |problem| Error::malformed("query", problem);
            let value = unescape(value).ok_or_else(|| malformed("it is not escaped UTF-8"))?;
            match name {
                "symbol" => selection.symbol = Some(decode::symbol(&value)?),
                "find" if value.chars().count() > Symbol::LENGTH_MAX => {
                    return Err(malformed("`find` is longer than any symbol"));
                }
                "find" => selection.find = value.to_ascii_uppercase(),
                _ => return Err(malformed("it may have only `symbol` and `find`")),
            }
        }
        Ok(selection)
    }
}

fn unescape(text: &str) -> Option<String> {
    let (mut escaped, mut bytes) = (text.bytes(), Vec::new());
    while let Some(byte) = escaped.next() {
        let mut digit = || char::from(escaped.next()?).to_digit(16);
        bytes.push(match byte {
            b'%' => (digit()? * 16 + digit()?) as u8,
            b'+' => b' ',
            plain => plain,
        });
    }
    String::from_utf8(bytes).ok()
}
