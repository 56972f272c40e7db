//! What is wrong with a message.

const QUOTED_CHARS_MAX: usize = 48;

/// A field that cannot be understood.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}: {problem}")]
pub struct FieldError {
    /// Its path, such as `new_order.price`.
    pub field: String,
    /// What is wrong with it, in words.
    pub problem: String,
}

impl FieldError {
    /// An error in `field`.
    #[cold]
    pub fn new(field: &str, problem: impl Into<String>) -> Self {
        Self { field: field.to_owned(), problem: problem.into() }
    }

    /// The same error, as seen from the message that holds its message in `parent`.
    #[cold]
    pub fn within(self, parent: &str) -> Self {
        Self { field: format!("{parent}.{}", self.field), ..self }
    }
}

/// A user's text, made safe to show in a message: quoted, escaped and cut short.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS_MAX) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
