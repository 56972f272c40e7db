//! The options of orders, crosses, listings and rules, as people write them.
//!
//! `table.rs` has a row for each. Scenarios are read and written from the rows, an audit prints an
//! order's instructions from them, and the command line makes its flags of them. So an option has
//! no code of its own in any of those.

mod table;
pub(crate) mod values;

use tamarack_codec::quoted;
use tamarack_proto::v1::Band;

pub use self::table::{EXCLUSIONS, SIDES};
use self::values::{Parsed, band, count, duration, list, quantity};

/// A message of the API that has rows in the table.
pub trait Options: Clone + Default + 'static {
    /// Its name in the schema.
    const MESSAGE: &str;
    /// Its options, in the order in which they are printed.
    const ROWS: &[Row<Self>];
}

/// One option of the message `M`.
pub struct Row<M> {
    /// The field's name in the schema.
    pub name: &'static str,
    /// The field itself.
    pub field: Field<M>,
    /// What a scenario calls it.
    pub word: &'static str,
    /// How the command line takes it, if it does.
    pub flag: Option<Flag>,
}

/// An option on the command line.
#[derive(Clone, Copy)]
pub struct Flag {
    /// `--help` lists lower ranks first.
    pub rank: u8,
    /// The flag, then the name of its value if it takes one.
    pub usage: &'static str,
    /// Its line of help.
    pub help: &'static str,
}

/// How an option's value is written, and where in `M` it goes.
pub enum Field<M> {
    /// No value: the word alone sets it.
    Bool(fn(&mut M) -> &mut bool),
    /// A number of shares, where zero differs from none.
    Shares(fn(&mut M) -> &mut Option<u64>),
    /// A number of shares, where zero is none.
    Size(fn(&mut M) -> &mut u64),
    /// A small whole number.
    Count(fn(&mut M) -> &mut Option<u32>),
    /// A length of time such as `1.5s`, kept in nanoseconds.
    Duration(fn(&mut M) -> &mut Option<i64>),
    /// Text that the exchange checks: a name, a date or a decimal number.
    Text(fn(&mut M) -> &mut String),
    /// The same, for a price that must be on a tick.
    Price(fn(&mut M) -> &mut String),
    /// Rows such as `0:0.005,0.50:0.01`.
    Bands(fn(&mut M) -> &mut Vec<Band>),
    /// One of an enum's values.
    Choice(fn(&mut M) -> &mut i32, &'static Choices),
}

/// The values of one of the schema's enums.
pub struct Choices {
    /// The enum's name in the schema.
    pub name: &'static str,
    /// Each value's word in a scenario, and its number.
    pub words: &'static [(&'static str, i32)],
    /// A value that means the same as none, and so is not printed.
    implied: &'static [i32],
}

impl<M> Row<M> {
    /// Sets the option from its value in a scenario, or says what is wrong with that.
    pub fn set(&self, message: &mut M, text: &str) -> Parsed<()> {
        match self.field {
            Field::Bool(field) => *field(message) = true,
            Field::Shares(field) => *field(message) = Some(quantity(text)?),
            Field::Size(field) => *field(message) = quantity(text)?,
            Field::Count(field) => *field(message) = Some(count(text)?),
            Field::Duration(field) => *field(message) = Some(duration(text)?.0),
            Field::Text(field) | Field::Price(field) => *field(message) = text.into(),
            Field::Bands(field) => *field(message) = list(text, band)?,
            Field::Choice(field, choices) => *field(message) = choices.number(text)?,
        }
        Ok(())
    }

    /// The option as a scenario has it, unless it is not set. It leaves `message` as it is.
    pub fn written(&self, message: &mut M) -> Option<String> {
        let value = match self.field {
            Field::Bool(field) => return field(message).then(|| self.word.into()),
            Field::Shares(field) => field(message).as_ref()?.to_string(),
            Field::Size(field) => Some(*field(message)).filter(|&size| size > 0)?.to_string(),
            Field::Count(field) => field(message).as_ref()?.to_string(),
            Field::Duration(field) => format!("{}ns", field(message).as_ref()?),
            Field::Text(field) | Field::Price(field) => field(message).clone(),
            Field::Bands(field) => {
                let band = |band: &Band| format!("{}:{}", band.from_price, band.value);
                Vec::from_iter(field(message).iter().map(band)).join(",")
            }
            Field::Choice(field, choices) => choices.word(*field(message))?.into(),
        };
        (!value.is_empty()).then(|| format!("{}={value}", self.word))
    }
}

impl Choices {
    pub(crate) fn number(&self, text: &str) -> Parsed<i32> {
        let chosen = self.words.iter().find(|(word, _)| text.eq_ignore_ascii_case(word));
        chosen.map(|&(_, number)| number).ok_or_else(|| {
            let words = Vec::from_iter(self.words.iter().map(|&(word, _)| word));
            format!("{} is not one of {}", quoted(text), words.join(", "))
        })
    }

    /// The word for a value, unless it goes without saying.
    pub fn word(&self, number: i32) -> Option<&'static str> {
        let &(word, _) = self.words.iter().find(|&&(_, known)| known == number)?;
        (!self.implied.contains(&number)).then_some(word)
    }
}
