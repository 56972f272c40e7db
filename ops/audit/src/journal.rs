//! A journal as an auditor reads it: by trading day, and without changing anything.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tamarack_calendar::{format_date, parse_date, parse_time, resolve};
use tamarack_codec::{decode, quoted};
use tamarack_engine::{Date, Timestamp, TradingDay};
use tamarack_machine::Sealed;
use tamarack_proto::v1::{Event, event::Kind};
use tamarack_store::journal::{self, JournalReader, RecordInput, checkpoints};

use crate::error::{AuditError, Result, bad_question};
use crate::folders::{archive_date, folder_of, last_entry};
use crate::records;

/// How far a piece of work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// So far.
    pub done: u64,
    /// In all, in the same unit.
    pub total: u64,
}

/// The journal of a node's folder, a backup or an archive, as far as it went when it was opened.
pub struct Journal {
    pub(crate) root: PathBuf,
    pub(crate) folder: PathBuf,
    pub(crate) first_entry: u64,
    pub(crate) last_entry: u64,
    days: Vec<Day>,
    pub(crate) progress: Box<dyn Fn(Progress) + Send + Sync>,
}

/// A trading day in a journal.
#[derive(Clone, Copy, Debug)]
pub struct Day {
    pub(crate) schedule: TradingDay,
    /// The entry that logs it. It starts there or later.
    pub(crate) first_entry: u64,
    /// The journal was pruned to begin part-way through it.
    pub(crate) is_joined_late: bool,
}

impl Day {
    /// Its date, as in `2026-01-05`.
    pub fn date(&self) -> String {
        format_date(self.schedule.date)
    }

    /// Whether the journal lacks its start.
    pub fn is_joined_late(&self) -> bool {
        self.is_joined_late
    }

    /// The instant at which Toronto's clocks show `time`, such as `15:59:59.995`, on its date. The
    /// date may be written first, as every answer has it.
    pub(crate) fn instant(&self, time: &str) -> Result<Timestamp> {
        let of_day = match split_date(time) {
            Some((date, _)) if parse_date(date) != Some(self.schedule.date) => {
                return Err(bad_question(format!("{} is not on {}", quoted(time), self.date())));
            }
            dated => dated.map_or(time, |(_, of_day)| of_day),
        };
        parse_time(of_day).and_then(|it| resolve(self.schedule.date, it)).ok_or_else(|| {
            bad_question(format!("{} is not a time such as 09:30 or 15:59:59.995", quoted(time)))
        })
    }

    pub(crate) fn not_listed(&self, symbol: &str) -> AuditError {
        bad_question(format!("{} was not listed on {}", quoted(symbol), self.date()))
    }

    pub(crate) fn require_start(&self) -> Result<()> {
        let lacking = || bad_question(format!("the journal lacks the start of {}", self.date()));
        if self.is_joined_late { Err(lacking()) } else { Ok(()) }
    }

    pub(crate) fn starts_with(&self, event: &Event) -> bool {
        matches!(&event.kind, Some(Kind::DayStarted(day)) if day.date == self.date())
    }

    pub(crate) fn ends_with(&self, event: &Event) -> bool {
        matches!(&event.kind, Some(Kind::DayEnded(day)) if day.date == self.date())
    }
}

/// The date and the time of day in `2026-01-05 13:00` or `2026-01-05T13:00`.
pub fn split_date(time: &str) -> Option<(&str, &str)> {
    time.split_once([' ', 'T']).filter(|(date, _)| parse_date(date).is_some())
}

impl Journal {
    /// Opens the journal under `root`, whose node may be running.
    pub fn open(root: &Path) -> Result<Self> {
        let folder = folder_of(root)?;
        let (first_entry, last_entry) = (journal::first_entry(&folder)?, last_entry(&folder)?);
        let (root, days) = (root.to_owned(), find_days(&folder, first_entry)?);
        Ok(Self { root, folder, first_entry, last_entry, days, progress: Box::new(|_| ()) })
    }

