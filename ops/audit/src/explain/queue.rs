//! Why a fill went to the order that it did: the rule, and the queue that the taker met.

use std::collections::HashMap;

use tamarack_engine::snapshot::{Location, OrderImage};
use tamarack_engine::{Limit, Price, Side};
use tamarack_proto::v1::{
    AllocationStep, CancelReason, Event, Tier, Trade, TradeKind, event::Kind,
};

use super::Detail;
use super::passed_over::Fill;
use super::scene::Scene;
use super::staged::Staged;
use crate::prices::rank;
use crate::table::{Table, row};
use crate::{events, instructions, words};

const ROWS_MAX: usize = 20;
const PASSED_OVER_MAX: usize = 10;

/// The rule that made a trade, which its event alone tells.
pub(super) fn rule(trade: &Trade) -> String {
    let step = match trade.step() {
        AllocationStep::MinQuantitySameBroker => "having a MinQty and the taker's own broker",
        AllocationStep::MinQuantity => "having a MinQty, which ranks first in this edition",
        AllocationStep::SameBrokerLongLife => "being a Long Life order of the taker's own broker",
        AllocationStep::SameBroker => "broker preference",
        AllocationStep::LongLife => "being a Long Life order",
        AllocationStep::Time | AllocationStep::Unspecified => "time",
    };
    let resting = events::taker_and_resting(trade).map_or("", |(_, it)| &it.client_order_id);
    let volume = match trade.tier() {
        Tier::Reserve => "icebergs' reserves",
        Tier::Dark => "dark orders",
        _ => "displayed volume",
    };
    match (trade.kind(), trade.tier()) {
        (TradeKind::Opening, _) => format!(
            "The opening call fills displayed volume before reserve, and market and better-priced orders first in each; these two were paired by {step} (OP-3)."
        ),
        (TradeKind::Closing, _) => format!(
            "The closing call fills market orders first, then by price, with reserve last; these two were paired by {step} (MOC-8)."
        ),
        (TradeKind::Cross, _) => "One broker entered both sides (CX).".to_owned(),
        (TradeKind::Interference, _) => format!(
            "{resting} was displayed at a price where it goes ahead of the cross (CX-1, CX-2)."
        ),
        (TradeKind::GuaranteedFill, _) => {
            "The market maker must fill what the book at its best price could not (ODD-4)."
                .to_owned()
        }
        (TradeKind::OddLot, Tier::MarketMaker) => {
            "The market maker must fill an odd lot that reaches its quote (ODD-2, ODD-3)."
                .to_owned()
        }
        (TradeKind::OddLot, _) => format!(
            "No market maker filled it, and {resting} was the first resting odd lot of the same size (ODD-3)."
        ),
        (TradeKind::SpecialSession, _) => format!(
            "All trade at the close, and among {volume} {resting} came first by {step} (STS-1)."
        ),
        _ => format!("Among {volume} at {}, {resting} came first by {step} (CM-1).", trade.price),
    }
}

/// The queue, and those in it who were ahead of the order that was chosen.
pub(super) fn of_fill(staged: Staged) -> Option<Detail> {
    let trade = events::trade_of(&staged.events[staged.at])?;
    let (taker, chosen) = events::taker_and_resting(trade).filter(|(_, it)| it.order_id > 0)?;
    let is_of_pass = |event: &&Event| match &event.kind {
        Some(Kind::Trade(other)) => {
            other.kind == trade.kind
                && events::taker_and_resting(other)
                    .is_some_and(|(it, _)| it.order_id == taker.order_id)
        }
        Some(Kind::Cancelled(it)) => it.reason() == CancelReason::SelfTrade,
        Some(Kind::Displayed(_) | Kind::Rejected(_)) => true,
        _ => false,
    };
    let (earlier, later) = staged.events.split_at(staged.at);
    let mut first = staged.at - earlier.iter().rev().take_while(is_of_pass).count();
    // Those that follow what came before the pass are no part of it.
    first += earlier[first..]
        .iter()
        .take_while(|it| matches!(it.kind, Some(Kind::Displayed(_))))
        .count();
    let pass = &staged.events[first..staged.at + later.iter().take_while(is_of_pass).count()];

    let (start, now) = (staged.before(first), staged.before(staged.at));
    let side = events::side(trade.taker()).opposite();
    let queue = queue(&start, side, trade);
    let fill = Fill { start: &start, now: &now, trade, taker: now.orders.get(&taker.order_id) };
    let nbbo = words::quote(start.nbbo(|_, _| true));
    let mut shared = vec![format!("The NBBO was {nbbo}.")];
    Some(Detail {
        first_sequence: staged.events[first].sequence,
        own: passed_over(&fill, &queue, start.orders.get(&chosen.order_id)?),
        queue: Some(table(&queue, pass, &mut shared)),
        shared,
        candidate_prices: None,
    })
}

