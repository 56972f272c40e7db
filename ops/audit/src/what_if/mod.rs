//! Runs a day's commands under other rules, and compares what comes of them.

mod comparison;

use std::fmt;

use serde::Serialize;
use tamarack_codec::{decode, encode};
use tamarack_engine::{Engine, Rules};
use tamarack_machine::{Applied, Machine, Market, Part, Reply};
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_proto::v1::{Event, operator_command};
use tamarack_store::journal::JournalReader;

use self::comparison::{Both, Comparison};
use crate::error::{Result, bad_question, wrong_at};
use crate::journal::{Day, Journal};
use crate::replay::Replay;
use crate::table::Table;
use crate::{records, words};

const CAVEAT: &str = "Participants' reactions are not modelled: the commands are the same, at the \
                      same times, whatever became of the earlier ones.";

/// How a day would have differed.
#[derive(Debug, Serialize)]
pub struct WhatIf {
    day: String,
    day_ended: bool,
    edition: String,
    changes: String,
    caveat: &'static str,
    trades: Both<u64>,
    /// Trades that have no match, at the same time, on the other side of the comparison.
    unmatched_trades: Both<u64>,
    /// The first of those.
    fills: Table,
    closes: Table,
    brokers: Table,
    rejections: Table,
}

impl Journal {
    /// Runs `day` from the book that it really began with, under its rules with `changes` written
    /// over them: options such as `edition=2017 delay-max=20ms`. It lists `fills_max` of the trades
    /// that differ.
    pub fn what_if(&self, day: &Day, changes: &str, fills_max: usize) -> Result<WhatIf> {
        day.require_start()?;
        let mut comparison = Comparison::default();
        let mut actual = Replay::after(self, day.first_entry - 1)?;
        let (mut other, mut edition) = (actual.fork()?, None);
        // Rules change only between days, so the change goes in just before the day's first step.
        while edition.is_none() || !actual.is_between_entries() {
            let Some(step) = actual.step()? else { break };
            if edition.is_none() && step.events.iter().any(|event| day.starts_with(event)) {
                let rules = actual.engine()?.rules();
                edition = Some(words::edition(rules));
                apply(&mut other, step.entry, &change_of(rules, changes)?, Part::Later)?;
            }
            let replies = || Ok(step.replies);
            let what_if = apply_as_leader(&mut other, step.entry, &step.input, step.part, replies)?;
            if edition.is_some() {
                // The first step may begin with the end of the day before.
                let [recorded, what_if] = [&step.events, &what_if].map(|events| {
                    &events[events.iter().position(|it| day.starts_with(it)).unwrap_or(0)..]
                });
                comparison.add(day, recorded, what_if, fills_max);
            }
        }
        let edition =
            edition.ok_or_else(|| bad_question("the journal ends before that day starts"))?;

        // From here on, what really happened is read from the records rather than run again.
        let mut reader = JournalReader::open(&self.folder, actual.entry() + 1)?;
        drop(actual);
        // Its replies are seldom needed, so it is replayed only from the first that are.
        let mut actual = None;
        while !comparison.has_ended
            && let Some(stored) = self.read(&mut reader)?
        {
            let (number, entry) = (stored.after.entries, records::entry(&stored)?);
            let replies = || match &mut actual {
                None => actual.insert(Replay::after(self, number - 1)?).replies_in(number),
                Some(actual) => actual.replies_in(number),
            };
            let mut what_if = apply_as_leader(&mut other, number, &entry, Part::Whole, replies)?;
            let recorded = records::events(&stored)?;
            // The other rules may need more entries for their expiries than the real day had.
            if recorded.iter().any(|event| day.ends_with(event)) {
                finish_work(&mut other, number, &mut what_if)?;
            }
            comparison.add(day, &recorded, &what_if, fills_max);
        }
        Ok(comparison.finish(day, edition, changes))
    }
}

/// The entry that writes `changes` over `rules`.
fn change_of(rules: &Rules, changes: &str) -> Result<Entry> {
    let advice = "a change is an option of a scenario's `rules` line, such as edition=2017";
    let rules = tamarack_scenario::parse_rules(encode::rules(rules), changes)
        .map_err(|cause| bad_question(format!("{cause}; {advice}")))?;
    // The machine would only reject bad rules, and the day would then run as it really did.
    let decoded = decode::rules(&rules).map_err(bad_question)?;
    Engine::new(decoded).map_err(|it| bad_question(it.advice()))?;
    let kind = Some(item::Kind::Command(operator_command::Kind::ChangeRules(rules).into()));
    Ok(Entry { items: vec![Item { kind, ..Default::default() }], ..Default::default() })
}

/// Applies an entry under the other rules. These may leave work owed for longer, and postpone an
/// item that was really answered and so is not logged again. It is then repeated, as a leader would.
fn apply_as_leader(
    machine: &mut Machine,
    number: u64,
    entry: &Entry,
    part: Part,
    real_replies: impl FnOnce() -> Result<Vec<Reply>>,
) -> Result<Vec<Event>> {
    let Applied { replies, mut events } = apply(machine, number, entry, part)?;
    if !replies.contains(&Reply::Postponed) {
        return Ok(events);
    }
    for ((item, what_if), real) in entry.items.iter().zip(replies).zip(real_replies()?) {
        let mut must_repeat = what_if == Reply::Postponed && real != Reply::Postponed;
        while must_repeat {
            finish_work(machine, number, &mut events)?;
            let again = Entry { items: vec![item.clone()], ..Default::default() };
            let applied = apply(machine, number, &again, Part::Whole)?;
            events.extend(applied.events);
            // An item that begins work of its own is postponed until that is done too.
            must_repeat = applied.replies == [Reply::Postponed] && owes_work(machine);
        }
    }
    Ok(events)
}

fn finish_work(machine: &mut Machine, number: u64, events: &mut Vec<Event>) -> Result<()> {
    while owes_work(machine) {
        events.extend(apply(machine, number, &Entry::default(), Part::Whole)?.events);
    }
    Ok(())
}

fn owes_work(machine: &Machine) -> bool {
    machine.market().is_some_and(Market::owes_work)
}

fn apply(machine: &mut Machine, number: u64, entry: &Entry, part: Part) -> Result<Applied> {
    machine.apply_part(entry, part).map_err(wrong_at(number))
}

impl fmt::Display for WhatIf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { day, edition, changes, trades, unmatched_trades: unmatched, .. } = self;
        let so_far = if self.day_ended { "" } else { " so far" };
        writeln!(f, "{day}{so_far}, traded under edition {edition}, run again with {changes}")?;
        writeln!(f, "{CAVEAT}\n")?;
        writeln!(f, "Trades: {} actual, {} in the what-if.", trades.actual, trades.what_if)?;
        let differing = unmatched.actual + unmatched.what_if;
        if differing == 0 {
            writeln!(f, "Every one is the same.")?;
        } else {
            let (lost, gained) = (unmatched.actual, unmatched.what_if);
            write!(f, "{lost} would not have happened as they did, and {gained} would be new.")?;
            match self.fills.rows.len() as u64 {
                0 => writeln!(f)?,
                shown if shown < differing => write!(f, " The first {shown}:\n{:2}", self.fills)?,
                _ => write!(f, "\n{:2}", self.fills)?,
            }
        }
        write!(f, "\nClosing prices that differ:\n{:2}", self.closes)?;
        write!(f, "\nShares bought and sold by each broker:\n{:2}", self.brokers)?;
        write!(f, "\nRejections that differ:\n{:2}", self.rejections)
    }
}
