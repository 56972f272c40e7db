//! Takes an entry apart, so that the market can be looked at between its commands and timers.

use std::collections::VecDeque;
use std::mem;

use tamarack_engine::Timestamp;
use tamarack_machine::{Machine, Market, Part, Reply, Sealed};
use tamarack_proto::stored::v1::{Entry, Item, Quotes, SessionBatch, TradingDay, item::Kind};
use tamarack_proto::v1::{Batch, Command, Event, PublishQuotesRequest, command, operator_command};
use tamarack_store::journal::RecordInput;

use super::{Step, difference};
use crate::error::{AuditError, Result, wrong_at};
use crate::records::{self, commands};

pub(super) struct OpenEntry {
    stored: Sealed,
    recorded: Vec<Event>,
    /// How many of the recorded events have been given again.
    given: usize,
    pub has_begun: bool,
    days: Vec<TradingDay>,
    stamp: Timestamp,
    /// Items of one command each, with the position of the item that each came from.
    items: VecDeque<(usize, Item)>,
}

impl OpenEntry {
    pub fn new(stored: Sealed) -> Result<Self> {
        let Entry { time_ns, days, items } = records::entry(&stored)?;
        let parts = |(index, item)| split(item).into_iter().map(move |part| (index, part));
        Ok(Self {
            recorded: records::events(&stored)?,
            given: 0,
            has_begun: false,
            days,
            stamp: Timestamp(time_ns),
            items: items.into_iter().enumerate().flat_map(parts).collect(),
            stored,
        })
    }

    pub fn has_more(&self, machine: &Machine) -> bool {
        !self.items.is_empty() || self.next_tick(machine).is_some()
    }

    pub fn next_time(&self, machine: &Machine) -> Timestamp {
        // A tick that only tells the clock to a market whose time stands still moves nothing.
        let moves = machine.market().is_some_and(|market| !market.engine().is_stalled());
        self.next_tick(machine).filter(|_| moves).unwrap_or_default().max(now(machine))
    }

    pub fn step(&mut self, machine: &mut Machine) -> Result<Step> {
        let number = self.stored.after.entries;
        let (mut input, mut origin) = (Entry::default(), None);
        // In the order in which the machine runs a whole entry: days and owed work, time, items.
        if self.is_at_first_step(machine) {
            input.days = mem::take(&mut self.days);
        } else if let Some(time) = self.next_tick(machine) {
            input.time_ns = time.0;
        } else if let Some((index, item)) = self.items.pop_front() {
            origin = Some(index);
            input.items.push(item);
        }
        let part = if mem::replace(&mut self.has_begun, true) { Part::Later } else { Part::First };
        let applied = machine.apply_part(&input, part).map_err(wrong_at(number))?;
        if let [Reply::Refused(_) | Reply::Postponed] = applied.replies[..] {
            // The rest of the item shares that fate.
            self.items.retain(|&(index, _)| Some(index) != origin);
        }
        // Each step is checked as it runs, so that no answer rests on a forged event.
        let expected = &self.recorded[self.given..];
        let expected = &expected[..applied.events.len().min(expected.len())];
        if let Some(cause) = difference(expected, &applied.events) {
            return Err(AuditError::wrong(number, cause));
        }
        self.given += applied.events.len();
        Ok(Step { entry: number, input, part, replies: applied.replies, events: applied.events })
    }

    pub fn close(self, machine: &mut Machine) -> Result<()> {
        let cause = difference(&self.recorded[self.given..], &[]);
        let RecordInput { log_index, entry } = RecordInput::of(&self.stored.record);
        // Parts make no record, so the chain is moved on with the events that they gave.
        let (_, sealed) = machine.seal(log_index, entry, self.recorded);
        if cause.is_none() && sealed.after == self.stored.after {
            return Ok(());
        }
        let cause = cause.unwrap_or_else(|| "it is not what replaying it gives".to_owned());
        Err(AuditError::wrong(self.stored.after.entries, cause))
    }

    /// Whether the next step is for what comes before time moves: the days, and owed work.
    fn is_at_first_step(&self, machine: &Machine) -> bool {
        !self.has_begun
            && (!self.days.is_empty() || machine.market().is_some_and(Market::owes_work))
    }

    /// Where time must move before the next item runs.
    fn next_tick(&self, machine: &Machine) -> Option<Timestamp> {
        let market = machine.market().filter(|_| !self.is_at_first_step(machine))?;
        let (timer, clock) = (market.next_timer_in_entry(), Timestamp(market.settings().time_ns));
        let target = self.stamp.max(clock);
        // The timers of each instant are a step of their own.
        if let Some(due) = timer.filter(|&due| due <= target) {
            return Some(due);
        }
        // Time may also be behind the clock, if an earlier entry ran out of its share of work.
        if clock < target || (market.now() < target && !market.engine().is_stalled()) {
            return Some(target);
        }
        // The move may be refused. The record shows whether time really got as far as the timer.
        let asked = clock_move(commands(&self.items.front()?.1).first()?)?;
        let reached = asked.min(Timestamp(self.recorded.get(self.given)?.time_ns));
        timer.filter(|&due| due <= reached)
    }
}

impl Step {
    /// Its command, if it is one that can be sent alone.
    pub fn command(&self) -> Option<&command::Kind> {
        commands(self.input.items.first()?).first()?.kind.as_ref()
    }
}

pub(super) fn now(machine: &Machine) -> Timestamp {
    machine.market().map(Market::now).unwrap_or_default()
}

pub(super) fn clock_moves(entry: &Entry) -> impl Iterator<Item = Timestamp> {
    entry.items.iter().flat_map(commands).filter_map(clock_move)
}

fn clock_move(command: &Command) -> Option<Timestamp> {
    let Some(command::Kind::Operator(operator)) = &command.kind else { return None };
    let Some(operator_command::Kind::AdvanceClockToNs(to)) = operator.kind else { return None };
    Some(Timestamp(to))
}

/// Items of at most one command each, which together do what `item` does.
fn split(Item { caller, kind }: Item) -> Vec<Item> {
    let item = |kind| Item { caller: caller.clone(), kind: Some(kind) };
    match kind {
        Some(Kind::Batch(mut sent))
            if sent.batch.as_ref().is_some_and(|it| it.commands.len() > 1) =>
        {
            let whole = sent.batch.take().unwrap_or_default();
            let last = whole.commands.len() - 1;
            let part = |(index, command)| {
                let first_sequence = whole.first_sequence.saturating_add(index as u64);
                // Outcomes are forgotten only after the whole batch, since it may repeat some.
                let acknowledged = if index == last { whole.acknowledged } else { 0 };
                let batch = Some(Batch { first_sequence, commands: vec![command], acknowledged });
                item(Kind::Batch(SessionBatch { batch, ..sent.clone() }))
            };
            whole.commands.into_iter().enumerate().map(part).collect()
        }
        Some(Kind::Quotes(Quotes { request: Some(all), timeout_ns })) if all.quotes.len() > 1 => {
            let part = |quote| {
                let request = Some(PublishQuotesRequest { quotes: vec![quote] });
                item(Kind::Quotes(Quotes { request, timeout_ns }))
            };
            all.quotes.into_iter().map(part).collect()
        }
        kind => vec![Item { caller, kind }],
    }
}
