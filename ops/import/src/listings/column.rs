//! The columns of a listings file, and the headings that they go by.

use tamarack_codec::{FieldError, quoted};

macro_rules! columns {
    ($($column:ident: $($heading:literal)+,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Column { $($column),+ }

        const HEADINGS: &[(Column, &[&str])] = &[$((Column::$column, &[$($heading),+])),+];
    };
}

// Each column's first heading is its field's name in the API.
columns! {
    Symbol: "symbol" "ticker",
    PreviousClose: "previous_close" "close" "prev_close" "closing_price",
    BoardLot: "board_lot" "lot" "lot_size",
    Tick: "tick" "tick_size",
    TickLimit: "tick_limit",
    LongLife: "long_life" "long_life_eligible",
    MarketOnClose: "market_on_close" "moc" "moc_eligible",
    MarketMaker: "market_maker" "maker",
    GuaranteedFill: "guaranteed_fill" "mgf" "mgf_size",
    ExtensionPercent: "extension_percent" "pme_percent",
    ExtensionTicks: "extension_ticks" "pme_ticks",
}

/// A shorter heading is one letter from too many real words to call any of them a slip.
const GUESSABLE_LETTERS_MIN: usize = 6;
const HEADING_BYTES_MAX: usize = 100;

impl Column {
    pub const COUNT: usize = HEADINGS.len();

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
    before_unit.filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
