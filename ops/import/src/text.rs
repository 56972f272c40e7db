//! From a file's bytes to its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::ParseError;

/// How files that are not plain text begin.
const OTHER_FORMATS: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a workbook, a document or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "a workbook or a document"),
    (b"%PDF-", "a PDF"),
    (b"{\\rtf", "rich text"),
    (b"\x1f\x8b", "compressed"),
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
];

/// Decodes UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark. Every kind of line
/// ending becomes `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, ParseError> {
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(ParseError::whole(format!("the file is {format}; save it as UTF-8 text")));
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or((unmarked_encoding(bytes), 0));
    let body = &bytes[mark_length..];
    let mut text = if encoding == UTF_8 {
        utf8_or_windows_1252(body)
    } else {
        let decoded = encoding.decode_without_bom_handling_and_without_replacement(body);
        let damaged = "the file is UTF-16 that is damaged or cut short; save it again";
        decoded.ok_or_else(|| ParseError::whole(damaged))?.into_owned()
    };
    if text.contains('\r') {
        // Converting a file twice leaves two returns before each line feed.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    // Old tools end a file with Ctrl-Z, or pad it.
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    Ok(text)
}

/// As [`decode`], for a file of at most `bytes_max` bytes.
pub fn decode_at_most(bytes: &[u8], bytes_max: usize) -> Result<String, ParseError> {
    if bytes.len() > bytes_max {
        return Err(ParseError::whole(format!("the file is larger than {} MiB", bytes_max >> 20)));
    }
    decode(bytes)
}

/// Undoes typography: special spaces, dashes, curly quotes and full-width forms become their ASCII
/// originals, and invisible characters go.
pub fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return Cow::Borrowed(text);
    }
    let original = |character: char| match character {
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}' => {
            None
        }
        '\u{2010}'..='\u{2015}' | '\u{2212}' => Some('-'),
        '\u{2018}' | '\u{2019}' => Some('\''),
        '\u{201c}' | '\u{201d}' => Some('"'),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xff01 + u32::from('!')),
        _ if !character.is_ascii() && character.is_whitespace() => Some(' '),
        _ => Some(character),
    };
    Cow::Owned(text.chars().filter_map(original).collect())
}

/// In UTF-16, most characters of the files read here have a zero in one half.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let pairs = || bytes.chunks_exact(2).take(256);
    let mostly_zero =
        |half: usize| pairs().filter(|pair| pair[half] == 0).count() * 2 > pairs().count();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => UTF_16BE,
        (false, true) => UTF_16LE,
        _ => UTF_8,
    }
}

/// Falls back byte by byte, because a file edited on two systems can hold both.
fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# Québec – 5 €\nbook\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        let marked = format!("\u{feff}{TEXT}");
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let files: [Vec<u8>; 8] = [
            TEXT.into(),
            marked.clone().into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(TEXT, u16::to_le_bytes),
            utf16(TEXT, u16::to_be_bytes),
            b"# Qu\xe9bec \x96 5 \x80\nbook\n".into(),
            b"# Qu\xc3\xa9bec \x96 5 \x80\nbook\n\x1a".into(),
        ];
        for file in files {
            assert_eq!(decode(&file).unwrap(), TEXT, "{file:?}");
        }
    }

    #[test]
    fn every_line_ending_counts_once() {
        assert_eq!(decode(b"a\r\nb\rc\nd\r\r\ne\r\rf").unwrap(), "a\nb\nc\nd\ne\n\nf");
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert!(decode(b"PK\x03\x04\x14\0").unwrap_err().cause.contains("workbook"));
        assert!(decode(b"\xff\xfea\0b").unwrap_err().cause.contains("cut short"));
        let error = decode_at_most(&vec![b' '; (1 << 20) + 1], 1 << 20).unwrap_err();
        assert_eq!(error.to_string(), "the file is larger than 1 MiB");
    }

    #[test]
    fn typography_is_undone() {
        assert_eq!(plain("a\u{a0}=\u{200b}\u{2013}１．５\t“é”\n"), "a =-1.5\t\"é\"\n");
    }
}