    /// Reports the progress of all later work to `progress`.
    pub fn with_progress(self, progress: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// The day of this date. Without one it is the latest, or an archive's own.
    pub fn day(&self, date: Option<&str>) -> Result<Day> {
        let (Some(first), Some(last)) = (self.days.first(), self.days.last()) else {
            return Err(bad_question("the journal holds no trading day"));
        };
        let Some(date) = date.map(str::to_owned).or_else(|| archive_date(&self.root)) else {
            return Ok(*last);
        };
        let wanted = parse_date(&date).ok_or_else(|| {
            bad_question(format!("{} is not a date such as 2026-01-05", quoted(&date)))
        })?;
        self.days.iter().find(|day| day.schedule.date == wanted).copied().ok_or_else(|| {
            let (first, last) = (first.date(), last.date());
            bad_question(if first == last {
                format!("the journal's only day is {first}, not {date}")
            } else {
                format!("{date} is not among the journal's days, {first} to {last}")
            })
        })
    }

    /// No event of `day` comes after this entry.
    pub(crate) fn last_entry_of(&self, day: &Day) -> u64 {
        // A manual clock can log a day an entry before it gets there, so the next is no bound.
        let mut later = self.days.iter().filter(|other| other.first_entry > day.first_entry);
        later.nth(1).map_or(self.last_entry, |other| other.first_entry)
    }

    pub(crate) fn reached(&self, entry: u64) {
        let since_start = |entry: u64| entry.saturating_sub(self.first_entry);
        (self.progress)(Progress { done: since_start(entry), total: since_start(self.last_entry) });
    }

    /// The next record of `reader`, unless it was written after the journal was opened.
    pub(crate) fn read(&self, reader: &mut JournalReader) -> Result<Option<Sealed>> {
        self.read_through(reader, self.last_entry)
    }

    /// The same, unless it is beyond entry `last`.
    pub(crate) fn read_through(
        &self,
        reader: &mut JournalReader,
        last: u64,
    ) -> Result<Option<Sealed>> {
        let reached = reader.chain().entries;
        self.reached(reached);
        Ok(if reached < last.min(self.last_entry) { reader.read()? } else { None })
    }

    /// Gives `visit` each recorded event of `day` and the night after it, with its entry's number,
    /// and says whether the day ended. Records are checked against the chain, but not replayed.
    pub(crate) fn events_of(
        &self,
        day: &Day,
        mut visit: impl FnMut(u64, &Event) -> Result<()>,
    ) -> Result<bool> {
        let mut reader = JournalReader::open(&self.folder, day.first_entry)?;
        let (mut has_started, mut has_ended) = (day.is_joined_late, false);
        // An entry is never split between days, so it may hold events of the one before or after.
        while let Some(stored) = self.read(&mut reader)? {
            for event in records::events(&stored)? {
                // What happens in the night, such as a rejection, belongs to the day before it.
                if has_ended && matches!(event.kind, Some(Kind::DayStarted(_))) {
                    return Ok(true);
                }
                has_started = has_started || day.starts_with(&event);
                has_ended = has_ended || day.ends_with(&event);
                if has_started {
                    visit(stored.after.entries, &event)?;
                }
            }
        }
        Ok(has_ended)
    }
}

/// An entry that logs a day begins a segment, so only those entries are read.
fn find_days(folder: &Path, first_entry: u64) -> Result<Vec<Day>> {
    let mut days = BTreeMap::<Date, Day>::new();
    // The days that were logged before a pruned journal starts are in its base.
    let base = checkpoints::base(folder)?.map(|it| checkpoints::restore(folder, it)).transpose()?;
    if let Some(known) = base.as_ref().and_then(|it| Some(it.market()?.engine().days())) {
        for (index, &schedule) in known.days.iter().enumerate() {
            let is_joined_late = index == 0 && known.stage != Default::default();
            days.insert(schedule.date, Day { schedule, first_entry, is_joined_late });
        }
    }
    for first_entry in journal::segments(folder)?.into_iter().filter(|&it| it >= first_entry) {
        let Some(stored) = JournalReader::open(folder, first_entry)?.read()? else { continue };
        let input = RecordInput::of(&stored.record);
        for schedule in input.days().filter_map(|day| decode::trading_day(&day).ok()) {
            // A day may be logged twice. Only a scenario's start makes the second time count.
            let day = Day { schedule, first_entry, is_joined_late: false };
            let starts = || records::day_events(&stored).any(|it| day.starts_with(&it));
            if !days.contains_key(&schedule.date) || starts() {
                days.insert(schedule.date, day);
            }
        }
    }
    Ok(days.into_values().collect())
}
