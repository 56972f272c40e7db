//! LL-2 to LL-8: what a Long Life order promised, it keeps.

use tamarack_engine::*;

use super::ledger::Ledger;
use crate::search::{Verdict, ensure};

/// In continuous trading, its board lots go or change only by a fill or in one of the ways below.
pub fn no_order_leaves_early(ledger: &Ledger, event: Event) -> Verdict {
    let (order, cancelled) = match event.kind {
        EventKind::Cancelled { order, open, reason, .. } => (order, Some((open, reason))),
        EventKind::Amended { order, .. } => (order, None),
        _ => return Ok(()),
    };
    let market = &ledger.markets[&order.symbol];
    let Some(entry) = ledger.orders.get(&order.id).filter(|e| e.stated.long_life) else {
        return Ok(());
    };
    let (Some(entered), Phase::Continuous) = (entry.entered, market.phase) else { return Ok(()) };
    let lots = market.lots_of(entry.open);
    if lots.is_zero() || cancelled.is_some_and(|(open, _)| market.lots_of(open) == lots) {
        return Ok(());
    }

    let happened = |test: &dyn Fn(&EventKind) -> bool| ledger.step.iter().any(test);
    let incoming = happened(&|kind| match *kind {
        EventKind::Accepted { id, .. } => id == order.id,
        EventKind::Triggered { order: o } | EventKind::Amended { order: o, .. } => o.id == order.id,
        _ => false,
    });
    let opening = happened(&|kind| matches!(kind, EventKind::PhaseChanged { .. }));
    let dark = entry.stated.dark || entry.stated.peg.is_some();
    let allowed = match cancelled.map(|(_, reason)| reason) {
        None | Some(CancelReason::Requested) => {
            let parameters = ledger.rules.parameters;
            let rested = entered + parameters.long_life_resting_time;
            let undelayed = parameters.long_life_delay_min == Nanos::ZERO
                || (cancelled.is_some() && !ledger.rules.switches().long_life_cancel_delay);
            let due = entry.held.contains(&event.time);
            let closing = !entry.held.is_empty() && ledger.closing_times.contains(&event.time);
            closing
                || (undelayed && event.time >= rested)
                || (due && event.time >= rested + parameters.long_life_delay_min)
        }
        Some(CancelReason::KillSwitch | CancelReason::Delisted) => true,
        // Only by its own instruction, as a taker. A resting order takes if dark, or at an opening.
        Some(CancelReason::SelfTrade) => {
            entry.stated.self_trade == Some(SelfTrade::CancelNewest)
                && (incoming || dark || opening)
        }
        Some(CancelReason::CallEnded | CancelReason::NoMarket) if opening => true,
        Some(_) => incoming,
    };
    ensure!(allowed, "a Long Life order that entered at {entered:?} left early");
    Ok(())
}
