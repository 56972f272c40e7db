//! Runs a journal again from the nearest checkpoint: whole entries quickly, or a step at a time.
//! Whatever it gives must be what the journal recorded.

mod steps;

use memchr::memmem::Finder;
use tamarack_engine::{Engine, Observer, Symbol, Timestamp};
use tamarack_machine::{Machine, Market, Part, Reply, Sealed};
use tamarack_proto::stored::v1::{Entry, Record};
use tamarack_proto::v1::{ClockMode, Event};
use tamarack_store::journal::{self, JournalReader, Mismatch, RecordInput, checkpoints};

use self::steps::OpenEntry;
use crate::error::{AuditError, Result, bad_question, wrong_at};
use crate::journal::{Day, Journal};
use crate::{json, records};

pub(crate) struct Replay<'a> {
    journal: &'a Journal,
    machine: Machine,
    reader: JournalReader,
    /// The entry that is being stepped through.
    open: Option<OpenEntry>,
}

/// One command, or the timers of one instant.
#[derive(Default)]
pub(crate) struct Step {
    /// The entry that it is part of.
    pub entry: u64,
    /// An entry that holds just this step.
    pub input: Entry,
    pub part: Part,
    pub replies: Vec<Reply>,
    pub events: Vec<Event>,
}

impl<'a> Replay<'a> {
    /// Stands after entry `entries`.
    pub fn after(journal: &'a Journal, entries: u64) -> Result<Self> {
        let machine = journal::state_at(&journal.folder, entries)?;
        let reader = JournalReader::open(&journal.folder, entries + 1)?;
        Ok(Self { journal, machine, reader, open: None })
    }

    /// Stands just after the step in which `day` starts, which it returns too. If the journal
    /// lacks that, it stands at the journal's start.
    pub fn at_start_of(journal: &'a Journal, day: &Day) -> Result<(Self, Step)> {
        let (mut replay, mut step) = (Self::after(journal, day.first_entry - 1)?, Step::default());
        let ended = || bad_question(format!("the journal ends before {} starts", day.date()));
        while !day.is_joined_late && !step.events.iter().any(|event| day.starts_with(event)) {
            step = replay.step()?.ok_or_else(ended)?;
        }
        Ok((replay, step))
    }

    /// Stands after all that happened up to and including `time`, and says whether the journal
    /// reaches that far.
    pub fn at_time(journal: &'a Journal, time: Timestamp) -> Result<(Self, bool)> {
        let time_of = |after| {
            let header = records::state_header(&checkpoints::read(&journal.folder, after).ok()?)?;
            Some(Timestamp(header.settings.unwrap_or_default().time_ns))
        };
        let mut kept = checkpoints::list(&journal.folder)?;
        kept.retain(|after| (journal.first_entry..=journal.last_entry).contains(after));
        // One that cannot be read counts as too late, so that an earlier one is used.
        let early = kept.partition_point(|&after| time_of(after).is_some_and(|it| it <= time));
        // A damaged checkpoint can mislead the search, so its answer is tested.
        let start = kept[..early].last().copied().filter(|&it| time_of(it) <= Some(time));
        let mut replay = Self::after(journal, start.unwrap_or(journal.first_entry - 1))?;
        if replay.now() > time {
            return Err(bad_question("the journal starts after that time"));
        }
        while let Some(stored) = journal.read(&mut replay.reader)? {
            // Only an entry that may take the market past the time needs taking apart.
            if !replay.may_pass(&stored, time)? {
                replay_checked(&mut replay.machine, &stored)?;
                continue;
            }
            replay.open = Some(OpenEntry::new(stored)?);
            while let Some(open) = &replay.open {
                if open.next_time(&replay.machine) > time {
                    return Ok((replay, true));
                }
                replay.step()?;
            }
        }
        let reaches = replay.now() >= time;
        Ok((replay, reaches))
    }

    /// False only if the market's time is at most `time` after this entry.
    fn may_pass(&self, stored: &Sealed, time: Timestamp) -> Result<bool> {
        let settings = self.machine.market().map(Market::settings);
        // A manual clock is moved by commands, and not by the entry's stamp.
        let is_manual = settings.is_some_and(|settings| settings.clock() == ClockMode::Manual);
        Ok(RecordInput::of(&stored.record).time_ns() > time.0
            || settings.is_some_and(|settings| settings.time_ns > time.0)
            || (is_manual && steps::clock_moves(&records::entry(stored)?).any(|to| to > time)))
    }

    pub fn engine(&self) -> Result<&Engine> {
        engine_of(&self.machine)
    }

    pub fn now(&self) -> Timestamp {
        steps::now(&self.machine)
    }

    /// The last entry that has been run in whole or in part.
    pub fn entry(&self) -> u64 {
        self.machine.chain().entries + u64::from(self.open.as_ref().is_some_and(|it| it.has_begun))
    }

    /// A machine in the same state, between entries.
    pub fn fork(&mut self) -> Result<Machine> {
        Machine::restore(&self.machine.freeze().encode()).map_err(wrong_at(self.entry()))
    }

