//! Finds the table in a file: its separator, its header and its rows.

use std::cmp::Reverse;

use tamarack_codec::quoted;

use super::column::Column;
use crate::{ParseError, text};

const SEPARATORS: [u8; 4] = *b",;\t|";
const ROWS_ABOVE_HEADER_MAX: usize = 50;
const ROWS_MAX: usize = 50_000;
const COLUMNS_MAX: usize = 16_384;

pub(super) struct Table {
    pub separator: u8,
    pub header_line: usize,
    /// The rows under the header that hold anything.
    pub rows: Vec<Row>,
    positions: [Option<usize>; Column::COUNT],
}

pub(super) struct Row {
    pub line: usize,
    cells: [String; Column::COUNT],
}

impl Row {
    /// Empty if the file has no such column.
    pub fn cell(&self, column: Column) -> &str {
        &self.cells[column as usize]
    }

    pub fn numbers(&self) -> [&str; 7] {
        use Column::*;
        [PreviousClose, BoardLot, Tick, TickLimit, GuaranteedFill, ExtensionPercent, ExtensionTicks]
            .map(|column| self.cell(column))
    }
}

impl Table {
    pub fn read(text: &str) -> Result<Self, ParseError> {
        let headers = SEPARATORS.iter().filter_map(|&separator| find_header(text, separator));
        // The file's separator is the one that makes the most of its header understood.
        let header = headers.min_by_key(|header| (Reverse(header.known), header.line));
        let missing = "there is no header; start with one such as symbol,previous_close";
        let Header { separator, line, headings, .. } = header.ok_or(ParseError::at(1, missing))?;
        let positions = positions(&headings).map_err(|cause| ParseError::at(line, cause))?;
        let width = headings.iter().rposition(|it| !it.is_empty()).map_or(0, |last| last + 1);
        let tidied = tidy_quotes(text, separator)?;
        let mut rows = Vec::new();
        for (line, cells) in records(&tidied, separator).filter(|(row_line, _)| *row_line > line) {
            let fault = |cause| Err(ParseError::at(line, cause));
            if rows.len() == ROWS_MAX {
                return fault(format!("a file lists at most {ROWS_MAX} symbols"));
            }
            // A cell beyond the header means that those before it may have shifted too.
            if let Some(stray) = cells.iter().skip(width).find(|cell| !cell.is_empty()) {
                let advice = "if a value holds the separator, put it in quotes";
                return fault(format!("{} has no heading; {advice}", quoted(stray)));
            }
            let cells =
                positions.map(|at| at.and_then(|at| cells.get(at)).cloned().unwrap_or_default());
            rows.push(Row { line, cells });
        }
        Ok(Self { separator, header_line: line, rows, positions })
    }

    pub fn has(&self, column: Column) -> bool {
        self.positions[column as usize].is_some()
    }
}

struct Header {
    separator: u8,
    line: usize,
    headings: Vec<String>,
    /// How many of them name a column.
    known: usize,
}

/// The first row that names the most columns, `symbol` among them.
fn find_header(text: &str, separator: u8) -> Option<Header> {
    let candidates = records(text, separator).take(ROWS_ABOVE_HEADER_MAX + 1);
    let headers = candidates.filter_map(|(line, headings)| {
        let columns: Vec<_> = headings.iter().filter_map(|cell| Column::headed(cell)).collect();
        let known = columns.len();
        columns.contains(&Column::Symbol).then_some(Header { separator, line, headings, known })
    });
    headers.min_by_key(|header| Reverse(header.known))
}

fn positions(headings: &[String]) -> Result<[Option<usize>; Column::COUNT], String> {
    let mut positions = [None; Column::COUNT];
    for (position, heading) in headings.iter().enumerate() {
        if let Some(column) = Column::headed(heading)
            && let Some(earlier) = positions[column as usize].replace(position)
        {
            let (first, second) = (quoted(&headings[earlier]), quoted(heading));
            return Err(format!("{first} and {second} both mean {}; keep one", column.name()));
        }
    }
    // Other columns are ignored, so a misspelt heading would silently lose its values.
    for heading in headings.iter().filter(|heading| Column::headed(heading).is_none()) {
        if let Some(column) = Column::nearly_headed(heading)
            && positions[column as usize].is_none()
        {
            let (heading, meant) = (quoted(heading), column.name());
            return Err(format!("there is no column {heading}; did you mean {meant}?"));
        }
    }
    Ok(positions)
}

/// Each record that holds anything, with the line on which it starts.
fn records(text: &str, separator: u8) -> impl Iterator<Item = (usize, Vec<String>)> {
    let mut options = csv::ReaderBuilder::new();
    options.delimiter(separator).has_headers(false).flexible(true);
    // Valid UTF-8 in memory, with rows of any length, gives the reader nothing to fail on.
    let records = options.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    records.filter_map(|record| {
        let start = record.position()?;
        // The reader counts a record from the first of the empty lines above it.
        let skipped = text.as_bytes()[start.byte() as usize..].iter().take_while(|&&b| b == b'\n');
        let cells: Vec<_> = record.iter().take(COLUMNS_MAX).map(clean).collect();
        let is_empty = cells.iter().all(String::is_empty) || cells[0].starts_with("```");
        (!is_empty).then(|| (start.line() as usize + skipped.count(), cells))
    })
}

/// A cell without typography, padding, or the wrapping that makes a spreadsheet keep it as text.
fn clean(cell: &str) -> String {
    let plain = text::plain(cell);
    let trimmed =
        plain.trim_matches(|character: char| character.is_whitespace() || character == '\0');
    let formula = trimmed.strip_prefix('=').unwrap_or(trimmed);
    let unquoted = formula.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    match unquoted.or(trimmed.strip_prefix('\'')).unwrap_or(trimmed) {
        "-" => String::new(),
        value => value.into(),
    }
}

/// Drops padding before an opening quote, which the CSV reader would take as the start of an
/// unquoted cell, and refuses a quote left open, which it would let swallow other rows.
fn tidy_quotes(text: &str, separator: u8) -> Result<String, ParseError> {
    let ends_cell = |character| character == char::from(separator) || character == '\n';
    let is_padding = |character: char| character.is_whitespace() && !ends_cell(character);
    let mut tidied = String::with_capacity(text.len());
    let mut rest = text;
    while !rest.is_empty() {
        let mut quoted_length = 0;
        if rest.trim_start_matches(is_padding).starts_with('"') {
            rest = rest.trim_start_matches(is_padding);
            // A quote that closes on a later line and in mid-cell is another cell's opening one.
            let closes_cell = |&length: &usize| {
                let after = rest[length..].trim_start_matches(is_padding);
                !rest[..length].contains('\n') || after.chars().next().is_none_or(ends_cell)
            };
            quoted_length = quoted_part(rest).filter(closes_cell).ok_or_else(|| {
                let line = tidied.matches('\n').count() + 1;
                ParseError::at(line, "a quote is opened and never closed")
            })?;
        }
        let end =
            rest[quoted_length..].find(ends_cell).map_or(rest.len(), |at| quoted_length + at + 1);
        tidied.push_str(&rest[..end]);
        rest = &rest[end..];
    }
    Ok(tidied)
}

/// The length of the quoted part that opens `text`, in which a doubled quote stands for one.
fn quoted_part(text: &str) -> Option<usize> {
    let mut length = 0;
    while text[length..].starts_with('"') {
        length += text[length + 1..].find('"')? + 2;
    }
    Some(length)
}
