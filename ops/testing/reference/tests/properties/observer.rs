//! An observer changes nothing, and the reasons that it is told agree with the events.

use std::cmp::Reverse;
use std::sync::mpsc::{self, Receiver, Sender};

use tamarack_engine::*;

use crate::script::{Script, play};
use crate::search::{Verdict, ensure, for_all, same};
use crate::{crossed_dark, flow, snapshots};

struct WantsAll(Sender<Reason>);

impl Observer for WantsAll {
    fn wants(&mut self, _: Subject) -> bool {
        true
    }

    fn tell(&mut self, reason: Reason) {
        self.0.send(reason).unwrap();
    }
}

fn observed(rules: Rules) -> Option<(Engine, Receiver<Reason>)> {
    let (mut engine, (sender, reasons)) = (Engine::new(rules).ok()?, mpsc::channel());
    engine.set_observer(Some(Box::new(WantsAll(sender))));
    Some((engine, reasons))
}

fn observing_changes_nothing(script: &Script) -> Verdict {
    let Some((mut watched, _reasons)) = observed(script.rules) else { return Ok(()) };
    let mut plain = Engine::new(script.rules).unwrap();
    for step in &script.steps {
        let (found, expected) = (play!(watched, step), play!(plain, step));
        same("outcomes", &[found.0], &[expected.0])?;
        same("events", &found.1, &expected.1)?;
        // A snapshot holds the positions of the draws too.
        let [found, expected] = [&mut watched, &mut plain].map(|it| snapshots::bytes(&it.freeze()));
        ensure!(found == expected, "after `{step}`, the snapshots differ");
    }
    Ok(())
}

#[test]
fn an_observer_changes_no_event_state_or_draw() {
    for_all(40, flow::generate, observing_changes_nothing);
    for_all(20, crossed_dark::generate, observing_changes_nothing);
}

/// The order that a trade's taker chose from a queue.
fn chosen_in(event: &Event) -> Option<OrderId> {
    let EventKind::Trade(trade) = event.kind else { return None };
    Some(if trade.taker? == Side::Buy { trade.sell } else { trade.buy }.order?.0)
}

/// How many calls end among `events`. A symbol that is listed after the open has had none.
fn calls_in(events: &[Event]) -> usize {
    use Phase::{Continuous, Extension, OpeningDelayed, PostClose};
    let ends_call = |event: &&Event| {
        matches!(
            event.kind,
            EventKind::PhaseChanged {
                phase: OpeningDelayed | Continuous | Extension | PostClose,
                ..
            }
        )
    };
    let is_listing = |pair: &&[Event]| matches!(pair[0].kind, EventKind::Listed(_));
    let listings = events.windows(2).filter(is_listing).map(|pair| &pair[1]);
    events.iter().filter(ends_call).count() - listings.filter(ends_call).count()
}

/// OP-1, tick by tick: the price is the best candidate, and the test is the first that the next fails.
fn check_call(reason: CallReason) -> Verdict {
    let CallReason::Priced { best, decided_by, reference, mut candidates } = reason else {
        return Ok(());
    };
    let faults = |it: &CallCandidate| {
        let (volume, imbalance) = (it.bought.min(it.sold).0, it.bought.0.abs_diff(it.sold.0));
        let distance = it.price.0.abs_diff(reference.0);
        [!volume, it.leaves_guaranteed.into(), imbalance, distance, !it.price.0.unsigned_abs()]
    };
    candidates.sort_by_key(|it| Reverse(faults(it)));
    same("best prices", &[candidates.pop()], &[Some(best)])?;
    let ties = |next| faults(&best).iter().zip(faults(&next)).take_while(|(a, b)| *a == b).count();
    let listed = candidates.pop().map_or(0, ties);
    // A tick that is left off the list differs from its neighbour on it only in nearness.
    let expected = if decided_by == CallTest::Nearness { listed.max(3) } else { listed };
    same("tests", &[decided_by as usize], &[expected])
}

fn reasons_agree_with_events(script: &Script) -> Verdict {
    let Some((mut engine, reasons)) = observed(script.rules) else { return Ok(()) };
    for step in &script.steps {
        let (events, mut chosen, mut calls) = (play!(engine, step).1, Vec::new(), 0);
        for reason in reasons.try_iter() {
            match reason {
                Reason::Call(call) => calls += check_call(call).map(|()| 1)?,
                Reason::Allocation(Allocation { queue, fills, .. }) => {
                    chosen.extend(fills.iter().map(|it| queue[it.chosen].image.order.id));
                    let mut passed_over = fills.iter().flat_map(|it| &it.passed_over);
                    let unexplained = passed_over.find(|it| it.1.is_none()).map(|it| queue[it.0]);
                    ensure!(unexplained.is_none(), "`{step}` has no reason for {unexplained:?}");
                }
            }
        }
        same("chosen orders", &chosen, &Vec::from_iter(events.iter().filter_map(chosen_in)))?;
        same("counts of calls", &[calls], &[calls_in(&events)])?;
    }
    Ok(())
}

#[test]
fn every_fill_from_a_queue_and_every_call_has_its_reason() {
    for_all(200, flow::generate, reasons_agree_with_events);
    for_all(60, crossed_dark::generate, reasons_agree_with_events);
}

fn dark_prices_stand_within_their_bounds(script: &Script) -> Verdict {
    let Ok(mut engine) = Engine::new(script.rules) else { return Ok(()) };
    let price_of = |engine: &Engine, it: OrderRef| engine.dark_price(it.broker, it.client_id);
    for step in &script.steps {
        let open = engine.symbols().into_iter().flat_map(|it| engine.order_images(it));
        let before: Vec<_> =
            open.filter_map(|it| Some((it, price_of(&engine, it.order)?))).collect();
        let events = play!(engine, step).1;
        for (image, DarkPrice { order, price, steady_within, .. }) in before {
            let Some((bounds, now)) = steady_within.zip(price_of(&engine, order)) else { continue };
            let is_allowed = |event: &Event| match event.kind {
                EventKind::Displayed(it) if it.symbol == order.symbol => {
                    bounds.allows_level(it.side, it.price, it.level_quantity.is_zero())
                }
                EventKind::PhaseChanged { .. } => false,
                _ => true,
            };
            let has_strayed = now.price != price
                && events.iter().all(is_allowed)
                && bounds.allows_away(engine.statistics(order.symbol).unwrap().away)
                && engine.order_images(order.symbol).contains(&image);
            ensure!(!has_strayed, "`{step}` moves {order:?} from {price:?} to {:?}", now.price);
        }
    }
    Ok(())
}

#[test]
fn a_dark_price_stands_while_the_quotes_stay_within_its_bounds() {
    for_all(100, flow::generate, dark_prices_stand_within_their_bounds);
    for_all(30, crossed_dark::generate, dark_prices_stand_within_their_bounds);
}
