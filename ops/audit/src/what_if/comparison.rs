//! Counts what a day really gave against what it gives under other rules.

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use tamarack_engine::RejectReason;
use tamarack_proto::v1::{Event, Trade, event::Kind};

use super::{CAVEAT, WhatIf};
use crate::journal::Day;
use crate::table::{Table, row};
use crate::{events, words};

const FILL_COLUMNS: &str =
    "only_in time symbol quantity price buy_broker buy_order sell_broker sell_order";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(super) struct Both<T> {
    pub actual: T,
    pub what_if: T,
}

impl<T> Both<T> {
    fn of(&mut self, is_actual: bool) -> &mut T {
        if is_actual { &mut self.actual } else { &mut self.what_if }
    }
}

#[derive(Default)]
pub(super) struct Comparison {
    pub has_ended: bool,
    trades: Both<u64>,
    unmatched: Both<u64>,
    fills: Vec<Vec<serde_json::Value>>,
    closes: BTreeMap<String, Both<Option<String>>>,
    /// Shares bought and sold.
    volumes: BTreeMap<String, Both<u64>>,
    rejections: BTreeMap<i32, Both<u64>>,
}

/// What makes two trades the same. The exchange's numbers do not, since one rejection shifts them.
fn trade_key(time_ns: i64, trade: &Trade) -> impl Eq + std::hash::Hash {
    let names = events::parties(trade).map(|(_, it)| (&it.broker, &it.client_order_id));
    (time_ns, &trade.symbol, trade.quantity, &trade.price, names)
}

impl Comparison {
    /// Takes what the same input gave under each set of rules.
    pub fn add(&mut self, day: &Day, recorded: &[Event], what_if: &[Event], fills_max: usize) {
        if self.has_ended {
            return;
        }
        let (mut trades, mut counts) = (Vec::new(), HashMap::<_, Both<u64>>::new());
        for (is_actual, events) in [(true, recorded), (false, what_if)] {
            for event in events {
                // What follows belongs to the next day.
                if day.ends_with(event) {
                    self.has_ended = true;
                    break;
                }
                self.count(is_actual, event);
                if let Some(trade) = events::trade_of(event) {
                    trades.push((event.time_ns, is_actual, trade));
                    *counts.entry(trade_key(event.time_ns, trade)).or_default().of(is_actual) += 1;
                }
            }
        }
        // Equal trades pair off one for one, and what is left on either side differs.
        trades.sort_by_key(|&(time_ns, ..)| time_ns);
        for (time_ns, is_actual, trade) in trades {
            let others_left = counts.entry(trade_key(time_ns, trade)).or_default().of(!is_actual);
            if *others_left > 0 {
                *others_left -= 1;
                continue;
            }
            *self.unmatched.of(is_actual) += 1;
            if self.fills.len() < fills_max {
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
                    let volume = self.volumes.entry(party.broker.clone()).or_default();
                    *volume.of(is_actual) += trade.quantity;
                }
            }
            Some(Kind::Closed(closed)) => {
                *self.closes.entry(closed.symbol.clone()).or_default().of(is_actual) =
                    Some(closed.price.clone());
            }
            Some(Kind::Rejected(it)) => {
                *self.rejections.entry(it.reason).or_default().of(is_actual) += 1
            }
            _ => {}
        }
    }

    pub fn finish(self, day: &Day, edition: String, changes: &str) -> WhatIf {
        let counts = |name: &str, Both { actual, what_if }: Both<u64>| {
            row![name, actual, what_if, what_if as i64 - actual as i64]
        };
        let closes = self.closes.into_iter().filter(|(_, it)| it.actual != it.what_if);
        let closes = closes.map(|(symbol, it)| row![symbol, it.actual, it.what_if]);
        let brokers = self.volumes.into_iter().map(|(broker, it)| counts(&broker, it));
        let name = |number| RejectReason::from_number(number).map_or("unknown", RejectReason::name);
        let rejections = self.rejections.into_iter().filter(|(_, it)| it.actual != it.what_if);
        let rejections = rejections.map(|(number, it)| counts(name(number), it));
        WhatIf {
            day: day.date(),
            day_ended: self.has_ended,
            edition,
            changes: changes.to_owned(),
            caveat: CAVEAT,
            trades: self.trades,
            unmatched_trades: self.unmatched,
            fills: Table::new(FILL_COLUMNS, self.fills),
            closes: Table::new("symbol actual what_if", closes),
            brokers: Table::new("broker actual what_if change", brokers),
            rejections: Table::new("reason actual what_if change", rejections),
        }
    }
}
