//! Ways of having Long Life's priority without its commitment (SV-1, SV-2).

use std::collections::{BTreeMap, HashMap};

use serde_json::Value;
use tamarack_engine::Engine;
use tamarack_proto::v1::{CancelReason, Event, OrderRef, RequestKind, Trade, event::Kind};

use super::Thresholds;
use crate::table::{Table, row};
use crate::{events, words};

pub(super) struct LongLife {
    resting_time_ns: i64,
    open: HashMap<u64, Order>,
    /// By broker and symbol.
    requests: BTreeMap<(String, String), Requests>,
    self_trades: Vec<Vec<Value>>,
}

#[derive(Default)]
struct Order {
    /// When its resting time began.
    since_ns: i64,
    /// When the last of its held requests takes effect.
    held_until_ns: Option<i64>,
    is_cancel_held: bool,
}

#[derive(Default)]
struct Requests {
    orders: u64,
    all: u64,
    held_cancels: u64,
    held_amendments: u64,
    /// Inside the resting time. Every amendment is held for a delay, so only these tell anything.
    early: u64,
}

impl LongLife {
    pub fn new(engine: &Engine) -> Self {
        let overnight = engine.symbols().into_iter().flat_map(|symbol| engine.order_images(symbol));
        let open = overnight.filter(|image| image.long_life).map(|image| {
            let since_ns = image.terms.resting_since.unwrap_or_default().0;
            (image.order.id.0, Order { since_ns, ..Default::default() })
        });
        Self {
            resting_time_ns: engine.rules().parameters.long_life_resting_time.0,
            open: open.collect(),
            requests: BTreeMap::new(),
            self_trades: Vec::new(),
        }
    }

    pub fn see(&mut self, event: &Event) {
        match &event.kind {
            Some(Kind::Accepted(accepted)) => {
                let Some(order) = accepted.order.as_ref().filter(|it| it.long_life) else { return };
                self.open.insert(
                    accepted.order_id,
                    Order { since_ns: event.time_ns, ..Default::default() },
                );
                self.requests
                    .entry((order.broker.clone(), order.symbol.clone()))
                    .or_default()
                    .orders += 1;
            }
            Some(Kind::Trade(trade)) => self.see_trade(event.time_ns, trade),
            Some(kind) => {
                if let Some(named) = events::order_of(event) {
                    self.see_change(event.time_ns, named, kind);
                }
            }
            None => {}
        }
    }

    fn see_change(&mut self, now_ns: i64, named: &OrderRef, kind: &Kind) {
        let Some(order) = self.open.get_mut(&named.order_id) else { return };
        let requests =
            self.requests.entry((named.broker.clone(), named.symbol.clone())).or_default();
        // A request that was held has been counted already by the time that it takes effect.
        match kind {
            Kind::Triggered(_) => order.since_ns = now_ns,
            Kind::Held(held) => {
                let is_cancel = held.request() == RequestKind::Cancel;
                (order.held_until_ns, order.is_cancel_held) = (Some(held.until_ns), is_cancel);
                requests.all += 1;
                requests.held_cancels += u64::from(is_cancel);
                requests.held_amendments += u64::from(!is_cancel);
                requests.early += u64::from(held.within_resting_time);
            }
            Kind::Amended(_) => requests.all += u64::from(order.held_until_ns < Some(now_ns)),
            Kind::Cancelled(cancelled) if cancelled.open_quantity == 0 => {
                let was_held = order.is_cancel_held || order.held_until_ns == Some(now_ns);
                requests.all +=
                    u64::from(cancelled.reason() == CancelReason::Requested && !was_held);
                self.open.remove(&named.order_id);
            }
            _ => {}
        }
    }

    fn see_trade(&mut self, now_ns: i64, trade: &Trade) {
        if trade.suppressed
            && let Some((taker, resting)) = events::taker_and_resting(trade)
            && let Some(order) = self.open.get(&resting.order_id)
            && now_ns.saturating_sub(order.since_ns) < self.resting_time_ns
        {
            self.self_trades.push(row![
                words::time(now_ns),
                resting.broker,
                trade.symbol,
                resting.client_order_id,
                words::duration(now_ns.saturating_sub(order.since_ns)),
                taker.client_order_id,
                trade.quantity,
                trade.price,
            ]);
        }
        for (_, party) in events::parties(trade).iter().filter(|(_, it)| it.open_quantity == 0) {
            self.open.remove(&party.order_id);
        }
    }

    /// A row for each broker and symbol with a request, and how many of them are flagged.
    pub fn held_requests(&self, thresholds: &Thresholds) -> (Table, usize) {
        let is_flagged = |it: &Requests| {
            it.early >= thresholds.early_requests.max(1)
                && it.early * 100 >= it.all.saturating_mul(thresholds.early_percent)
        };
        let mut counted: Vec<_> = self.requests.iter().filter(|(_, it)| it.all > 0).collect();
        counted.sort_by_key(|(_, it)| !is_flagged(it));
        let rows = counted.iter().map(|((broker, symbol), it)| {
            let percent = |count: u64| count * 100 / it.all;
            row![
                broker,
                symbol,
                it.orders,
                it.all,
                it.held_cancels,
                it.held_amendments,
                percent(it.held_cancels + it.held_amendments),
                it.early,
                percent(it.early),
                is_flagged(it),
            ]
        });
        let table = Table::new(
            &[
                "broker",
                "symbol",
                "orders",
                "requests",
                "held_cancels",
                "held_amends",
                "held_percent",
                "early",
                "early_percent",
                "flagged",
            ],
            rows,
        );
        (table, counted.iter().filter(|(_, it)| is_flagged(it)).count())
    }

    pub fn self_trades(self) -> Table {
        Table::new(
            &["time", "broker", "symbol", "order", "age", "taken_by", "quantity", "price"],
            self.self_trades,
        )
    }
}