type Queued<'a> = (&'a OrderImage, Option<Price>);

/// One side by price and time. A dark order that cannot trade has no price, and comes last.
fn queue<'a>(scene: &'a Scene, side: Side, trade: &Trade) -> Vec<Queued<'a>> {
    let (working, price) = (scene.working_prices(), events::price(&trade.price));
    let is_special = trade.kind() == TradeKind::SpecialSession;
    let queued = |order: &'a OrderImage| {
        let lots = scene.lots(order);
        let takes_part =
            if trade.kind() == TradeKind::OddLot { order.open.0 > lots } else { lots > 0 };
        let at = match (order.location, order.limit) {
            _ if order.order.side != side || !takes_part => return None,
            (Location::Dark, _) if trade.kind() == TradeKind::Continuous => {
                working.get(&order.order.id.0).copied()
            }
            (Location::Visible, Limit::At(limit))
                if is_special && rank(side, limit) <= rank(side, price) =>
            {
                Some(price)
            }
            (Location::Visible, Limit::At(limit)) => Some(limit),
            (Location::Dark, Limit::At(limit)) if trade.kind() == TradeKind::OddLot => Some(limit),
            _ => return None,
        };
        Some((order, at))
    };
    let mut queue: Vec<_> = scene.orders.values().filter_map(queued).collect();
    queue.sort_by_key(|&(order, at)| (at.map_or(i64::MAX, |at| rank(side, at)), order.priority));
    queue
}

fn passed_over(fill: &Fill, queue: &[Queued], chosen: &OrderImage) -> Vec<String> {
    let side = chosen.order.side;
    let price = events::price(&fill.trade.price);
    let paid = queue.iter().find(|(it, _)| it.order.id == chosen.order.id).and_then(|it| it.1);
    let chosen_rank = rank(side, paid.unwrap_or(price));
    let (mut sentences, mut unnamed, mut worse) = (Vec::new(), 0, 0);
    for &(before, at) in queue {
        let Some(order) = fill.now.orders.get(&before.order.id.0).filter(|it| fill.could_give(it))
        else {
            continue;
        };
        let (is_earlier, its_rank) =
            (before.priority < chosen.priority, at.map(|at| rank(side, at)));
        if its_rank.is_some_and(|it| it > chosen_rank) {
            worse += u64::from(is_earlier);
        } else if !is_earlier && its_rank.is_none_or(|it| it == chosen_rank) {
        } else if sentences.len() < PASSED_OVER_MAX {
            let ahead = if is_earlier { "was earlier" } else { "had a better price" };
            let (name, broker) = (order.order.client_id, order.order.broker);
            sentences
                .push(format!("{name} (broker {broker}) {ahead}, but {}.", fill.reason(order, at)));
        } else {
            unnamed += 1;
        }
    }
    sentences.extend((unnamed > 0).then(|| format!("{unnamed} more were passed over.")));
    sentences.extend(
        (worse > 0)
            .then(|| format!("{} had a worse price.", words::counted(worse, "earlier order"))),
    );
    sentences
}

/// The queue down to the worst price that the taker paid, with what it took of each order.
fn table(queue: &[Queued], pass: &[Event], notes: &mut Vec<String>) -> Table {
    let mut taken = HashMap::<_, u64>::new();
    for trade in pass.iter().filter_map(events::trade_of) {
        let resting = events::taker_and_resting(trade).map_or(0, |(_, it)| it.order_id);
        *taken.entry(resting).or_default() += trade.quantity;
    }
    let taken_of = |order: &OrderImage| taken.get(&order.order.id.0).copied().unwrap_or(0);
    let worst = queue.iter().rfind(|(order, _)| taken_of(order) > 0).map(|&(_, at)| at);
    let reached = queue.iter().rposition(|&(_, at)| Some(at) == worst).map_or(0, |last| last + 1);
    let listed = queue[..reached].iter().enumerate();
    let listed = listed.filter(|(index, (order, _))| *index < ROWS_MAX || taken_of(order) > 0);
    let rows = listed.map(|(index, &(order, at))| {
        row![
            index + 1,
            at.map(|at| at.to_string()),
            order.order.client_id.as_str(),
            order.order.broker.as_str(),
            order.shown.0,
            (order.open - order.shown).0,
            taken_of(order),
            instructions::of_open(order),
        ]
    });
    let table = Table::new(
        &["place", "price", "order", "broker", "shown", "hidden", "taken", "instructions"],
        rows,
    );
    if table.len() < reached {
        notes.push(format!(
            "{} far back that gave nothing are left out.",
            words::counted(reached - table.len(), "order")
        ));
    }
    table
}
