//! Writing the state out and reading it back changes nothing.

use tamarack_codec::snapshot::{decode, encode};
use tamarack_engine::snapshot::Scope;
use tamarack_engine::*;

use crate::flow;
use crate::script::{Script, Step, play};
use crate::search::{Verdict, ensure, for_all, same};

pub fn bytes(frozen: &Frozen) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(frozen, &mut bytes);
    bytes
}

/// One engine runs straight through. The other is rebuilt from its own snapshot after every step.
pub fn restoring_changes_nothing(script: &Script) -> Verdict {
    let (Ok(mut engine), Ok(mut restored)) = (Engine::new(script.rules), Engine::new(script.rules))
    else {
        return Ok(());
    };
    // What is left of a share is no state, so as in a replica, a restore comes just before a grant.
    let is_bounded = script.steps.iter().any(|step| matches!(step, Step::GrantShare(_)));
    for step in &script.steps {
        let frozen = engine.freeze();
        let snapshot = bytes(&restored.freeze());
        let read = decode(&snapshot).map_err(|error| format!("before `{step}`: {error}"))?;
        if !is_bounded || matches!(step, Step::GrantShare(_)) {
            restored = read;
        }
        let (found, expected) = (play!(restored, step), play!(engine, step));
        // Written only now, to show that a frozen state does not follow the engine.
        ensure!(bytes(&frozen) == snapshot, "before `{step}`, the snapshots differ");
        same("outcomes", &[found.0], &[expected.0])?;
        same("events", &found.1, &expected.1)?;
        for symbol in engine.symbols() {
            same("books", &[restored.book(symbol)], &[engine.book(symbol)])?;
            same("places", &[restored.displayed(symbol)], &[engine.displayed(symbol)])?;
            same("statistics", &[restored.statistics(symbol)], &[engine.statistics(symbol)])?;
        }
    }
    Ok(())
}

#[test]
fn a_snapshot_at_any_step_changes_no_later_event() {
    for_all(30, flow::generate, restoring_changes_nothing);
}

fn excerpts_answer_as_the_engine_does(script: &Script) -> Verdict {
    let Ok(mut engine) = Engine::new(script.rules) else { return Ok(()) };
    for (number, step) in script.steps.iter().enumerate() {
        play!(engine, step);
        let symbols = engine.symbols();
        let Some(&symbol) = symbols.get(number % symbols.len().max(1)) else { continue };
        let mut excerpt = |scope| {
            engine.freeze().excerpt(scope).map_err(|error| format!("after `{step}`: {error}"))
        };
        let (shown, whole) = (excerpt(Scope::Depth(symbol))?, excerpt(Scope::Book(symbol))?);
        let broker = whole.book(symbol).and_then(|book| Some(book.last()?.order.broker));
        let own = broker.map(|broker| excerpt(Scope::Broker(broker, None))).transpose()?;

        same("books", &[whole.book(symbol)], &[engine.book(symbol)])?;
        same("places", &[shown.displayed(symbol)], &[engine.displayed(symbol)])?;
        for side in [Side::Buy, Side::Sell] {
            let depth = |engine: &Engine| engine.depth(symbol, side).collect::<Vec<_>>();
            same("depths", &depth(&shown), &depth(&engine))?;
        }
        if let Some((broker, own)) = broker.zip(own) {
            same("a broker's orders", &own.orders_of(broker), &engine.orders_of(broker))?;
        }
    }
    Ok(())
}

#[test]
fn an_excerpt_at_any_step_answers_its_query_as_the_engine_would() {
    for_all(15, flow::generate, excerpts_answer_as_the_engine_does);
}
