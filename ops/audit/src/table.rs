//! Rows that read the same as text, as JSON and in a page.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::Value;

/// Rows under named columns. As JSON it is a list of objects.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Table {
    pub columns: Vec<&'static str>,
    pub rows: Vec<Vec<Value>>,
}

/// A row of values of any types.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::json!($cell)),*] };
}
pub(crate) use row;

impl Table {
    /// `columns` has their names, with a space after each but the last.
    pub fn new(columns: &'static str, rows: impl IntoIterator<Item = Vec<Value>>) -> Self {
        Self { columns: columns.split(' ').collect(), rows: rows.into_iter().collect() }
    }

    pub fn headings(&self) -> impl Iterator<Item = String> {
        self.columns.iter().map(|column| column.replace('_', " "))
    }

    /// Whether a column holds numbers, which line up on the right.
    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().any(|row| row[column].is_number())
    }
}

pub(crate) fn cell_text(cell: &Value) -> String {
    match cell {
        Value::Null => "-".to_owned(),
        Value::Bool(is_so) => if *is_so { "yes" } else { "no" }.to_owned(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Each line is indented by the format's width, as in `{table:4}`.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indent = f.width().unwrap_or(0);
        if self.rows.is_empty() {
            return writeln!(f, "{:indent$}none", "");
        }
        let mut lines: Vec<Vec<String>> = vec![self.headings().collect()];
        lines.extend(self.rows.iter().map(|row| row.iter().map(cell_text).collect()));
        // A column is as wide as its widest cell, the heading included.
        let layout = |column: usize| {
            let width = lines.iter().map(|line| line[column].len()).max().unwrap_or(0);
            (width, self.is_numeric(column))
        };
        let layout: Vec<_> = (0..self.columns.len()).map(layout).collect();
        lines.iter().try_for_each(|line| {
            let cells = line.iter().zip(&layout).map(|(cell, &(width, is_numeric))| {
                if is_numeric { format!("{cell:>width$}") } else { format!("{cell:width$}") }
            });
            writeln!(f, "{:indent$}{}", "", cells.collect::<Vec<_>>().join("  ").trim_end())
        })
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.rows.iter().map(|cells| Object(&self.columns, cells)))
    }
}

/// One row as a JSON object, in the order of its columns.
pub(crate) struct Object<'a>(pub &'a [&'a str], pub &'a [Value]);

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}
