//! How a call found its price. It is worked out afresh from the orders, by the rule (OP-1).

use std::cmp::Reverse;
use std::collections::BTreeSet;

use prost::Message;
use tamarack_engine::snapshot::{self, Location, OrderImage};
use tamarack_engine::{Limit, Price, Side};
use tamarack_proto::v1::{CancelReason, Event, Phase, PhaseChanged, TradeKind, event::Kind};

use super::scene::Scene;
use super::staged::Staged;
use super::{Detail, Explanation, Moment};
use crate::book;
use crate::error::Result;
use crate::journal::{Day, Journal};
use crate::prices::rank;
use crate::table::{Table, row};

/// How many candidates are listed on each side of the best.
const NEIGHBOURS: usize = 10;

impl Journal {
    /// Tells how each of a symbol's calls on `day` found its price.
    pub fn explain_calls(&self, day: &Day, symbol: &str) -> Result<Explanation> {
        book::symbol(symbol)?;
        // Every call ends in a change of phase. The needle is one without its last byte, the phase.
        let change = PhaseChanged { symbol: symbol.to_owned(), phase: Phase::Closed.into() };
        let mut needle =
            Event { kind: Some(Kind::PhaseChanged(change)), ..Default::default() }.encode_to_vec();
        needle.pop();
        let mut changes = Vec::new();
        self.search(&needle, Some(day), |entry, event| changes.push((entry, event)))?;
        if changes.is_empty() {
            return Err(day.not_listed(symbol));
        }
        let calls: Vec<_> = changes.iter().filter(|(_, event)| ending(event).is_some()).collect();
        let explained = self.stage(&calls, |staged| {
            let (is_opening, sentence) = ending(&staged.events[staged.at])?;
            let mut detail = detail(staged, is_opening);
            detail.shared.extend(staged.events.iter().filter(|_| !is_opening).filter_map(outcome));
            Some((sentence, detail))
        })?;
        let mut moments = Vec::new();
        for ((entry, event), explained) in calls.into_iter().zip(explained) {
            let Some((sentence, detail)) = explained else { continue };
            let mut moment =
                Moment::new(*entry, event.time_ns, event.sequence, sentence.to_owned());
            detail.add_to(&mut moment, true);
            moments.push(moment);
        }
        let notes = Vec::from_iter(moments.is_empty().then(|| "It had none.".to_owned()));
        Ok(Explanation {
            subject: format!("The calls of {symbol} on {}", day.date()),
            moments,
            notes,
        })
    }
}

/// If a change of phase ends a call: whether that is the opening, and what became of it.
fn ending(event: &Event) -> Option<(bool, &'static str)> {
    let Some(Kind::PhaseChanged(change)) = &event.kind else { return None };
    Some(match change.phase() {
        Phase::OpeningDelayed => {
            (true, "The opening is delayed, since guaranteed orders would not all fill (OP-2).")
        }
        Phase::Continuous => (true, "It opens."),
        Phase::Extension => (false, "The close is put off by a price movement extension (MOC-6)."),
        Phase::PostClose => (false, "It closes."),
        _ => return None,
    })
}

fn outcome(event: &Event) -> Option<String> {
    match event.kind.as_ref()? {
        Kind::Closed(closed) => Some(format!("The close is {}.", closed.price)),
        Kind::Extended(it) => {
            let (range, accepted) = (it.extension_range.as_ref()?, it.acceptance_range.as_ref()?);
            Some(format!(
                "{} is outside the extension range of {} to {} (MOC-5). The close must be from {} to {} (MOC-7).",
                it.calculated_price, range.low, range.high, accepted.low, accepted.high
            ))
        }
        _ => None,
    }
}

/// What a call would do at one price.
#[derive(Clone, Copy)]
struct Candidate {
    price: Price,
    bought: u64,
    sold: u64,
    fills_guaranteed: bool,
}

impl Candidate {
    fn volume(&self) -> u64 {
        self.bought.min(self.sold)
    }

    /// The rule's tests in order; more is better in each.
    fn merits(&self, reference: Price) -> [i128; 5] {
        let (imbalance, distance) =
            (self.bought.abs_diff(self.sold), self.price.0.abs_diff(reference.0));
        [
            self.volume().into(),
            self.fills_guaranteed.into(),
            -i128::from(imbalance),
            -i128::from(distance),
            self.price.0.into(),
        ]
    }
}

