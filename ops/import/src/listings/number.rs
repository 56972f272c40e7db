//! Numbers as a spreadsheet shows them: `$1,234.50`, `1 234,5 $`, `3%` or `5E-03`.
//!
//! Most show which mark is the decimal one. `1,234` does not, so it follows the rest of its file.

use rust_decimal::Decimal;

const NOT_A_NUMBER: &str = "is not a number";
const AMBIGUOUS: &str = "could have thousands or decimals; write it without a thousands mark, \
                         and with other than three decimals";
const BOTH_MARKS: &str = "could have thousands or decimals, because the file has both decimal \
                          points and decimal commas; keep to one";
const LENGTH_MAX: usize = 64;
const MARKS: [char; 2] = ['.', ','];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Dollars,
    Percent,
    Count,
}

impl Unit {
    /// What may stand before or after the digits, longest first.
    fn signs(self) -> &'static [&'static str] {
        match self {
            Self::Dollars => &["cad$", "cad", "ca$", "c$", "$ ca", "$"],
            Self::Percent => &["%"],
            Self::Count => &["shares", "ticks"],
        }
    }
}

/// What a file shows about its decimal mark.
#[derive(Clone, Copy)]
pub(super) enum Notation {
    /// Its numbers, or its commas between cells, leave no doubt.
    Certain(char),
    /// Only its separator suggests one.
    Likely(char),
    /// It uses both.
    Mixed,
}

impl Notation {
    pub fn of<'a>(separator: u8, numbers: impl Iterator<Item = &'a str>) -> Self {
        let is_not_digit = |character: char| !character.is_ascii_digit();
        let mut shown = numbers.filter_map(|cell| decimal_mark(cell.trim_matches(is_not_digit)));
        match shown.next() {
            Some(first) if shown.all(|mark| mark == first) => Self::Certain(first),
            Some(_) => Self::Mixed,
            None if separator == b',' => Self::Certain('.'),
            None => Self::Likely(if separator == b';' { ',' } else { '.' }),
        }
    }

    /// Respells a cell as a plain decimal, or says what is wrong with it.
    pub fn read(self, cell: &str, unit: Unit) -> Result<String, &'static str> {
        if cell.len() > LENGTH_MAX {
            return Err(NOT_A_NUMBER);
        }
        let lower = cell.to_ascii_lowercase();
        let mut bare = lower.as_str();
        for sign in unit.signs() {
            bare = bare.strip_prefix(sign).or(bare.strip_suffix(sign)).unwrap_or(bare).trim();
        }
        // Accountants write a negative number in brackets.
        if bare.starts_with(['-', '(']) {
            return Err("is negative");
        }
        let bare = bare.strip_prefix('+').unwrap_or(bare);
        let (digits, exponent) = bare.split_once('e').map_or((bare, None), |(d, e)| (d, Some(e)));
        let mark = decimal_mark(bare).map_or_else(|| self.mark_for(digits, unit), Ok)?;
        let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
        if !(is_grouped(whole) && is_digits(fraction)) || whole.len() + fraction.len() == 0 {
            return Err(NOT_A_NUMBER);
        }
        let whole: String = whole.chars().filter(char::is_ascii_digit).collect();
        let plain = format!("0{whole}.{fraction}");
        let plain = plain.trim_end_matches('0').trim_end_matches('.');
        let value = match exponent {
            Some(exponent) => Decimal::from_scientific(&format!("{plain}e{exponent}")),
            None => Decimal::from_str_exact(plain),
        };
        value.map(|value| value.normalize().to_string()).map_err(|_| NOT_A_NUMBER)
    }

    fn mark_for(self, digits: &str, unit: Unit) -> Result<char, &'static str> {
        match self {
            _ if !digits.contains(MARKS) => Ok('.'),
            Self::Certain(mark) => Ok(mark),
            Self::Likely(mark) if digits.contains(mark) && unit != Unit::Count => Ok(mark),
            Self::Likely(_) => Err(AMBIGUOUS),
            Self::Mixed => Err(BOTH_MARKS),
        }
    }
}

/// The decimal mark that a number shows by itself, if it does.
fn decimal_mark(number: &str) -> Option<char> {
    let (before, after) = number.rsplit_once(MARKS)?;
    let last = char::from(number.as_bytes()[before.len()]);
    // A mark that comes twice can only be the one between thousands.
    if before.contains(last) {
        return MARKS.into_iter().find(|&mark| mark != last);
    }
    let could_group = after.len() == 3 && is_digits(after) && is_first_group(before);
    (!could_group).then_some(last)
}

/// Whether these are digits, alone or in threes with one mark between them.
fn is_grouped(whole: &str) -> bool {
    let Some(mark) = whole.chars().find(|character| !character.is_ascii_digit()) else {
        return true;
    };
    let mut groups = whole.split(mark);
    matches!(mark, ',' | '.' | ' ' | '\'')
        && groups.next().is_some_and(is_first_group)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

fn is_first_group(text: &str) -> bool {
    (1..=3).contains(&text.len()) && is_digits(text) && !text.starts_with('0')
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}
