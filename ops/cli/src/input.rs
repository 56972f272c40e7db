//! Reads the files that users name, and the times that they write.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;
use tamarack_calendar::{parse_date, parse_time, resolve};
use tamarack_engine::{Date, Timestamp};
use tamarack_import::ParseError;

use crate::failure::bad_input;

/// Reads `path`, or standard input for `-`, and parses it. An error names the file.
pub fn parse_file<T>(
    path: &Path,
    bytes_max: usize,
    parse: impl FnOnce(&[u8]) -> Result<T, ParseError>,
) -> Result<T> {
    let standard_input = path == Path::new("-");
    let name = if standard_input { "standard input".into() } else { path.to_string_lossy() };
    let mut bytes = Vec::new();
    // One byte more than is allowed shows a file to be too large, without reading all of it.
    let mut read =
        |source: &mut dyn Read| source.take(bytes_max as u64 + 1).read_to_end(&mut bytes);
    let read = if standard_input {
        read(&mut io::stdin())
    } else {
        File::open(path).and_then(|mut file| read(&mut file))
    };
    if read.map_err(|error| bad_input(format!("{name}: {error}")))? > bytes_max {
        return Err(bad_input(format!("{name}: it is larger than {} MiB", bytes_max >> 20)));
    }
    parse(&bytes).map_err(|error| bad_input(format!("{name}: {error}")))
}

/// A token or a certificate, however an editor saved it.
pub fn small_text(path: &Path) -> Result<String> {
    parse_file(path, 1 << 20, |bytes| Ok(tamarack_import::text::decode(bytes)?.trim().to_owned()))
}

/// A date and time such as `2026-01-06T09:30`, or a time of day if `today` is known.
pub fn toronto_time(text: &str, today: Option<Date>) -> Option<Timestamp> {
    let (date, time) = match text.split_once(['T', ' ']) {
        Some((date, time)) => (parse_date(date), time),
        None => (today, text),
    };
    resolve(date?, parse_time(time)?)
}
