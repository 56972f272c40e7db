//! Reads files as editors and spreadsheets save them: any [`text`], and [`listings`] in CSV.
//!
//! A file gives what its clean form would, or an error that names the line and the cause.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

pub mod listings;
pub mod text;

/// Why a file cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct ParseError {
    /// The line at fault, from 1, unless it is the file as a whole.
    pub line: Option<usize>,
    /// What is wrong, in words.
    pub cause: String,
}

impl ParseError {
    /// A fault in one line.
    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into() }
    }

    /// A fault in the file as a whole.
    pub fn whole(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into() }
    }
}
