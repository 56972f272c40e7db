//! Ways of leaning on the market maker's duty to fill odd lots (SV-3).

use std::collections::{BTreeMap, HashMap};
use std::mem;
use std::time::Duration;

use serde_json::Value;
use tamarack_codec::decode;
use tamarack_engine::{Engine, Parameters};
use tamarack_proto::v1::{Accepted, CancelReason, Event, NewOrder, Side, event::Kind};

use super::Thresholds;
use crate::table::{Table, row};
use crate::{events, words};

/// A finding names this many of its orders.
const NAMES_MAX: usize = 5;

/// A broker, one of its accounts, and a symbol.
type Key = (String, String, String);

pub(super) struct OddLots {
    thresholds: Thresholds,
    parameters: Parameters,
    board_lots: HashMap<String, u64>,
    accounts: BTreeMap<Key, Account>,
    /// Whose each open odd lot is, with the index of its side.
    open: HashMap<u64, (Key, usize)>,
    without_account: u64,
    findings: Vec<(i64, Vec<Value>)>,
}

#[derive(Default)]
struct Account {
    day: Orders,
    /// On each side, the latest odd lots that came close together.
    runs: [Orders; 2],
    /// On each side, the latest odd lot, until it is withdrawn or a board lot follows.
    latest: [Orders; 2],
}

#[derive(Default)]
struct Orders {
    count: u64,
    shares: u64,
    first_ns: i64,
    last_ns: i64,
    /// The exchange's numbers for the first and the last.
    numbers: (u64, u64),
    names: Vec<String>,
}

impl Orders {
    fn add(&mut self, now_ns: i64, number: u64, order: &NewOrder) {
        if self.count == 0 {
            (self.first_ns, self.numbers.0) = (now_ns, number);
        }
        (self.count, self.shares) = (self.count + 1, self.shares + order.quantity);
        (self.last_ns, self.numbers.1) = (now_ns, number);
        if self.names.len() < NAMES_MAX {
            self.names.push(order.client_order_id.clone());
        }
    }

    fn ended_within(&self, window: Duration, now_ns: i64) -> bool {
        self.count > 0 && u128::from(now_ns.abs_diff(self.last_ns)) <= window.as_nanos()
    }

    fn finding(&self, pattern: &str, (broker, account, symbol): &Key) -> (i64, Vec<Value>) {
        let more = if self.count > self.names.len() as u64 { " ..." } else { "" };
        let (from, to) = (words::time(self.first_ns), words::time(self.last_ns));
        let names = self.names.join(" ") + more;
        let row = row![pattern, broker, account, symbol, from, to, self.count, self.shares, names];
        (self.first_ns, row)
    }

    fn split(&self, key: &Key, lot: u64) -> Option<(i64, Vec<Value>)> {
        (self.shares >= lot).then(|| self.finding("split", key))
    }
}

impl OddLots {
    pub fn new(engine: &Engine, thresholds: Thresholds) -> Self {
        let listed = engine.symbols().into_iter().filter_map(|symbol| engine.statistics(symbol));
        Self {
            thresholds,
            parameters: engine.rules().parameters,
            board_lots: listed.map(|it| (it.symbol.to_string(), it.board_lot.0)).collect(),
            accounts: BTreeMap::new(),
            open: HashMap::new(),
            without_account: 0,
            findings: Vec::new(),
        }
    }

    pub fn add_event(&mut self, event: &Event) {
        match &event.kind {
            Some(Kind::Listed(listing)) => {
                let Ok(listed) = decode::listing(listing) else { return };
                let lot = self.parameters.board_lot(&listed.terms, listed.previous_close);
                self.board_lots.insert(listing.symbol.clone(), lot.0);
            }
            Some(Kind::Accepted(Accepted { order: Some(order), order_id, .. })) => {
                self.add_order(event.time_ns, *order_id, order);
            }
            Some(Kind::Cancelled(cancelled)) => {
                let number = cancelled.order.as_ref().map_or(0, |order| order.order_id);
                // One that expires was there to be filled all day, and still counts.
                if let Some((key, side)) = self.open.remove(&number)
                    && cancelled.reason() != CancelReason::Expired
                    && let Some(account) = self.accounts.get_mut(&key)
                {
                    account.withdraw(side, number, cancelled.quantity);
                }
            }
            // An odd lot fills whole (ODD-1).
            Some(Kind::Trade(_)) => {
                events::orders_in(event).for_each(|it| _ = self.open.remove(&it.number))
            }
            _ => {}
        }
    }

    fn add_order(&mut self, now_ns: i64, number: u64, order: &NewOrder) {
        let lot = self.board_lots.get(&order.symbol).copied().unwrap_or(1);
        // A broker's clients cannot be told apart without an account.
        if order.account.is_empty() {
            self.without_account += u64::from(order.quantity < lot);
            return;
        }
        let key = (order.broker.clone(), order.account.clone(), order.symbol.clone());
        let side = usize::from(order.side() == Side::Sell);
        if order.quantity >= lot {
            let Some(account) = self.accounts.get_mut(&key) else { return };
            // It is taken, so that one odd lot is not reported with each later board lot.
            let mut pair = mem::take(&mut account.latest[side]);
            if pair.ended_within(self.thresholds.lead_window, now_ns) {
                pair.add(now_ns, number, order);
                self.findings.push(pair.finding("before_board_lot", &key));
            }
            return;
        }
        let account = self.accounts.entry(key.clone()).or_default();
        // A gap ends a run, which is then judged.
        if !account.runs[side].ended_within(self.thresholds.split_window, now_ns) {
            self.findings.extend(mem::take(&mut account.runs[side]).split(&key, lot));
        }
        account.latest[side] = Orders::default();
        for orders in [&mut account.day, &mut account.runs[side], &mut account.latest[side]] {
            orders.add(now_ns, number, order);
        }
        self.open.insert(number, (key, side));
    }

    /// The findings by time, and how many odd lots named no account.
    pub fn finish(mut self) -> (Table, u64) {
        for (key, account) in &self.accounts {
            if account.day.count >= self.thresholds.odd_lots {
                self.findings.push(account.day.finding("several", key));
            }
            let lot = self.board_lots.get(&key.2).copied().unwrap_or(u64::MAX);
            // The runs that the end of the day cut short.
            self.findings.extend(account.runs.iter().filter_map(|run| run.split(key, lot)));
        }
        self.findings.sort_by_key(|&(time_ns, _)| time_ns);
        let columns = "pattern broker account symbol from to count shares orders";
        (Table::new(columns, self.findings.into_iter().map(|(_, row)| row)), self.without_account)
    }
}

impl Account {
    /// An odd lot that is cancelled and entered again is one piece, not two.
    fn withdraw(&mut self, side: usize, number: u64, shares: u64) {
        let run = &mut self.runs[side];
        // Numbers rise, so a lower one belongs to a run that has been judged already.
        if number >= run.numbers.0 {
            run.shares = run.shares.saturating_sub(shares);
        }
        if number == self.latest[side].numbers.1 {
            self.latest[side] = Orders::default();
        }
    }
}
