//! The values that options and arguments take: numbers, lengths of time and lists.

use tamarack_codec::quoted;
use tamarack_engine::Nanos;
use tamarack_proto::v1::Band;

/// A value, or why it cannot be understood.
pub(crate) type Parsed<T> = Result<T, String>;

pub(crate) const DAY: Nanos = Nanos::seconds(24 * 60 * 60);

const UNITS: [(&str, Nanos); 9] = [
    ("ns", Nanos(1)),
    ("us", Nanos(1_000)),
    ("µs", Nanos(1_000)),
    ("ms", Nanos::millis(1)),
    ("s", Nanos::seconds(1)),
    ("m", Nanos::seconds(60)),
    ("min", Nanos::seconds(60)),
    ("h", Nanos::seconds(60 * 60)),
    ("d", DAY),
];

/// Reads a whole number. One that is negative or huge becomes the largest, which the exchange
/// rejects; zero would not always be.
pub(crate) fn quantity(text: &str) -> Parsed<u64> {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(format!("{} is not a whole number such as 1500", quoted(text)));
    }
    Ok(text.parse().unwrap_or(u64::MAX))
}

pub(crate) fn count(text: &str) -> Parsed<u32> {
    Ok(quantity(text)?.try_into().unwrap_or(u32::MAX))
}

/// Reads values with commas between them.
pub(crate) fn list<T>(text: &str, read: impl FnMut(&str) -> Parsed<T>) -> Parsed<Vec<T>> {
    text.split(',').map(read).collect()
}

pub(crate) fn band(text: &str) -> Parsed<Band> {
    let not_a_row = || format!("{} is not a row such as 0.50:0.01", quoted(text));
    let (from_price, value) = text.split_once(':').ok_or_else(not_a_row)?;
    Ok(Band { from_price: from_price.into(), value: value.into() })
}

/// Reads `5ms`, `1.5s` or `1h30m`, saturating if it is huge.
pub(crate) fn duration(text: &str) -> Parsed<Nanos> {
    let is_numeric = |character: char| character.is_ascii_digit() || character == '.';
    let mut total: i64 = 0;
    let mut rest = if text == "0" { "" } else { text };
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c| !is_numeric(c)).unwrap_or(rest.len()));
        let (unit, after) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        let problem = "is not a length of time such as 5ms or 1.5s, in whole nanoseconds";
        let term =
            nanoseconds(number, unit).ok_or_else(|| format!("{} {problem}", quoted(text)))?;
        total = total.saturating_add(term);
        rest = after;
    }
    Ok(Nanos(total))
}

fn nanoseconds(number: &str, unit: &str) -> Option<i64> {
    let (_, unit) = UNITS.iter().find(|(name, _)| unit.eq_ignore_ascii_case(name))?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    // Scaled in whole numbers, so that `0.1s` is exact and `0.5ns` is refused.
    let scaled = format!("{whole}{fraction}").parse::<i128>().ok()?.checked_mul(unit.0.into())?;
    let scale = 10_i128.checked_pow(fraction.len().try_into().ok()?)?;
    (scaled % scale == 0).then(|| (scaled / scale).try_into().unwrap_or(i64::MAX))
}
