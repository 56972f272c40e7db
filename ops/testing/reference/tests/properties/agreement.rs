//! The two engines say the same: every outcome, event, book and statistic, after every step.

use tamarack_engine::*;

use crate::flow::{self, brokers};
use crate::script::{Script, play};
use crate::search::{Verdict, for_all, same};

pub fn engines_agree(script: &Script) -> Verdict {
    let (engine, naive) =
        (Engine::new(script.rules), tamarack_reference::Engine::new(script.rules));
    same("verdicts on the rules", &[engine.as_ref().err()], &[naive.as_ref().err()])?;
    let (Ok(mut engine), Ok(mut naive)) = (engine, naive) else { return Ok(()) };
    for step in &script.steps {
        let (found, expected) = (play!(engine, step), play!(naive, step));
        same("outcomes", &[found.0], &[expected.0])
            .and_then(|()| same("events", &found.1, &expected.1))
            .and_then(|()| same_views(&engine, &naive))
            .map_err(|fault| format!("after `{step}`, {fault}"))?;
    }
    Ok(())
}

fn same_views(engine: &Engine, naive: &tamarack_reference::Engine) -> Verdict {
    macro_rules! compare {
        ($($view:tt)+) => {
            same(stringify!($($view)+), &[engine.$($view)+], &[naive.$($view)+])?
        };
    }
    compare!(now());
    compare!(rules());
    compare!(scheduled_through());
    compare!(next_timer());
    compare!(symbols());
    if engine.owed_work().is_some() {
        // The naive engine works out dark orders' prices only once the work lets a book react.
        for symbol in naive.symbols() {
            compare!(displayed(symbol));
            compare!(statistics(symbol));
        }
        return Ok(());
    }
    for symbol in naive.symbols() {
        let book = naive.book(symbol).unwrap_or_default();
        same("books", &engine.book(symbol).unwrap_or_default(), &book)?;
        compare!(displayed(symbol));
        compare!(statistics(symbol));
        let by_name = book.iter().filter_map(|o| engine.order(o.order.broker, o.order.client_id));
        same("orders found by name", &by_name.collect::<Vec<_>>(), &book)?;
    }
    for broker in brokers() {
        compare!(orders_of(broker));
        compare!(open_order_count(broker));
    }
    Ok(())
}

#[test]
fn the_engines_agree_on_mixed_flow() {
    for_all(600, flow::generate, engines_agree);
}
