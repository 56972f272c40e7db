//! The scenario's clock, which is followed while parsing so that a bad move is found in advance.

use tamarack_calendar::{
    Calendar, date_of, format_timestamp, parse_date, parse_time, resolve, scenario_start,
};
use tamarack_codec::quoted;
use tamarack_engine::{Nanos, Timestamp};

use super::words::Words;
use super::{Action, Parsed};

const DAYS_MAX: i64 = 3_660;
const DAY: Nanos = Nanos::seconds(24 * 60 * 60);
const SEVEN_O_CLOCK: Nanos = Nanos::seconds(7 * 60 * 60);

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

pub(super) struct Clock {
    now: Timestamp,
    pub calendar: Calendar,
}

impl Default for Clock {
    fn default() -> Self {
        Self { now: scenario_start(), calendar: Calendar::default() }
    }
}

impl Clock {
    pub fn at(&mut self, words: &mut Words) -> Parsed<Action> {
        let first = words.argument("time")?;
        let to = match parse_date(first) {
            Some(_) => self.instant(&format!("{first}T{}", words.argument("time")?))?,
            None => self.instant(first)?,
        };
        self.move_to(to)
    }

    pub fn wait(&mut self, words: &mut Words) -> Parsed<Action> {
        let length = words.argument("length of time")?;
        if length.starts_with('-') {
            return Err(format!("the clock cannot move back, as {} would have it", quoted(length)));
        }
        self.move_to(self.now + duration(length)?)
    }

    pub fn next_day(&mut self) -> Parsed<Action> {
        let next = match self.calendar.first_day(self.now) {
            Some(today) if today.pre_open <= self.now => self.calendar.day_after(today.date),
            not_begun => not_begun,
        };
        let morning = next.and_then(|day| resolve(day.date, SEVEN_O_CLOCK));
        self.move_to(morning.unwrap_or(Timestamp(i64::MAX)))
    }

    /// Reads `15:00` on the present date, or `2026-01-02T15:00`.
    pub fn instant(&self, text: &str) -> Parsed<Timestamp> {
        let (date, time) = match text.split_once(['T', 't']) {
            Some((date, time)) => (parse_date(date), time),
            None => (Some(date_of(self.now)), text),
        };
        date.zip(parse_time(time)).and_then(|(date, time)| resolve(date, time)).ok_or_else(|| {
            format!(
                "{} is not a time such as 09:30, 15:59:59.995 or 2026-01-06T09:30",
                quoted(text)
            )
        })
    }

    fn move_to(&mut self, to: Timestamp) -> Parsed<Action> {
        if to < self.now {
            let (from, to) = (format_timestamp(self.now), format_timestamp(to));
            return Err(format!("the clock cannot move back from {from} to {to}"));
        }
        if to > scenario_start() + Nanos(DAYS_MAX * DAY.0) {
            return Err(format!("the clock cannot go more than {DAYS_MAX} days past its start"));
        }
        self.now = to;
        Ok(Action::MoveClock(to))
    }
}

/// Reads `5ms`, `1.5s` or `1h30m`, saturating if it is huge.
pub(super) fn duration(text: &str) -> Parsed<Nanos> {
    let is_numeric = |character: char| character.is_ascii_digit() || character == '.';
    let mut total: i64 = 0;
    let mut rest = if text == "0" { "" } else { text };
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c| !is_numeric(c)).unwrap_or(rest.len()));
        let (unit, after) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        let term = nanoseconds(number, unit).ok_or_else(|| {
            format!(
                "{} is not a length of time such as 5ms or 1.5s, in whole nanoseconds",
                quoted(text)
            )
        })?;
        total = total.saturating_add(term);
        rest = after;
    }
    Ok(Nanos(total))
}

fn nanoseconds(number: &str, unit: &str) -> Option<i64> {
    let (_, unit) = UNITS.iter().find(|(name, _)| unit.eq_ignore_ascii_case(name))?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let scaled = format!("{whole}{fraction}").parse::<i128>().ok()?.checked_mul(unit.0.into())?;
    let scale = 10_i128.checked_pow(fraction.len().try_into().ok()?)?;
    (scaled % scale == 0).then(|| (scaled / scale).try_into().unwrap_or(i64::MAX))
}
