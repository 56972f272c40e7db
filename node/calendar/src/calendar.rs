//! Trading days: which dates are, and the instants of each one's schedule.

use std::collections::{BTreeMap, BTreeSet};
use std::iter;

use jiff::civil::Weekday;
use tamarack_engine::{Date, Nanos, Seed, Timestamp, TradingDay};
use tamarack_proto::v1;

use crate::toronto::{date_of, parse_date, parse_time, resolve, to_civil};

/// The most days that one call of [`Calendar::days_due`] gives.
pub const DAYS_DUE_MAX: usize = 400;

const LIST_LENGTH_MAX: usize = 1_000;
const QUOTED_CHARS_MAX: usize = 32;

const PRE_OPEN: Nanos = minutes(7 * 60);
const OPEN: Nanos = minutes(9 * 60 + 30);
const CLOSE: Nanos = minutes(16 * 60);
const IMBALANCE_BEFORE_CLOSE: Nanos = minutes(20);
const EARLIEST_CLOSE: Nanos = Nanos(OPEN.0 + IMBALANCE_BEFORE_CLOSE.0);

const fn minutes(count: i64) -> Nanos {
    Nanos::seconds(count * 60)
}

/// Why a calendar cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CalendarError {
    /// The named list is over its limit.
    #[error("a calendar has at most {LIST_LENGTH_MAX} {0}")]
    TooMany(&'static str),
    /// This text is not a date.
    #[error("{0:?} is not a date; write it as 2026-12-24")]
    BadDate(String),
    /// This text is not a time.
    #[error("{0:?} is not a time; write it as 13:00")]
    BadTime(String),
    /// A close at this time is late, or would put the imbalance before the open.
    #[error("an early close must be from 09:50 to 16:00, not {0}")]
    CloseOutOfRange(String),
    /// This date has early closes that disagree.
    #[error("{0} has two different early closes")]
    TwoCloses(String),
}

/// Which days trade. The default has every weekday, in full.
///
/// The days that it gives have the default seed, for the caller to replace.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Calendar {
    holidays: BTreeSet<Date>,
    early_closes: BTreeMap<Date, Nanos>,
    always_open: bool,
}

impl Calendar {
    /// Checks a calendar. One that is always open takes no notice of holidays and early closes.
    pub fn from_wire(wire: &v1::Calendar) -> Result<Self, CalendarError> {
        if wire.holidays.len() > LIST_LENGTH_MAX {
            return Err(CalendarError::TooMany("holidays"));
        }
        if wire.early_closes.len() > LIST_LENGTH_MAX {
            return Err(CalendarError::TooMany("early closes"));
        }
        let excerpt = |text: &str| text.chars().take(QUOTED_CHARS_MAX).collect();
        let date =
            |text: &str| parse_date(text).ok_or_else(|| CalendarError::BadDate(excerpt(text)));
        let holidays = wire.holidays.iter().map(|text| date(text)).collect::<Result<_, _>>()?;
        let mut early_closes = BTreeMap::new();
        for early in &wire.early_closes {
            let time = parse_time(&early.time)
                .ok_or_else(|| CalendarError::BadTime(excerpt(&early.time)))?;
            if !(EARLIEST_CLOSE..=CLOSE).contains(&time) {
                return Err(CalendarError::CloseOutOfRange(early.time.clone()));
            }
            // A date may be listed twice if both say the same.
            if early_closes.insert(date(&early.date)?, time).is_some_and(|other| other != time) {
                return Err(CalendarError::TwoCloses(early.date.clone()));
            }
        }
        Ok(Self { holidays, early_closes, always_open: wire.always_open })
    }

    /// The first trading day after `date`; `None` beyond the range of a [`Timestamp`].
    pub fn day_after(&self, date: Date) -> Option<TradingDay> {
        self.schedule(self.date_after(date)?)
    }

    /// The first trading day whose end is after `time`.
    pub fn first_day(&self, time: Timestamp) -> Option<TradingDay> {
        self.days_from(date_of(time)).find(|day| day.end > time)
    }

    /// The unscheduled days that begin by `until`, at most [`DAYS_DUE_MAX`]. If none was ever
    /// scheduled, they start with the day that `now` falls in or before.
    pub fn days_due(
        &self,
        scheduled_through: Option<Date>,
        now: Timestamp,
        until: Timestamp,
    ) -> Vec<TradingDay> {
        let first = match scheduled_through {
            // Nearly every call ends here, without resolving a day.
            Some(date) if date >= date_of(until) => None,
            Some(date) => self.day_after(date),
            None => self.first_day(now),
        };
        let days = iter::successors(first, |day| self.schedule(day.next_date));
        days.take_while(|day| day.pre_open <= until).take(DAYS_DUE_MAX).collect()
    }

    fn days_from(&self, date: Date) -> impl Iterator<Item = TradingDay> {
        // Starting from the day before takes in `date` itself, if it trades.
        let first = self.day_after(Date(date.0.saturating_sub(1)));
        iter::successors(first, |day| self.schedule(day.next_date))
    }

    fn date_after(&self, mut date: Date) -> Option<Date> {
        loop {
            date = Date(date.0.checked_add(1)?);
            let weekend = matches!(to_civil(date)?.weekday(), Weekday::Saturday | Weekday::Sunday);
            if self.always_open || !(weekend || self.holidays.contains(&date)) {
                return Some(date);
            }
        }
    }

    fn schedule(&self, date: Date) -> Option<TradingDay> {
        let next_date = self.date_after(date)?;
        let (pre_open, open, close) = if self.always_open {
            // A day must end before the next begins, so it closes a nanosecond short of midnight.
            let midnight = resolve(date, Nanos::ZERO)?;
            (midnight, midnight, resolve(next_date, Nanos::ZERO)? - Nanos(1))
        } else {
            let close = self.early_closes.get(&date).copied().unwrap_or(CLOSE);
            (resolve(date, PRE_OPEN)?, resolve(date, OPEN)?, resolve(date, close)?)
        };
        // A market that is always open has no time for the stages around its close.
        let gap = |usual| if self.always_open { Nanos::ZERO } else { usual };
        Some(TradingDay {
            date,
            next_date,
            pre_open,
            open,
            imbalance: close - gap(IMBALANCE_BEFORE_CLOSE),
            close,
            extension_end: close + gap(minutes(10)),
            special_session: close + gap(minutes(15)),
            end: close + gap(minutes(60)),
            seed: Seed::default(),
        })
    }
}

/// When a scenario and a manual clock start: 07:00 on Monday 2026-01-05.
pub const fn scenario_start() -> Timestamp {
    Timestamp(1_767_614_400_000_000_000)
}

/// What to add to `now` to make it five minutes after the open of a full trading day: today if
/// today is one, and otherwise the next.
pub fn shift_to_open(calendar: &Calendar, now: Timestamp) -> Nanos {
    let is_full = |day: &TradingDay| !calendar.early_closes.contains_key(&day.date);
    let day = calendar.days_from(date_of(now)).find(is_full);
    day.map_or(Nanos::ZERO, |day| Nanos((day.open + minutes(5)).0.saturating_sub(now.0)))
}
