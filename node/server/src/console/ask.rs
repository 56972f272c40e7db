//! What a viewer asks to see, read from the query of its request.

use tamarack_codec::decode;
use tamarack_engine::Symbol;
use tonic::Status;

use crate::api::errors;

#[derive(Clone, Default)]
pub(super) struct Ask {
    /// The symbol to show in full.
    pub symbol: Option<Symbol>,
    /// What the symbols in the chooser start with, in capitals.
    pub find: String,
}

impl Ask {
    pub fn parse(query: &str) -> Result<Self, Status> {
        let mut ask = Self::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let malformed = |problem| errors::malformed("query", problem, None);
            let value = unescape(value).ok_or_else(|| malformed("it is not escaped UTF-8"))?;
            match name {
                "symbol" => ask.symbol = Some(decode::symbol(&value).map_err(errors::field)?),
                "find" if value.chars().count() > Symbol::LENGTH_MAX => {
                    return Err(malformed("`find` is longer than any symbol"));
                }
                "find" => ask.find = value.to_ascii_uppercase(),
                _ => return Err(malformed("it may have only `symbol` and `find`")),
            }
        }
        Ok(ask)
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
