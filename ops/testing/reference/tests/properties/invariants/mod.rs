//! What must always hold, checked from the production engine's events and views alone. Nothing
//! here asks the naive engine, so a mistake that both engines share still shows.

mod dark;
mod ledger;
mod long_life;

use tamarack_engine::*;

use self::ledger::Ledger;
use crate::flow;
use crate::script::{Script, Step, play};
use crate::search::{Verdict, ensure, for_all};

/// Looks at the first of `events`, with the ledger as it stands before it. The rest of its command
/// or timer follows.
fn each_event(ledger: &Ledger, events: &[Event]) -> Verdict {
    nothing_trades_beyond_its_limit(ledger, events[0])?;
    long_life::no_order_leaves_early(ledger, events[0])?;
    let EventKind::Trade(trade) = events[0].kind else { return Ok(()) };
    dark::fills_respect_the_displayed_quote(ledger, &trade)?;
    dark::no_peg_trades_in_a_locked_market(ledger, &trade)?;
    dark::size_conditions_are_met(ledger, &trade, events)
}

fn at_rest(ledger: &Ledger, engine: &mut Engine) -> Verdict {
    ledger.quantity_is_conserved(engine)?;
    ledger.displayed_events_rebuild_the_book(engine)?;
    the_displayed_book_is_not_crossed(ledger)?;
    repricing_has_ended(ledger, engine)
}

/// Plays a script, one command or instant at a time.
fn invariants_hold(script: &Script) -> Verdict {
    let mut engine = Engine::new(script.rules).unwrap();
    let mut ledger = Ledger::new(script.rules);
    let mut play = |engine: &mut Engine, step: &Step| {
        let (outcome, events) = play!(engine, step);
        ledger.note(step, outcome);
        for events in events.chunk_by(|_, next| !next.begins_step) {
            for (position, event) in events.iter().enumerate() {
                let context = |fault| format!("after `{step}`, {fault}:\n  {event:?}");
                ledger.begin(event);
                each_event(&ledger, &events[position..]).map_err(context)?;
                ledger.record(event, engine).map_err(context)?;
            }
        }
        at_rest(&ledger, engine).map_err(|fault| format!("after `{step}`, {fault}"))
    };
    for step in &script.steps {
        while let (Step::Advance(to), Some(next)) = (step, engine.next_timer())
            && next < *to
        {
            play(&mut engine, &Step::Advance(next))?;
        }
        play(&mut engine, step)?;
    }
    Ok(())
}

fn within(side: Side, limit: Limit, price: Price) -> bool {
    match (side, limit) {
        (_, Limit::Market) => true,
        (Side::Buy, Limit::At(limit)) => price <= limit,
        (Side::Sell, Limit::At(limit)) => price >= limit,
    }
}

fn nothing_trades_beyond_its_limit(ledger: &Ledger, event: Event) -> Verdict {
    match event.kind {
        EventKind::Trade(trade) => {
            for order in [trade.buy, trade.sell].iter().filter_map(|party| ledger.order_of(party)) {
                ensure!(within(order.stated.side, order.limit, trade.price), "beyond a limit");
            }
        }
        EventKind::Repriced { order, limit, .. } => {
            ensure!(
                within(order.side, ledger.orders[&order.id].limit, limit),
                "a limit was loosened"
            );
        }
        _ => {}
    }
    Ok(())
}

fn the_displayed_book_is_not_crossed(ledger: &Ledger) -> Verdict {
    for (symbol, market) in &ledger.markets {
        let matching = matches!(market.phase, Phase::Continuous | Phase::SpecialSession);
        ensure!(!matching || !ledger::is_locked_or_crossed(market.local()), "{symbol} is crossed");
    }
    Ok(())
}

/// Repricing has come to its end if the same away quote again moves and trades nothing. A restored
/// copy is asked, because the running engine passes over orders that it believes to be at rest.
fn repricing_has_ended(ledger: &Ledger, engine: &mut Engine) -> Verdict {
    let mut restored = engine.freeze().restore().map_err(|error| error.to_string())?;
    for (&symbol, market) in &ledger.markets {
        let (before, mut events) = (engine.book(symbol), Vec::new());
        restored.apply(&Command::AwayQuote { symbol, quote: market.away }, &mut events);
        ensure!(events.is_empty() && restored.book(symbol) == before, "{symbol} was not at rest");
    }
    Ok(())
}

#[test]
fn every_invariant_holds_on_mixed_flow() {
    for_all(400, flow::generate, invariants_hold);
}
