//! Basis and VWAP trades, which may print at any price and so must be reported (SV-4).

use std::collections::HashMap;

use serde_json::Value;
use tamarack_engine::{Price, TradingDay};
use tamarack_proto::v1::{
    Cross, CrossKind, Event, Tier, Trade, TradeKind, VwapExclusion, VwapTerms, event::Kind,
};

use crate::error::Result;
use crate::journal::{Day, Journal};
use crate::table::{Table, row};
use crate::{events, words};

/// A block is at least this many shares, and worth at least this much.
const BLOCK_SHARES: u64 = 10_000;
const BLOCK_VALUE: u128 = 100_000 * Price::DOLLAR.0 as u128;

const COLUMNS: &str =
    "time kind broker cross account symbol quantity price exchange_vwap basis_points details";

#[derive(Default)]
pub(super) struct SpecialtyCrosses(Vec<Reported>);

struct Reported {
    time_ns: i64,
    cross: Cross,
    /// Of the exchange's own trades that its terms cover.
    value: u128,
    shares: u128,
}

impl SpecialtyCrosses {
    pub fn add_event(&mut self, event: &Event) {
        if let Some(Kind::CrossAccepted(accepted)) = &event.kind
            && let Some(cross) = accepted.cross.as_ref().filter(|it| is_specialty(it.kind()))
        {
            let (time_ns, cross) = (event.time_ns, cross.clone());
            self.0.push(Reported { time_ns, cross, value: 0, shares: 0 });
        }
    }

    /// A period is known only once its trade is, so the day is read again for the averages.
    pub fn finish(mut self, journal: &Journal, day: &Day) -> Result<Table> {
        let mut by_symbol = HashMap::<_, Vec<_>>::new();
        for reported in self.0.iter_mut().filter(|it| it.cross.kind() == CrossKind::Vwap) {
            by_symbol.entry(reported.cross.symbol.clone()).or_default().push(reported);
        }
        if !by_symbol.is_empty() {
            journal.events_of(day, |_, event| {
                if let Some(trade) = events::trade_of(event) {
                    let reported = by_symbol.get_mut(&trade.symbol).into_iter().flatten();
                    reported.for_each(|it| it.add(&day.schedule, event.time_ns, trade));
                }
                Ok(())
            })?;
        }
        Ok(Table::new(COLUMNS, self.0.iter().map(|reported| reported.row(&day.schedule))))
    }
}

fn is_specialty(kind: CrossKind) -> bool {
    matches!(kind, CrossKind::Basis | CrossKind::Vwap)
}

impl Reported {
    fn add(&mut self, day: &TradingDay, time_ns: i64, trade: &Trade) {
        let terms = &*self.cross.vwap.get_or_insert_default();
        let value =
            u128::from(events::price(&trade.price).0.unsigned_abs()) * u128::from(trade.quantity);
        let is_excluded = |exclusion| match exclusion {
            VwapExclusion::Crosses => trade.kind() == TradeKind::Cross,
            VwapExclusion::Dark => trade.tier() == Tier::Dark,
            VwapExclusion::OddLots => trade.kind() == TradeKind::OddLot,
            VwapExclusion::Calls => matches!(trade.kind(), TradeKind::Opening | TradeKind::Closing),
            VwapExclusion::Blocks => trade.quantity >= BLOCK_SHARES && value >= BLOCK_VALUE,
            VwapExclusion::Unspecified => false,
        };
        let is_in_period = match terms.period_start_ns.zip(terms.period_end_ns) {
            Some((start, end)) => (start..=end).contains(&time_ns),
            // The whole session takes in a closing call that an extension made late.
            None => time_ns < day.special_session.0 || trade.kind() == TradeKind::Closing,
        };
        // A managed self-trade is not public, and a specialty cross may print at any price.
        let is_market_trade = !trade.suppressed && !is_specialty(trade.cross_kind());
        if is_in_period && is_market_trade && !terms.exclusions().any(is_excluded) {
            self.value += value;
            self.shares += u128::from(trade.quantity);
        }
    }

    fn row(&self, day: &TradingDay) -> Vec<Value> {
        let cross = &self.cross;
        // Rounded to the nearest, and absent if nothing traded.
        let vwap =
            (self.value + self.shares / 2).checked_div(self.shares).map(|it| Price(it as i64));
        let distance = vwap.filter(|vwap| vwap.0 > 0).map(|vwap| {
            let ratio = (events::price(&cross.price) - vwap).0 as f64 / vwap.0 as f64;
            // In basis points, to one decimal.
            (ratio * 100_000.0).round() / 10.0
        });
        let details = match cross.kind() {
            CrossKind::Basis => format!("covers {}% of the basket", cross.basis_weight_percent),
            _ => vwap_details(&cross.vwap.clone().unwrap_or_default(), day),
        };
        let Cross { broker, client_order_id: name, account, symbol, quantity, price, .. } = cross;
        let (time, kind) = (words::time(self.time_ns), words::word(cross.kind()));
        let (account, vwap) =
            ((!account.is_empty()).then_some(account), vwap.map(|it| it.to_string()));
        row![time, kind, broker, name, account, symbol, quantity, price, vwap, distance, details]
    }
}

fn vwap_details(terms: &VwapTerms, day: &TradingDay) -> String {
    let is_today = |at| tamarack_calendar::date_of(tamarack_engine::Timestamp(at)) == day.date;
    let time = |at| if is_today(at) { words::time(at) } else { words::date_and_time(at) };
    let mut details = vec![match terms.period_start_ns.zip(terms.period_end_ns) {
        Some((start, end)) => {
            let is_within = is_today(start) && is_today(end);
            let caveat = if is_within { "" } else { " (the exchange's VWAP covers this day only)" };
            format!("{} to {}{caveat}", time(start), time(end))
        }
        None => "the whole session".to_owned(),
    }];
    details.extend(terms.order_received_ns.map(|at| format!("received {}", time(at))));
    if !terms.exclusions.is_empty() {
        let excluded: Vec<_> = terms.exclusions().map(words::word).collect();
        details.push(format!("without {}", excluded.join(", ")));
    }
    details.extend(terms.exclusions_fixed_ns.map(|at| format!("fixed {}", time(at))));
    details.join("; ")
}
