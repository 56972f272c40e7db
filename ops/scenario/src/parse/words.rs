//! The words of one line. Each is taken as it is read, and any left over is an error.

use tamarack_codec::quoted;

use crate::options::values::{Parsed, list};
use crate::options::{Field, Options, Row};

/// The name of an option.
type Key = &'static str;

pub(super) struct Words<'a> {
    rest: Vec<&'a str>,
    /// The options and flags that the command has, and whether each takes a value.
    known: Vec<(&'static str, bool)>,
}

impl<'a> Words<'a> {
    pub fn of(line: &'a str) -> Self {
        Self { rest: line.split_whitespace().collect(), known: Vec::new() }
    }

    pub fn optional_argument(&mut self) -> Option<&'a str> {
        self.rest.first().is_some_and(|word| !word.contains('=')).then(|| self.rest.remove(0))
    }

    pub fn argument(&mut self, what: &str) -> Parsed<&'a str> {
        self.optional_argument().ok_or_else(|| match self.rest.first() {
            Some(option) => format!("the {what} must come before {}", quoted(option)),
            None => format!("the {what} is missing"),
        })
    }

    pub fn flag(&mut self, name: &'static str) -> bool {
        // `anonymous` is asked for twice, and must be offered as a choice only once.
        if !self.known.contains(&(name, false)) {
            self.known.push((name, false));
        }
        self.rest.extract_if(.., |word| word.eq_ignore_ascii_case(name)).count() > 0
    }

    pub fn option(&mut self, key: Key) -> Parsed<Option<&'a str>> {
        self.known.push((key, true));
        let value_of = |word: &'a str| {
            let (name, value) = word.split_once('=')?;
            name.eq_ignore_ascii_case(key).then_some(value)
        };
        let mut values =
            self.rest.extract_if(.., |word| value_of(word).is_some()).filter_map(value_of);
        // Saying the same thing twice does no harm.
        match values.next() {
            Some("") => Err(format!("{key}= needs a value, with no space before it")),
            Some(first) if values.any(|it| it != first) => Err(format!("{key}= is given twice")),
            first => Ok(first),
        }
    }

    /// An option's text; empty, as the API has it, if it is not given.
    pub fn text(&mut self, key: Key) -> Parsed<String> {
        Ok(self.option(key)?.unwrap_or_default().into())
    }

    pub fn value<T>(
        &mut self,
        key: Key,
        read: impl FnOnce(&str) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.option(key)?.map(read).transpose().map_err(|problem| format!("{key}: {problem}"))
    }

    /// An option's values, which have commas between them.
    pub fn list<T>(&mut self, key: Key, read: fn(&str) -> Parsed<T>) -> Parsed<Vec<T>> {
        Ok(self.value(key, |text| list(text, read))?.unwrap_or_default())
    }

    /// Sets one option of the table, if the line has it, and says whether it has.
    pub fn row<M>(&mut self, row: &Row<M>, message: &mut M) -> Parsed<bool> {
        match row.field {
            Field::Bool(_) if !self.flag(row.word) => Ok(false),
            Field::Bool(_) => row.set(message, "").map(|()| true),
            _ => Ok(self.value(row.word, |text| row.set(message, text))?.is_some()),
        }
    }

    /// Sets all the options of `message` that the line has. The others stay as they are.
    pub fn options<M: Options>(&mut self, message: &mut M) -> Parsed<()> {
        M::ROWS.iter().try_for_each(|row| self.row(row, message).map(drop))
    }

    /// Refuses a word that nothing has taken.
    pub fn finish(self) -> Parsed<()> {
        let Some(word) = self.rest.first() else { return Ok(()) };
        let name = word.split('=').next().unwrap_or_default();
        Err(match self.known.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)) {
            Some((it, true)) => format!("{it} needs a value, written as {it}=VALUE with no spaces"),
            Some((flag, false)) => format!("{flag} takes no value; write it alone or leave it out"),
            None => {
                let hint = suggestion(name, self.known.iter().map(|(known, _)| *known));
                format!("{} is not an option of this command{hint}", quoted(word))
            }
        })
    }
}

/// The end of a message that offers the nearest of `known`, or all of them if none is near.
pub(super) fn suggestion<'k>(word: &str, known: impl Iterator<Item = &'k str>) -> String {
    let (word, known) = (word.to_ascii_lowercase(), Vec::from_iter(known));
    let nearest = known.iter().map(|name| (strsim::osa_distance(&word, name), name)).min();
    match nearest {
        // About one slip in three letters.
        Some((distance, name)) if distance <= name.len().div_ceil(3) => {
            format!("; did you mean {name}?")
        }
        Some(_) => format!("; the choices are {}", known.join(", ")),
        None => String::new(),
    }
}
