//! Runs a property over many seeds, and shrinks the first script that breaks it.

use std::cell::Cell;
use std::fmt::Debug;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use tamarack_engine::*;
use tamarack_workload::seeds;

use crate::script::{Script, Step};

/// What is wrong, if anything is.
pub type Verdict = Result<(), String>;

/// Fails the property with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    }};
}
pub(crate) use ensure;

/// Compares two lists, and shows them from just before their first difference.
pub fn same<T: PartialEq + Debug>(what: &str, found: &[T], expected: &[T]) -> Verdict {
    if found == expected {
        return Ok(());
    }
    let common = found.iter().zip(expected).take_while(|(a, b)| a == b).count();
    let show = |items: &[T]| -> String {
        let shown = items.iter().enumerate().skip(common.saturating_sub(1)).take(4);
        shown.map(|(number, item)| format!("\n    {number}: {item:?}")).collect()
    };
    Err(format!("{what} differ\n  found:{}\n  expected:{}", show(found), show(expected)))
}

pub fn for_all(usual_count: u64, generate: fn(u64) -> Script, property: fn(&Script) -> Verdict) {
    for seed in seeds(usual_count) {
        let script = generate(seed);
        if judge(&script, property).is_err() {
            let script = shrink(script, |script| judge(script, property).is_err());
            let fault = judge(&script, property).expect_err("shrinking keeps the failure");
            panic!("seed {seed} fails, and shrinks to:\n{script}{fault}");
        }
    }
}

/// Treats a panic as a failure. It is kept quiet, because shrinking repeats it many times.
fn judge(script: &Script, property: fn(&Script) -> Verdict) -> Verdict {
    thread_local! {
        static JUDGING: Cell<bool> = const { Cell::new(false) };
        static LAST_PANIC: Cell<String> = const { Cell::new(String::new()) };
    }
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if JUDGING.get() { LAST_PANIC.set(panic.to_string()) } else { usual(panic) }
        }));
    });
    JUDGING.set(true);
    let verdict = panic::catch_unwind(AssertUnwindSafe(|| property(script)));
    JUDGING.set(false);
    verdict.unwrap_or_else(|_| Err(LAST_PANIC.take()))
}

/// Drops steps, and then instructions, for as long as the script still fails.
fn shrink(mut script: Script, fails: impl Fn(&Script) -> bool) -> Script {
    let keep_if_it_fails = |script: &mut Script, change: &dyn Fn(&mut Script)| {
        let mut changed = script.clone();
        change(&mut changed);
        let differs = (changed.rules, &changed.steps) != (script.rules, &script.steps);
        let better = differs && fails(&changed);
        if better {
            *script = changed;
        }
        better
    };
    let mut progress = true;
    while std::mem::take(&mut progress) {
        for width in [128, 32, 8, 2, 1] {
            for start in (0..script.steps.len()).step_by(width).rev() {
                let end = script.steps.len().min(start + width);
                progress |= keep_if_it_fails(&mut script, &|s| drop(s.steps.drain(start..end)));
            }
        }
        progress |= keep_if_it_fails(&mut script, &|s| s.rules.parameters = Parameters::default());
        progress |= keep_if_it_fails(&mut script, &|s| s.rules.edition = Edition::default());
        for position in 0..script.steps.len() {
            for simplify in SIMPLER_ORDERS {
                progress |= keep_if_it_fails(&mut script, &|s| {
                    if let Step::Apply(Command::Enter(order)) = &mut s.steps[position] {
                        simplify(order);
                    }
                });
            }
        }
    }
    script
}

const SIMPLER_ORDERS: &[fn(&mut NewOrder)] = &[
    |order| order.time_in_force = TimeInForce::Day,
    |order| (order.anonymous, order.jitney) = (false, false),
    |order| order.long_life = false,
    |order| order.bypass = false,
    |order| order.post_only = false,
    |order| order.guaranteed_fill = false,
    |order| (order.short, order.short_marking_exempt, order.account) = (false, false, None),
    |order| order.display = None,
    |order| order.display_range = None,
    |order| order.dark = false,
    |order| order.peg = None,
    |order| order.peg_offset = None,
    |order| order.seek_dark = None,
    |order| order.min_quantity = None,
    |order| order.min_interaction = None,
    |order| order.self_trade = None,
    |order| order.self_trade_key = None,
    |order| order.protection = Protection::DirectedAction,
    |order| order.stop = None,
];

#[test]
#[should_panic(expected = "shrinks to:\n  rules Y2024 Tsx\n  WithdrawAwayQuotes\nwithdrawn")]
fn a_failure_shrinks_to_its_cause() {
    let generate = |seed| {
        let Script { mut steps, .. } = crate::flow::generate(seed);
        steps.insert(steps.len() / 2, Step::Apply(Command::WithdrawAwayQuotes));
        Script { rules: Rules::default(), steps }
    };
    for_all(1, generate, |script| {
        ensure!(!script.steps.contains(&Step::Apply(Command::WithdrawAwayQuotes)), "withdrawn");
        Ok(())
    });
}
