//! Runs a day's commands under other rules, and compares what comes of them.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::Serialize;
use tamarack_codec::{decode, encode};
use tamarack_engine::{Engine, RejectReason};
use tamarack_machine::Machine;
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_proto::v1::{Event, Rules, Trade, event::Kind, operator_command};
use tamarack_store::journal::JournalReader;

use crate::error::{AuditError, Result, bad_question};
use crate::journal::{Day, Journal};
use crate::replay::Replay;
use crate::table::{Table, row};
use crate::{events, records, words};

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
struct Both<T> {
    actual: T,
    what_if: T,
}

impl<T> Both<T> {
    fn of(&mut self, is_actual: bool) -> &mut T {
        if is_actual { &mut self.actual } else { &mut self.what_if }
    }
}

#[derive(Default)]
struct Comparison {
    has_ended: bool,
    trades: Both<u64>,
    unmatched: Both<u64>,
    fills: Vec<Vec<serde_json::Value>>,
    fills_max: usize,
    closes: BTreeMap<String, Both<Option<String>>>,
    /// Shares bought and sold.
    volumes: BTreeMap<String, Both<u64>>,
    rejections: BTreeMap<i32, Both<u64>>,
}

impl Journal {
    /// Runs `day` from the book that it really began with, under its rules with `changes` written
    /// over them: options such as `edition=2017 delay-max=20ms`. It lists `fills_max` of the trades
    /// that differ.
    pub fn what_if(&self, day: &Day, changes: &str, fills_max: usize) -> Result<WhatIf> {
        if day.is_joined_late {
            return Err(bad_question(format!("the journal lacks the start of {}", day.date())));
        }
        let mut comparison = Comparison { fills_max, ..Default::default() };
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
    let rules = tamarack_scenario::parse_rules(rules, changes).map_err(bad_question)?;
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

/// What makes two trades the same. The exchange's numbers do not, since one rejection shifts them.
fn likeness(time_ns: i64, trade: &Trade) -> impl Eq + std::hash::Hash {
    let names = events::parties(trade).map(|(_, it)| (&it.broker, &it.client_order_id));
    (time_ns, &trade.symbol, trade.quantity, &trade.price, names)
}

impl Comparison {
    /// Takes what the same input gave in each world.
    fn add(&mut self, day: &Day, recorded: &[Event], imagined: &[Event]) {
        if self.has_ended {
            return;
        }
        let (mut trades, mut twins) = (Vec::new(), HashMap::<_, Both<u64>>::new());
        for (is_actual, events) in [(true, recorded), (false, imagined)] {
            for event in events {
                if day.ends_with(event) {
                    self.has_ended = true;
                    break;
                }
                self.count(is_actual, event);
                if let Some(trade) = events::trade_of(event) {
                    trades.push((event.time_ns, is_actual, trade));
                    *twins.entry(likeness(event.time_ns, trade)).or_default().of(is_actual) += 1;
                }
            }
        }
        trades.sort_by_key(|&(time_ns, ..)| time_ns);
        for (time_ns, is_actual, trade) in trades {
            let twins_left = twins.entry(likeness(time_ns, trade)).or_default().of(!is_actual);
            if *twins_left > 0 {
                *twins_left -= 1;
                continue;
            }
            *self.unmatched.of(is_actual) += 1;
            if self.fills.len() < self.fills_max {
                let only_in = if is_actual { "actual" } else { "what_if" };
                let mut cells =
                    row![only_in, words::time(time_ns), trade.symbol, trade.quantity, trade.price];
                for (_, party) in events::parties(trade) {
                    cells.extend(row![party.broker, party.client_order_id]);
                }
                self.fills.push(cells);
            }
        }
    }

    fn count(&mut self, is_actual: bool, event: &Event) {
        match &event.kind {
            Some(Kind::Trade(trade)) => {
                *self.trades.of(is_actual) += 1;
                for (_, party) in events::parties(trade) {
                    *self.volumes.entry(party.broker.clone()).or_default().of(is_actual) +=
                        trade.quantity;
                }
            }
            Some(Kind::Closed(closed)) => {
                *self.closes.entry(closed.symbol.clone()).or_default().of(is_actual) =
                    Some(closed.price.clone());
            }
            Some(Kind::Rejected(rejected)) => {
                *self.rejections.entry(rejected.reason).or_default().of(is_actual) += 1;
            }
            _ => {}
        }
    }

    fn finish(self, day: &Day, edition: String, changes: &str) -> WhatIf {
        let counts = |name: &str, Both { actual, what_if }: Both<u64>| {
            row![name, actual, what_if, what_if as i64 - actual as i64]
        };
        let closes = self.closes.into_iter().filter(|(_, it)| it.actual != it.what_if);
        let rejections = self.rejections.into_iter().filter(|(_, it)| it.actual != it.what_if);
        let reason =
            |number| RejectReason::from_number(number).map_or("unknown", RejectReason::name);
        WhatIf {
            day: day.date(),
            day_ended: self.has_ended,
            edition,
            changes: changes.to_owned(),
            caveat: CAVEAT,
            trades: self.trades,
            unmatched_trades: self.unmatched,
            fills: Table::new(
                &[
                    "only_in",
                    "time",
                    "symbol",
                    "quantity",
                    "price",
                    "buy_broker",
                    "buy_order",
                    "sell_broker",
                    "sell_order",
                ],
                self.fills,
            ),
            closes: Table::new(
                &["symbol", "actual", "what_if"],
                closes.map(|(symbol, it)| row![symbol, it.actual, it.what_if]),
            ),
            brokers: Table::new(
                &["broker", "actual", "what_if", "change"],
                self.volumes.into_iter().map(|(broker, it)| counts(&broker, it)),
            ),
            rejections: Table::new(
                &["reason", "actual", "what_if", "change"],
                rejections.map(|(number, it)| counts(reason(number), it)),
            ),
        }
    }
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
