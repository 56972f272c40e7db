//! DAY-6: work on many orders, done in shares so small that much of it is left owed.

use std::collections::BTreeSet;
use std::mem::discriminant;

use tamarack_engine::snapshot::Task;
use tamarack_engine::*;

use crate::agreement::engines_agree;
use crate::flow;
use crate::script::{Script, Step, play};
use crate::search::{Verdict, ensure, for_all, same};
use crate::snapshots::restoring_changes_nothing;

#[test]
fn the_engines_agree_while_work_is_owed() {
    for_all(300, flow::generate_bounded, engines_agree);
}

#[test]
fn a_snapshot_in_the_middle_of_owed_work_changes_no_later_event() {
    for_all(30, flow::generate_bounded, restoring_changes_nothing);
}

/// One engine has no bound. The other has the script's, and is given shares until it owes nothing.
fn waiting_gives_the_same_events(script: &Script) -> Verdict {
    let (mut whole, mut bounded) =
        (Engine::new(script.rules).unwrap(), Engine::new(script.rules).unwrap());
    let mut share = 1;
    for step in &script.steps {
        if let Step::GrantShare(granted) = step {
            share = *granted;
            continue;
        }
        let (outcome, expected) = play!(whole, step);
        bounded.grant_share(share, &mut Vec::new());
        let (first_outcome, mut found) = play!(bounded, step);
        if let Step::Schedule(_) = step {
            // A day may be overdue from the start, and a large command would wait for it.
            play!(whole, &Step::Advance(whole.now()));
            bounded.grant_share(usize::MAX, &mut found);
            play!(bounded, &Step::Advance(bounded.now()));
            continue;
        }
        while bounded.next_timer().is_some_and(|due| due <= whole.now())
            || bounded.now() < whole.now()
        {
            bounded.grant_share(share, &mut found);
            bounded.advance(whole.now(), &mut found);
        }
        let told =
            |events: &[Event]| events.iter().map(|it| (it.time, it.kind)).collect::<Vec<_>>();
        same("outcomes", &[first_outcome], &[outcome])
            .and_then(|()| same("events", &told(&found), &told(&expected)))
            .map_err(|fault| format!("after `{step}`, {fault}"))?;
    }
    Ok(())
}

#[test]
fn a_caller_that_waits_sees_the_events_of_doing_it_all_at_once() {
    for_all(200, flow::generate_bounded, waiting_gives_the_same_events);
}

/// Both engines ignore the script's shares, also after the rebuild at the end of a day.
fn version_two_has_no_bound(script: &Script) -> Verdict {
    let (mut whole, mut fast) =
        (Engine::new(script.rules).unwrap(), Engine::new(script.rules).unwrap());
    let mut naive = tamarack_reference::Engine::new(script.rules).unwrap();
    fast.set_behaviour(Behaviour(2));
    naive.set_behaviour(Behaviour(2));
    for step in &script.steps {
        let is_share = matches!(step, Step::GrantShare(_));
        let expected = if is_share { (None, Vec::new()) } else { play!(whole, step) };
        ensure!(play!(fast, step) == expected, "the engine differs after `{step}`");
        ensure!(play!(naive, step) == expected, "the naive engine differs after `{step}`");
    }
    Ok(())
}

#[test]
fn before_behaviour_three_a_share_bounds_nothing() {
    for_all(20, flow::generate_bounded, version_two_has_no_bound);
}

/// Whatever comes while work is owed in a symbol, the symbol's events are that work's own until it
/// is done. They are taken from a copy that finishes the work at once.
fn nothing_comes_between(script: &Script) -> Verdict {
    let mut engine = Engine::new(script.rules).unwrap();
    let mut to_come: Vec<OrderFate> = Vec::new();
    for step in &script.steps {
        let owed = engine.owed_work();
        for fate in play!(engine, step).1.iter().filter_map(fate) {
            if let Some(next) = to_come.iter().position(|it| it.0 == fate.0) {
                let expected = to_come.remove(next);
                ensure!(fate == expected, "after `{step}`, {fate:?} came before {expected:?}");
            }
        }
        let has_ended = engine.owed_work() != owed;
        ensure!(!has_ended || to_come.is_empty(), "after `{step}`, {to_come:?} never came");
        // Afresh each time, since the time and the latest away quote have a say in what follows.
        if engine.owed_work().is_some() {
            let (mut copy, mut events) = (engine.freeze().restore().unwrap(), Vec::new());
            copy.grant_share(usize::MAX, &mut events);
            to_come = events.iter().filter_map(fate).collect();
            // Slices drawn in another order would change what a call trades.
            if engine.freeze().owed().is_some_and(|work| work.task == Task::Stage) {
                to_come.retain(|fate| fate.2 == Some(CancelReason::Expired));
            }
        }
    }
    Ok(())
}

/// A symbol, an order of it that was accepted, traded or cancelled, and why it was cancelled.
type OrderFate = (Symbol, Option<OrderId>, Option<CancelReason>);

fn fate(event: &Event) -> Option<OrderFate> {
    match event.kind {
        EventKind::Accepted { id, order } => Some((order.symbol, Some(id), None)),
        EventKind::Trade(trade) => Some((trade.symbol, trade.buy.order.map(|it| it.0), None)),
        EventKind::Cancelled { order, reason, .. } => {
            Some((order.symbol, Some(order.id), Some(reason)))
        }
        _ => None,
    }
}

#[test]
fn nothing_trades_or_enters_in_a_symbol_before_its_owed_cancels() {
    for_all(200, flow::generate_bounded, nothing_comes_between);
}

#[test]
fn the_flow_owes_every_kind_of_work_and_both_serves_and_postpones_commands_meanwhile() {
    let (mut tasks, mut outcomes) = (BTreeSet::new(), BTreeSet::new());
    for script in (0..30).map(flow::generate_bounded) {
        let mut engine = Engine::new(script.rules).unwrap();
        for step in &script.steps {
            let owed = engine.freeze().owed().map(|work| discriminant(&work.task));
            if let (Some(task), (Some(outcome), _)) = (owed, play!(engine, step)) {
                tasks.insert(format!("{task:?}"));
                outcomes.insert(format!("{:?}", discriminant(&outcome)));
            }
        }
    }
    assert_eq!((tasks.len(), outcomes.len()), (5, 4));
}
