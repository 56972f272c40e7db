//! Gives each entry the facts that only a leader may decide: the time, the days that begin by
//! then, and their seeds.

use std::io;
use std::time::Duration;

use tamarack_calendar::Calendar;
use tamarack_codec::encode;
use tamarack_engine::{Date, Nanos, Seed, Timestamp, TradingDay};
use tamarack_machine::CLOCK_STEP_MAX;
use tamarack_proto::stored::v1::{Entry, Founding, Item, MarketSettings, item};
use tamarack_proto::v1::{self, ClockMode};

use crate::replica::Schedule;
use crate::{MarketConfig, host};

/// The wall clock can be set while we sleep, so no sleep is trusted for longer.
const SLEEP_MAX: Duration = Duration::from_secs(1);
/// Forty years of days in one entry. Any beyond that follow in the next.
const DAYS_MAX: usize = 10_000;

/// An entry of one item that has no caller.
pub(super) fn entry_of(kind: item::Kind) -> Entry {
    Entry { items: vec![Item { kind: Some(kind), ..Default::default() }], ..Default::default() }
}

/// The entry that creates the market.
pub(super) fn founding(
    market: &MarketConfig,
    behaviour_version: u32,
    now: Timestamp,
) -> io::Result<Entry> {
    let calendar = Calendar::from_wire(&market.calendar).map_err(io::Error::other)?;
    let (clock, shift, time) = match market.clock {
        ClockMode::Unspecified | ClockMode::Wall => (ClockMode::Wall, Nanos::ZERO, now),
        ClockMode::Manual => (ClockMode::Manual, Nanos::ZERO, tamarack_calendar::scenario_start()),
        ClockMode::Shifted => {
            let shift = tamarack_calendar::shift_to_open(&calendar, now);
            (ClockMode::Shifted, shift, now + shift)
        }
    };
    let founding = Founding {
        behaviour_version,
        clock: clock.into(),
        clock_shift_ns: shift.0,
        time_ns: time.0,
        rules: Some(market.rules.clone()),
        calendar: Some(market.calendar.clone()),
        listings: market.listings.clone(),
    };
    Ok(Entry { time_ns: time.0, ..entry_of(item::Kind::Founding(founding)) })
}

/// One leader's stamps.
#[derive(Default)]
pub(super) struct Stamper {
    /// The latest time that it has put in the log, which may not be applied yet.
    stamped: Timestamp,
    /// The last scheduled date and the calendar, and when by those the next day begins.
    next_day: Option<(Date, Option<v1::Calendar>, Option<Timestamp>)>,
}

impl Stamper {
    /// An entry with no items yet, whose items will move a manual clock to `clock_moves`.
    pub fn stamp(
        &mut self,
        schedule: &Schedule,
        wall_clock: Timestamp,
        clock_moves: impl Iterator<Item = Timestamp>,
    ) -> io::Result<Entry> {
        let applied = Timestamp(schedule.settings.time_ns);
        let clock = market_time(&schedule.settings, wall_clock);
        // Time never goes back, though this clock may be behind the last leader's.
        self.stamped = self.stamped.max(applied).max(clock.unwrap_or_default());
        // A manual clock moves by the commands themselves, each of which may yet be refused.
        let time = clock.map_or(applied, |_| self.stamped);
        for to in clock_moves.filter(|_| clock.is_none()) {
            // The machine refuses a longer step, so it needs no days.
            if to <= self.stamped + CLOCK_STEP_MAX {
                self.stamped = self.stamped.max(to);
            }
        }

        let mut entry = Entry { time_ns: time.0, ..Default::default() };
        if self.next_day_begins(schedule).is_some_and(|begins| begins <= self.stamped) {
            let calendar = calendar_of(&schedule.settings);
            let mut through = schedule.scheduled_through;
            while entry.days.len() < DAYS_MAX
                && let Some(mut day) = next_day(calendar.as_ref(), through, time)
                && day.pre_open <= self.stamped
            {
                day.seed = match schedule.settings.scenario_seed {
                    Some(number) => Seed::for_scenario(number, day.date),
                    None => Seed(host::random()?),
                };
                through = Some(day.date);
                entry.days.push(encode::trading_day(&day));
            }
        }
        Ok(entry)
    }

    /// How long an idle leader may sleep before it looks again, which is zero if a timer is due.
    /// None if only a command can move the clock.
    pub fn next_tick(&mut self, schedule: &Schedule) -> Option<Duration> {
        let due =
            [schedule.next_timer, self.next_day_begins(schedule)].into_iter().flatten().min()?;
        let applied = Timestamp(schedule.settings.time_ns);
        let Some(now) = market_time(&schedule.settings, host::wall_clock()) else {
            return (due <= applied).then_some(Duration::ZERO);
        };
        let wait = Duration::from_nanos(due.0.saturating_sub(now.max(applied).0).max(0) as u64);
        Some(wait.min(SLEEP_MAX))
    }

    fn next_day_begins(&mut self, schedule: &Schedule) -> Option<Timestamp> {
        let Schedule { settings, scheduled_through, .. } = schedule;
        if let Some((after, calendar, begins)) = &self.next_day
            && (Some(*after), calendar) == (*scheduled_through, &settings.calendar)
        {
            return *begins;
        }
        let now = Timestamp(settings.time_ns);
        let day = next_day(calendar_of(settings).as_ref(), *scheduled_through, now);
        let begins = day.map(|day| day.pre_open);
        self.next_day = scheduled_through.map(|after| (after, settings.calendar.clone(), begins));
        begins
    }
}

fn next_day(
    calendar: Option<&Calendar>,
    through: Option<Date>,
    now: Timestamp,
) -> Option<TradingDay> {
    through.map_or_else(|| calendar?.first_day(now), |date| calendar?.day_after(date))
}

/// A logged calendar was checked before it was logged.
fn calendar_of(settings: &MarketSettings) -> Option<Calendar> {
    Calendar::from_wire(settings.calendar.as_ref().unwrap_or(&v1::Calendar::default())).ok()
}

/// The market's time by this machine's clock; none if the market's clock is manual.
fn market_time(settings: &MarketSettings, wall_clock: Timestamp) -> Option<Timestamp> {
    (settings.clock() != ClockMode::Manual).then(|| wall_clock + Nanos(settings.clock_shift_ns))
}
