//! Runs the steps that gave some events again, with an observer on the engine, and matches each
//! reason that it is told to its event.

use std::collections::HashMap;
use std::mem;
use std::sync::mpsc::{self, Sender};

use tamarack_engine::{Observer, Reason, Subject, Symbol};
use tamarack_proto::v1::{Event, TradeKind};
use tamarack_store::journal::checkpoints;

use super::{Recorded, Text, call, queue};
use crate::error::Result;
use crate::journal::Journal;
use crate::replay::Replay;
use crate::{book, events, parallel};

/// The engine's reasons in words, by the sequence of the event that each explains.
type Reasons = HashMap<u64, Text>;

/// Listens for one symbol's calls and one order's fills. It words each reason at once, because a
/// queue can be far larger than what is said of it.
#[derive(Clone)]
struct Listener {
    symbol: Symbol,
    order: Option<u64>,
    fills_left: usize,
    fills: Sender<Text>,
    calls: Sender<Text>,
}

impl Observer for Listener {
    fn wants(&mut self, subject: Subject) -> bool {
        match subject {
            Subject::Call(symbol) => symbol == self.symbol,
            Subject::Fill { taker, resting } => {
                let is_ours = self.order.is_some_and(|it| it == taker.0 || it == resting.0);
                let is_wanted = is_ours && self.fills_left > 0;
                self.fills_left -= usize::from(is_wanted);
                is_wanted
            }
        }
    }

    fn tell(&mut self, reason: Reason) {
        match reason {
            Reason::Allocation(it) => queue::texts(&it).for_each(|it| _ = self.fills.send(it)),
            Reason::Call(it) => _ = self.calls.send(call::text(it)),
        }
    }
}

impl Journal {
    /// The reasons for `wanted`, which come in order: the fills of the order with this number, or
    /// else the changes of phase that ended one symbol's calls.
    pub(super) fn reasons_for(&self, wanted: &[&Recorded], order: Option<u64>) -> Result<Reasons> {
        // Events that follow the same checkpoint share a replay.
        let kept = checkpoints::list(&self.folder)?;
        let checkpoint = |(entry, _): &Recorded| kept.partition_point(|after| after < entry);
        let groups: Vec<_> = wanted.chunk_by(|a, b| checkpoint(a) == checkpoint(b)).collect();
        let work = |group: &&[&Recorded]| self.observe(group, order);
        let groups = parallel::map(parallel::REPLAYS_MAX, &groups, work, Result::is_err);
        Ok(groups.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn observe(&self, wanted: &[&Recorded], order: Option<u64>) -> Result<Reasons> {
        let (first_entry, first) = wanted[0];
        let symbol = book::symbol(events::symbol_of(first).unwrap_or_default())?;
        let ((fills, told_fills), (calls, told_calls)) = (mpsc::channel(), mpsc::channel());
        let listener = Listener { symbol, order, fills_left: wanted.len(), fills, calls };
        let (mut replay, mut reasons) = (Replay::after(self, first_entry - 1)?, Reasons::new());
        for (entry, event) in wanted {
            // Only the entries that matter are observed, and slowed by it.
            replay.skip_to(entry - 1)?;
            while replay.last_sequence() < event.sequence {
                // Each step starts with a new count of fills.
                replay.set_observer(Some(Box::new(listener.clone())));
                let Some(step) = replay.step()? else { break };
                replay.set_observer(None);
                let (fills, calls) = (told_fills.try_iter(), told_calls.try_iter());
                reasons.extend(listener.match_to(&step.events, fills, calls));
            }
        }
        // A step may hold more fills than were asked for.
        Ok(wanted.iter().filter_map(|(_, it)| reasons.remove_entry(&it.sequence)).collect())
    }
}

impl Listener {
    /// The engine tells its reasons in the order of their events: one for each fill from a queue,
    /// and one for each call, ahead of its trades and the change of phase that ends it.
    fn match_to(
        &self,
        events: &[Event],
        mut fills: impl Iterator<Item = Text>,
        mut calls: impl Iterator<Item = Text>,
    ) -> impl Iterator<Item = (u64, Text)> {
        let is_of_symbol = |event: &&Event| events::symbol_of(event) == Some(self.symbol.as_str());
        let mut call = calls.next();
        let mut text_of = move |event: &Event| {
            if is_of_symbol(&event) && call::ending(event).is_some() {
                let mut text = mem::replace(&mut call, calls.next())?;
                text.sentences.extend(events.iter().filter(is_of_symbol).filter_map(call::outcome));
                return Some(text);
            }
            let trade = events::trade_of(event)?;
            events::party(trade, self.order?)?;
            match trade.kind() {
                // Only the order's first fill in a call shows the call.
                TradeKind::Opening | TradeKind::Closing => call.take(),
                // No queue stands behind a cross, or a fill from the market maker.
                _ if events::taker_and_resting(trade)?.1.order_id == 0 => None,
                _ => fills.next(),
            }
        };
        events.iter().filter_map(move |event| Some((event.sequence, text_of(event)?)))
    }
}
