//! Writes results. Unlike `println!`, nothing here panics when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

pub fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{text}")
}

/// A remark on standard error, which is no part of the result.
pub fn note(text: impl Display) {
    writeln!(io::stderr(), "{text}").ok();
}

pub fn json(value: &Value) -> io::Result<()> {
    line(format_args!("{value:#}"))
}

/// One result, in words or as JSON.
pub fn result(as_json: bool, text: impl Display, value: Value) -> io::Result<()> {
    if as_json { json(&value) } else { line(text) }
}

/// The result of a command that has nothing else to tell.
pub fn done(as_json: bool) -> io::Result<()> {
    result(as_json, "done", serde_json::json!({ "done": true }))
}

/// Columns that line up, under a header.
pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows: Vec<_> = std::iter::once(header.map(str::to_owned)).chain(rows).collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}"));
        line(cells.collect::<Vec<_>>().join("  ").trim_end())
    })
}

/// A protobuf enum's name as users write it: `NODE_ROLE_LEADER` is `leader`.
pub fn word(name: &str, prefix: &str) -> String {
    name.strip_prefix(prefix).unwrap_or(name).to_lowercase()
}

/// A string of the API's, in which empty means absent.
pub fn text(text: &str) -> Value {
    if text.is_empty() { Value::Null } else { text.into() }
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A bar on standard error, drawn only at a terminal, that clears itself when dropped.
pub fn progress_bar(doing: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% {eta}");
    let bar = ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(doing)
        .with_finish(indicatif::ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

/// The same bar, for work that says what it is doing, how far it has got and out of what.
pub fn progress(doing: &'static str) -> impl Fn(&'static str, u64, u64) {
    let bar = progress_bar(doing);
    move |doing, done, total| {
        if bar.message() != doing {
            bar.reset();
            bar.set_message(doing);
        }
        bar.set_length(total);
        bar.set_position(done);
    }
}

/// Rows as a table, or as a JSON object whose member `name` lists an object for each.
pub fn records<const N: usize>(
    name: &str,
    columns: [&str; N],
    rows: impl IntoIterator<Item = [Value; N]>,
    as_json: bool,
) -> io::Result<()> {
    if !as_json {
        return table(columns, rows.into_iter().map(|row| row.each_ref().map(cell)));
    }
    let object = |row| columns.into_iter().zip(row).collect::<Value>();
    json(&serde_json::json!({ name: rows.into_iter().map(object).collect::<Value>() }))
}

/// The same, where `row` gives each cell of an item with the name of its column.
pub fn list<T: Default, const N: usize>(
    name: &str,
    items: Vec<T>,
    row: fn(T) -> [(&'static str, Value); N],
    as_json: bool,
) -> io::Result<()> {
    // An empty table has its header too.
    let columns = row(T::default()).map(|(column, _)| column);
    records(name, columns, items.into_iter().map(|item| row(item).map(|(_, cell)| cell)), as_json)
}

/// A value as a table shows it, with anything that a terminal would act on escaped.
pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => text.escape_debug().to_string(),
        other => other.to_string(),
    }
}
