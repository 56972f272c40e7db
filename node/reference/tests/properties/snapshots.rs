//! Writing the state out and reading it back changes nothing.

use tamarack_codec::snapshot::{decode, encode};
use tamarack_engine::*;

use crate::flow;
use crate::script::{Script, Step, play};
use crate::search::{Verdict, ensure, for_all, same};

fn bytes(frozen: &Frozen) -> Vec<u8> {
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
