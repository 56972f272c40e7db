//! The columns of a listings file, and the headings that they go by.

use tamarack_codec::{FieldError, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Symbol,
    PreviousClose,
    BoardLot,
    Tick,
    TickLimit,
    LongLife,
    MarketOnClose,
    MarketMaker,
    GuaranteedFill,
    ExtensionPercent,
    ExtensionTicks,
}

/// In the order declared. Each column's first heading is its field's name in the API.
const HEADINGS: [(Column, &[&str]); Column::COUNT] = [
    (Column::Symbol, &["symbol", "ticker"]),
    (Column::PreviousClose, &["previous_close", "close", "prev_close", "closing_price"]),
    (Column::BoardLot, &["board_lot", "lot", "lot_size"]),
    (Column::Tick, &["tick", "tick_size"]),
    (Column::TickLimit, &["tick_limit"]),
    (Column::LongLife, &["long_life", "long_life_eligible"]),
    (Column::MarketOnClose, &["market_on_close", "moc", "moc_eligible"]),
    (Column::MarketMaker, &["market_maker", "maker"]),
    (Column::GuaranteedFill, &["guaranteed_fill", "mgf", "mgf_size"]),
    (Column::ExtensionPercent, &["extension_percent", "pme_percent"]),
    (Column::ExtensionTicks, &["extension_ticks", "pme_ticks"]),
];

/// A shorter heading is one letter from too many real words to call any of them a slip.
const GUESSABLE_LETTERS_MIN: usize = 6;
const HEADING_BYTES_MAX: usize = 100;

impl Column {
    pub const COUNT: usize = 11;

    pub fn headed(heading: &str) -> Option<Self> {
        Self::find(heading, |known, written| known == written)
    }

    /// The column whose heading is one slip of the keyboard from this one.
    pub fn nearly_headed(heading: &str) -> Option<Self> {
        Self::find(heading, |known, written| {
            known.len() >= GUESSABLE_LETTERS_MIN && strsim::osa_distance(known, written) == 1
        })
    }

    fn find(heading: &str, matches: fn(&str, &str) -> bool) -> Option<Self> {
        if heading.is_empty() || heading.len() > HEADING_BYTES_MAX {
            return None;
        }
        let written = letters(heading);
        let has_match =
            |known: &[&str]| known.iter().any(|known| matches(&letters(known), &written));
        HEADINGS.iter().find(|(_, known)| has_match(known)).map(|&(column, _)| column)
    }

    pub fn name(self) -> &'static str {
        HEADINGS[self as usize].1[0]
    }

    pub fn error(self, cell: &str, problem: &str) -> FieldError {
        FieldError::new(self.name(), format!("{} {problem}", quoted(cell)))
    }
}

/// A heading without its case, its punctuation or a unit in brackets.
fn letters(heading: &str) -> String {
    let before_unit = heading.chars().take_while(|character| !matches!(character, '(' | '['));
    before_unit
        .filter(|character| character.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}
