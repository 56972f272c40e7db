//! The scenario's clock, which is followed while parsing so that a bad move is found in advance.

use tamarack_calendar::{
    Calendar, date_of, format_timestamp, parse_date, parse_time, resolve, scenario_start,
};
use tamarack_codec::quoted;
use tamarack_engine::{Nanos, Timestamp};

use super::Action;
use super::words::Words;
use crate::options::values::{DAY, Parsed, duration};

const DAYS_MAX: i64 = 3_660;
const SEVEN_O_CLOCK: Nanos = Nanos::seconds(7 * 60 * 60);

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
        // Before today's pre-open, the next day to begin is today.
        let next = match self.calendar.first_day(self.now) {
            Some(today) if today.pre_open <= self.now => self.calendar.day_after(today.date),
            not_begun => not_begun,
        };
        let morning = next.and_then(|day| resolve(day.date, SEVEN_O_CLOCK));
        // With no day left in the calendar, the move is refused as too far.
        self.move_to(morning.unwrap_or(Timestamp(i64::MAX)))
    }

    /// Reads `15:00` on the present date, or `2026-01-02T15:00`.
    pub fn instant(&self, text: &str) -> Parsed<Timestamp> {
        let (date, time) = match text.split_once(['T', 't']) {
            Some((date, time)) => (parse_date(date), time),
            None => (Some(date_of(self.now)), text),
        };
        let instant = date.zip(parse_time(time)).and_then(|(date, time)| resolve(date, time));
        let problem = "is not a time such as 09:30, 15:59:59.995 or 2026-01-06T09:30";
        instant.ok_or_else(|| format!("{} {problem}", quoted(text)))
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
