//! Ways of having Long Life's priority without its commitment (SV-1, SV-2).

use std::collections::{BTreeMap, HashMap};

use tamarack_engine::Engine;
use tamarack_proto::v1::{CancelReason, Event, RequestKind, Trade, event::Kind};

use super::Thresholds;
use crate::table::{Table, row};
use crate::{events, words};

pub(super) struct LongLife {
    resting_time_ns: i64,
    open: HashMap<u64, Order>,
    /// By broker and symbol.
    requests: BTreeMap<(String, String), Requests>,
    pub self_trades: Table,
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
        // Orders from earlier days have no `Accepted` among this day's events.
        let overnight = engine.symbols().into_iter().flat_map(|symbol| engine.order_images(symbol));
        let open = overnight.filter(|image| image.long_life).map(|image| {
            let since_ns = image.terms.resting_since.unwrap_or_default().0;
            (image.order.id.0, Order { since_ns, ..Default::default() })
        });
        Self {
            resting_time_ns: engine.rules().parameters.long_life_resting_time.0,
            open: open.collect(),
            requests: BTreeMap::new(),
            self_trades: Table::new("time broker symbol order age taken_by quantity price", []),
        }
    }

    pub fn add_event(&mut self, event: &Event) {
        match &event.kind {
            Some(Kind::Accepted(accepted)) => {
                let Some(order) = accepted.order.as_ref().filter(|it| it.long_life) else { return };
                let since_ns = event.time_ns;
                self.open.insert(accepted.order_id, Order { since_ns, ..Default::default() });
                let key = (order.broker.clone(), order.symbol.clone());
                self.requests.entry(key).or_default().orders += 1;
            }
            Some(Kind::Trade(trade)) => self.add_trade(event.time_ns, trade),
            _ => self.add_change(event),
        }
    }

    fn add_change(&mut self, event: &Event) {
        let Some((named, kind)) = events::order_of(event).zip(event.kind.as_ref()) else { return };
        let now_ns = event.time_ns;
        let Some(order) = self.open.get_mut(&named.order_id) else { return };
        let requests =
            self.requests.entry((named.broker.clone(), named.symbol.clone())).or_default();
        // A request that was held has been counted already by the time that it takes effect.
        match kind {
            // A stop order's resting time starts when it enters the book.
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

    fn add_trade(&mut self, now_ns: i64, trade: &Trade) {
        // Only a managed self-trade is suppressed.
        if let Some((taker, resting)) =
            events::taker_and_resting(trade).filter(|_| trade.suppressed)
            && let Some(order) = self.open.get(&resting.order_id)
            && let age_ns = now_ns.saturating_sub(order.since_ns)
            && age_ns < self.resting_time_ns
        {
            let (time, age) = (words::time(now_ns), words::duration(age_ns));
            let mut cells = row![time, resting.broker, trade.symbol, resting.client_order_id, age];
            cells.extend(row![taker.client_order_id, trade.quantity, trade.price]);
            self.self_trades.rows.push(cells);
        }
        for (_, party) in events::parties(trade).iter().filter(|(_, it)| it.open_quantity == 0) {
            self.open.remove(&party.order_id);
        }
    }

    /// A row for each broker and symbol with a request, and how many of them are flagged.
    pub fn held_requests(&self, thresholds: &Thresholds) -> (Table, usize) {
        let is_flagged = |it: &Requests| {
            // Both a count and a share, so that neither a busy broker nor a single request is flagged.
            it.early >= thresholds.early_requests.max(1)
                && it.early * 100 >= it.all.saturating_mul(thresholds.early_percent)
        };
        let mut counted: Vec<_> = self.requests.iter().filter(|(_, it)| it.all > 0).collect();
        // The flagged come first, and each group stays in order of name.
        counted.sort_by_key(|(_, it)| !is_flagged(it));
        let rows = counted.iter().map(|((broker, symbol), it)| {
            let percent = |count: u64| count * 100 / it.all;
            let held = percent(it.held_cancels + it.held_amendments);
            let mut cells = row![broker, symbol, it.orders, it.all, it.held_cancels];
            cells.extend(row![
                it.held_amendments,
                held,
                it.early,
                percent(it.early),
                is_flagged(it)
            ]);
            cells
        });
        let columns = "broker symbol orders requests held_cancels held_amends held_percent early \
                       early_percent flagged";
        (Table::new(columns, rows), counted.iter().filter(|(_, it)| is_flagged(it)).count())
    }
}