    /// What `look` makes of the engine once its overdue timers have finished, as they have unless
    /// the book is large. If not, they finish in a copy.
    pub fn after_timers<T>(&mut self, look: impl FnOnce(&Engine) -> T) -> Result<T> {
        if !self.engine()?.is_overdue() {
            return Ok(look(self.engine()?));
        }
        let mut fork = self.fork()?;
        while engine_of(&fork)?.is_overdue() {
            // Each empty entry grants another share of work.
            fork.apply_part(&Entry::default(), Part::First).map_err(wrong_at(self.entry()))?;
        }
        Ok(look(engine_of(&fork)?))
    }

    /// Moves on through entry `number`, and returns the replies to its items.
    pub fn replies_in(&mut self, number: u64) -> Result<Vec<Reply>> {
        self.skip_to(number - 1)?;
        let gone = || AuditError::wrong(number, "it changed while it was being read");
        let stored = self.journal.read(&mut self.reader)?.ok_or_else(gone)?;
        let (input, mut replies) = (RecordInput::of(&stored.record), Vec::new());
        let keep = |_: &_, given| replies = given;
        self.machine.commit(input.log_index, &input.entry, keep).map_err(wrong_at(number))?;
        Ok(replies)
    }

    /// The sequence of the latest event.
    pub fn last_sequence(&self) -> u64 {
        self.machine.market().map_or(0, Market::event_sequence)
    }

    /// Moves on until it stands after entry `entries`, by way of a checkpoint if one is nearer.
    pub fn skip_to(&mut self, entries: u64) -> Result<()> {
        let ahead = self.machine.chain().entries + 1..=entries;
        let folder = &self.journal.folder;
        if !ahead.is_empty() && checkpoints::list(folder)?.iter().any(|it| ahead.contains(it)) {
            *self = Self::after(self.journal, entries)?;
        }
        while self.machine.chain().entries < entries && self.step_if(|_| false)?.is_some() {}
        Ok(())
    }

    /// Has the engine tell its reasons to `observer`, or to nobody.
    pub fn set_observer(&mut self, observer: Option<Box<dyn Observer>>) {
        if let Some(market) = self.machine.market_mut() {
            market.set_observer(observer);
        }
    }

    /// The next step, unless the journal has ended.
    pub fn step(&mut self) -> Result<Option<Step>> {
        self.step_if(|_| true)
    }

    /// The same, but an entry that is not `wanted` is run whole, as one step with nothing in it.
    pub fn step_if(&mut self, wanted: impl Fn(&Sealed) -> bool) -> Result<Option<Step>> {
        let mut open = match self.open.take() {
            Some(open) => open,
            None => match self.journal.read(&mut self.reader)? {
                None => return Ok(None),
                Some(stored) if wanted(&stored) => OpenEntry::new(stored)?,
                Some(stored) => {
                    replay_checked(&mut self.machine, &stored)?;
                    return Ok(Some(Step { entry: stored.after.entries, ..Default::default() }));
                }
            },
        };
        let step = open.step(&mut self.machine)?;
        if open.has_more(&self.machine) {
            self.open = Some(open);
        } else {
            open.close(&mut self.machine)?;
        }
        Ok(Some(step))
    }

    /// Whether it stands between two entries.
    pub fn is_between_entries(&self) -> bool {
        self.open.is_none()
    }
}

fn engine_of(machine: &Machine) -> Result<&Engine> {
    let engine = machine.market().map(Market::engine);
    engine.ok_or_else(|| bad_question("the market had not been founded by then"))
}

/// A test that passes every entry which names one of `symbols`, or starts or ends a day.
pub(crate) fn concerning(symbols: &[Symbol]) -> impl Fn(&Sealed) -> bool + use<> {
    let finders: Vec<_> = symbols.iter().map(|it| Finder::new(it.as_str()).into_owned()).collect();
    move |stored| {
        finders.iter().any(|finder| finder.find(&stored.record).is_some())
            || records::day_events(stored).next().is_some()
    }
}

/// Runs a stored entry, which must give the stored record.
pub(crate) fn replay_checked(machine: &mut Machine, stored: &Sealed) -> Result<()> {
    let wrong = |cause| AuditError::wrong(stored.after.entries, cause);
    let replayed = match journal::replay_record(machine, stored) {
        Ok(()) => return Ok(()),
        Err(Mismatch::Unusable(error)) => return Err(wrong(error.to_string())),
        Err(Mismatch::Gives(record)) => record,
    };
    // The bytes differ. Both records are decoded only to say how.
    let recorded: Record = records::decoded(stored, &stored.record)?;
    let replayed: Record = records::decoded(stored, &replayed)?;
    if recorded.number != replayed.number {
        return Err(wrong(format!("it is out of place, being numbered {}", recorded.number)));
    }
    let cause = difference(&recorded.events, &replayed.events);
    Err(wrong(cause.unwrap_or_else(|| "it holds bytes that no node writes".to_owned())))
}

fn difference(recorded: &[Event], replayed: &[Event]) -> Option<String> {
    let mut pairs =
        (0..recorded.len().max(replayed.len())).map(|at| [recorded.get(at), replayed.get(at)]);
    let show = |it: Option<&Event>| it.map_or("nothing".into(), |it| json::event(it).to_string());
    let [recorded, replayed] = pairs.find(|[one, other]| one != other)?.map(show);
    Some(format!(
        "its commands do not give its events\n  recorded: {recorded}\n  replayed: {replayed}"
    ))
}