pub(super) fn detail(staged: Staged, is_opening: bool) -> Detail {
    let is_of_call = |event: &Event| match &event.kind {
        Some(Kind::Trade(it)) => {
            it.kind() == if is_opening { TradeKind::Opening } else { TradeKind::Closing }
        }
        Some(Kind::Cancelled(it)) => {
            is_opening && matches!(it.reason(), CancelReason::CallEnded | CancelReason::NoMarket)
        }
        _ => false,
    };
    let first = staged.events[..staged.at].iter().position(is_of_call).unwrap_or(staged.at);
    let scene = staged.before(first);
    let mut detail = Detail { first_sequence: staged.events[first].sequence, ..Default::default() };
    if !is_opening && !scene.status.terms.market_on_close {
        detail.shared.push("It has no closing call, so the last sale stands (DAY-4).".to_owned());
        return detail;
    }
    let (candidates, reference) = (candidates(&scene, is_opening), scene.status.today.last);
    let mut ranked: Vec<_> = candidates.iter().enumerate().collect();
    ranked.sort_by_key(|(_, candidate)| Reverse(candidate.merits(reference)));
    let Some(&(position, best)) = ranked.first() else {
        detail.shared.push("No volume could be matched at any price that was allowed.".to_owned());
        return detail;
    };
    let decided_by = ranked.get(1).map_or(0, |(_, next)| {
        let (best, next) = (best.merits(reference), next.merits(reference));
        best.iter().zip(next).take_while(|(best, next)| *best == next).count()
    });
    let why = match decided_by {
        0 => "no other price trades as much".to_owned(),
        1 => "of the prices that trade as much, only it fills all guaranteed orders".to_owned(),
        2 => "of the prices that trade as much, it leaves the least imbalance".to_owned(),
        3 => format!(
            "of the prices that tie on volume and imbalance, it is nearest the reference of {reference}"
        ),
        _ => format!("it is the higher of two that tie even on their distance from {reference}"),
    };
    detail.shared.push(format!(
        "The best price is {}, for {} shares: {why} (OP-1).",
        best.price,
        best.volume()
    ));
    let listed =
        candidates.iter().enumerate().filter(|(index, _)| index.abs_diff(position) <= NEIGHBOURS);
    let rows = listed.map(|(index, it)| {
        let note = match () {
            _ if is_opening && !it.fills_guaranteed && index == position => {
                "best, but leaves guaranteed orders"
            }
            _ if is_opening && !it.fills_guaranteed => "leaves guaranteed orders",
            _ if index == position => "best",
            _ => "",
        };
        row![
            it.price.to_string(),
            it.bought,
            it.sold,
            it.volume(),
            it.bought.abs_diff(it.sold),
            note
        ]
    });
    let table = Table::new(&["price", "buy", "sell", "volume", "imbalance", "note"], rows);
    if table.len() < candidates.len() {
        detail
            .shared
            .push(format!("Of {} candidates, those nearest to it are listed.", candidates.len()));
    }
    Detail { candidate_prices: Some(table), ..detail }
}

/// Nothing changes between two neighbouring limits but the distance from the reference. So the
/// candidates are the ticks at or next to a limit, the reference, or an end of the allowed range.
fn candidates(scene: &Scene, is_opening: bool) -> Vec<Candidate> {
    let takes_part = |order: &&OrderImage| match order.location {
        Location::OnClose | Location::Offsetting | Location::Counted => !is_opening,
        place => place == Location::Visible && scene.lots(order) > 0,
    };
    let orders: Vec<_> = scene.orders.values().filter(takes_part).collect();
    let [buys, sells] = [Side::Buy, Side::Sell].map(|side| Depth::new(scene, side, &orders));
    let range = scene.status.today.acceptance;
    let limits = orders
        .iter()
        .filter_map(|it| if let Limit::At(limit) = it.limit { Some(limit) } else { None });
    let landmarks = limits
        .chain([scene.status.today.last])
        .chain(range.into_iter().flat_map(|it| [it.low, it.high]));
    let around = |at: Price| {
        let (below, above) = (scene.tick_at(Price(at.0 - 1)).0, scene.tick_at(at).0);
        [Price((at.0 - 1) / below * below), at, Price((at.0 / above + 1) * above)]
    };
    let is_allowed = |price: &Price| {
        (Price(1)..=Price::MAX).contains(price)
            && price.0 % scene.tick_at(*price).0 == 0
            && range.is_none_or(|range| (range.low..=range.high).contains(price))
    };
    let prices: BTreeSet<_> = landmarks.flat_map(around).filter(is_allowed).collect();
    let candidate = |price| {
        let ((bought, buys_guaranteed), (sold, sells_guaranteed)) =
            (buys.at(price), sells.at(price));
        let fills_guaranteed =
            is_opening && buys_guaranteed.max(sells_guaranteed) <= bought.min(sold);
        Candidate { price, bought, sold, fills_guaranteed }
    };
    prices.into_iter().rev().map(candidate).filter(|it| it.volume() > 0).collect()
}

/// One side's orders, best first: each one's rank, and the board lots and displayed volume so far.
struct Depth(Side, Vec<(i64, u64, u64)>);

impl Depth {
    fn new(scene: &Scene, side: Side, orders: &[&OrderImage]) -> Self {
        let step = |order: &&OrderImage| {
            let rank =
                if let Limit::At(limit) = order.limit { rank(side, limit) } else { i64::MIN };
            let is_iceberg = matches!(order.terms.kind, snapshot::Kind::Iceberg { .. });
            (rank, scene.lots(order), if is_iceberg { order.shown.0 } else { scene.lots(order) })
        };
        let mut steps: Vec<_> =
            orders.iter().filter(|it| it.order.side == side).map(step).collect();
        steps.sort_unstable();
        for index in 1..steps.len() {
            steps[index].1 += steps[index - 1].1;
            steps[index].2 += steps[index - 1].2;
        }
        Self(side, steps)
    }

    /// The volume that reaches `price`, and the displayed volume that is priced better.
    fn at(&self, price: Price) -> (u64, u64) {
        let through =
            |rank| self.1[..self.1.partition_point(|step| step.0 <= rank)].last().copied();
        let rank = rank(self.0, price);
        (through(rank).map_or(0, |step| step.1), through(rank - 1).map_or(0, |step| step.2))
    }
}
