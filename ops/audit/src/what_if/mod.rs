//! Runs a day's commands under other rules, and compares what comes of them.

mod comparison;

use std::fmt;

use serde::Serialize;
use tamarack_codec::{decode, encode};
use tamarack_engine::Engine;
use tamarack_machine::Machine;
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_proto::v1::{Event, Rules, operator_command};
use tamarack_store::journal::JournalReader;

use self::comparison::{Both, Comparison};
use crate::error::{AuditError, Result, bad_question};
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
    /// Trades that have no twin, at the same time, on the other side of the comparison.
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
        let mut comparison = Comparison::new(fills_max);
        let mut actual = Replay::after(self, day.first_entry - 1)?;
        let (mut other, mut edition) = (actual.fork()?, None);
        // Rules change only between days, so the change goes in just before the day's first step.
        while edition.is_none() || !actual.is_between_entries() {
            let Some(step) = actual.step()? else { break };
            if edition.is_none() && step.events.iter().any(|event| day.starts_with(event)) {
                let rules = actual.engine()?.rules();
                edition = Some(words::edition(rules));
                apply(&mut other, step.entry, &change_of(changed(encode::rules(rules), changes)?))?;
            }
            let imagined = apply(&mut other, step.entry, &step.input)?;
            if edition.is_some() {
                let [recorded, imagined] = [&step.events, &imagined].map(|events| {
                    &events[events.iter().position(|it| day.starts_with(it)).unwrap_or(0)..]
                });
                comparison.add(day, recorded, imagined);
            }
        }
        let edition =
            edition.ok_or_else(|| bad_question("the journal ends before that day starts"))?;

        let mut reader = JournalReader::open(&self.folder, actual.entry() + 1)?;
        drop(actual);
        while !comparison.has_ended
            && let Some(stored) = self.read(&mut reader)?
        {
            let imagined = apply(&mut other, stored.after.entries, &records::entry(&stored)?)?;
            comparison.add(day, &records::events(&stored).collect::<Result<Vec<_>>>()?, &imagined);
        }
        Ok(comparison.finish(day, edition, changes))
    }
}

fn changed(rules: Rules, changes: &str) -> Result<Rules> {
    let rules = tamarack_scenario::parse_rules(rules, changes).map_err(|cause| {
        bad_question(format!(
            "{cause}; a change is an option of a scenario's `rules` line, such as edition=2017"
        ))
    })?;
    Engine::new(decode::rules(&rules).map_err(bad_question)?)
        .map_err(|it| bad_question(it.advice()))?;
    Ok(rules)
}

fn change_of(rules: Rules) -> Entry {
    let kind = Some(item::Kind::Command(operator_command::Kind::ChangeRules(rules).into()));
    Entry { items: vec![Item { kind, ..Default::default() }], ..Default::default() }
}

fn apply(machine: &mut Machine, number: u64, entry: &Entry) -> Result<Vec<Event>> {
    Ok(machine.apply(entry).map_err(|error| AuditError::wrong(number, error))?.events)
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
            match self.fills.len() as u64 {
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
