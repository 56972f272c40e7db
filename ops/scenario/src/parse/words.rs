//! The words of one line. Each is taken as it is read, and any left over is an error.

use tamarack_codec::quoted;

use super::Parsed;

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
        self.known.push((name, false));
        self.rest.extract_if(.., |word| word.eq_ignore_ascii_case(name)).count() > 0
    }

    pub fn option(&mut self, key: &'static str) -> Parsed<Option<&'a str>> {
        self.known.push((key, true));
        let value_of = |word: &'a str| {
            let (name, value) = word.split_once('=')?;
            name.eq_ignore_ascii_case(key).then_some(value)
        };
        let mut values =
            self.rest.extract_if(.., |word| value_of(word).is_some()).filter_map(value_of);
        match values.next() {
            Some("") => Err(format!("{key}= needs a value, with no space before it")),
            Some(first) if values.any(|other| other != first) => {
                Err(format!("{key}= is given twice"))
            }
            first => Ok(first),
        }
    }

    /// An option's text; empty, as the API has it, if it is not given.
    pub fn text(&mut self, key: &'static str) -> Parsed<String> {
        Ok(self.option(key)?.unwrap_or_default().into())
    }

    pub fn value<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&str) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.option(key)?.map(read).transpose().map_err(|problem| format!("{key}: {problem}"))
    }

    /// The wire number of the choice that an option names, or zero if it is not given.
    pub fn choice<T: Copy + Into<i32>>(
        &mut self,
        key: &'static str,
        choices: &[(&str, T)],
    ) -> Parsed<i32> {
        Ok(self.value(key, |text| one_of(text, choices))?.unwrap_or(0))
    }

    pub fn finish(self) -> Parsed<()> {
        let Some(word) = self.rest.first() else { return Ok(()) };
        let name = word.split('=').next().unwrap_or_default();
        Err(match self.known.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)) {
            Some((key, true)) => {
                format!("{key} needs a value, written as {key}=VALUE with no spaces")
            }
            Some((flag, false)) => format!("{flag} takes no value; write it alone or leave it out"),
            None => {
                let hint = suggestion(name, self.known.iter().map(|(known, _)| *known));
                format!("{} is not an option of this command{hint}", quoted(word))
            }
        })
    }
}

pub(super) fn one_of<T: Copy + Into<i32>>(text: &str, choices: &[(&str, T)]) -> Parsed<i32> {
    let chosen = choices.iter().find(|(name, _)| text.eq_ignore_ascii_case(name));
    chosen.map(|&(_, value)| value.into()).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        format!("{} is not one of {}", quoted(text), names.join(", "))
    })
}

/// Reads a whole number. One that is negative or huge becomes the largest, which the exchange
/// rejects; zero would not always be.
pub(super) fn quantity(text: &str) -> Parsed<u64> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(format!("{} is not a whole number such as 1500", quoted(text)));
    }
    Ok(text.parse().unwrap_or(u64::MAX))
}

pub(super) fn count(text: &str) -> Parsed<u32> {
    Ok(quantity(text)?.try_into().unwrap_or(u32::MAX))
}

/// Reads values with commas between them.
pub(super) fn list<T>(text: &str, read: impl FnMut(&str) -> Parsed<T>) -> Parsed<Vec<T>> {
    text.split(',').map(read).collect()
}

/// The end of a message that offers the nearest of `known`, or all of them if none is near.
pub(super) fn suggestion<'k>(word: &str, known: impl Iterator<Item = &'k str>) -> String {
    let (word, known) = (word.to_ascii_lowercase(), Vec::from_iter(known));
    let nearest = known.iter().map(|name| (strsim::osa_distance(&word, name), name)).min();
    match nearest {
        Some((distance, name)) if distance <= name.len().div_ceil(3) => {
            format!("; did you mean {name}?")
        }
        Some(_) => format!("; the choices are {}", known.join(", ")),
        None => String::new(),
    }
}
