//! Long Life delays and iceberg slices, as the engine draws them: in range, and uniform.

use tamarack_engine::*;

use crate::script::{Step, name, open_market, play};

const SAMPLES: usize = 11_000;

/// The chi-squared value that a fair draw among eleven values exceeds once in 10,000 runs.
const CHI_SQUARED_MAX: f64 = 35.56;

fn market(edition: Edition, seed: u64) -> Engine {
    let mut engine = Engine::new(Rules { edition, ..Rules::default() }).unwrap();
    let terms = ListingTerms { long_life: true, ..ListingTerms::default() };
    for step in &open_market(name("XYZ"), terms, seed) {
        play!(engine, step);
    }
    engine
}

fn order(id: &str, side: Side, quantity: u64) -> NewOrder {
    let limit = Limit::At(Price::cents(1_000));
    NewOrder::plain(name("A"), name(id), name("XYZ"), side, Quantity(quantity), limit)
}

fn iceberg(quantity: u64, display: u64, range: u64) -> Command {
    let (display, display_range) = (Some(Quantity(display)), Some(Quantity(range)));
    Command::Enter(NewOrder { display, display_range, ..order("iceberg", Side::Sell, quantity) })
}

fn cancel(id: &str) -> Command {
    Command::Cancel(Cancel { broker: name("A"), client_id: name(id) })
}

fn apply(engine: &mut Engine, command: Command) {
    let (outcome, _) = play!(engine, &Step::Apply(command));
    assert!(!matches!(outcome, Some(Outcome::Rejected(_))), "{outcome:?}");
}

fn shown(engine: &Engine) -> u64 {
    engine.order(name("A"), name("iceberg")).unwrap().shown.0
}

/// Takes samples that are numbered from 0 to 10.
fn assert_uniform(samples: impl Iterator<Item = u64>) {
    let mut counts = [0.0; 11];
    samples.for_each(|sample| counts[sample as usize] += 1.0);
    let expected = counts.iter().sum::<f64>() / 11.0;
    let chi_squared: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    assert!(chi_squared < CHI_SQUARED_MAX, "{counts:?} is not uniform");
}

fn assert_uniform_from_200_to_1200(slices: &[u64]) {
    assert!(slices.iter().all(|slice| (200..=1_200).contains(slice) && slice % 100 == 0));
    assert_uniform(slices.iter().map(|slice| slice / 100 - 2));
}

fn first_slices(quantity: u64, display: u64, range: u64) -> Vec<u64> {
    let mut engine = market(Edition::Y2024, 1);
    let sample = |_| {
        apply(&mut engine, iceberg(quantity, display, range));
        let slice = shown(&engine);
        apply(&mut engine, cancel("iceberg"));
        slice
    };
    (0..SAMPLES).map(sample).collect()
}

#[test]
fn first_slices_are_uniform_over_the_range() {
    assert_uniform_from_200_to_1200(&first_slices(5_000, 700, 500));
}

#[test]
fn refills_are_uniform_over_the_range() {
    let mut engine = market(Edition::Y2024, 2);
    apply(&mut engine, iceberg(900_000_000, 700, 500));
    let sample = |_| {
        let take = order("taker", Side::Buy, shown(&engine));
        apply(&mut engine, Command::Enter(take));
        shown(&engine)
    };
    assert_uniform_from_200_to_1200(&(0..SAMPLES).map(sample).collect::<Vec<_>>());
}

#[test]
fn the_bounds_are_held_before_the_draw_so_that_neither_end_is_favoured() {
    let slices = first_slices(1_100, 500, 2_000);
    assert!(slices.iter().all(|slice| (100..=1_100).contains(slice)));
    assert_uniform(slices.iter().map(|slice| slice / 100 - 1));
}

/// How long after the resting time each of many such requests took effect, by the events' clock.
fn delays(edition: Edition, dark: bool, request: &Command) -> Vec<i64> {
    let mut engine = market(edition, 3);
    let sample = |_| {
        let rested = engine.now() + Nanos::seconds(1);
        let long_life = NewOrder { long_life: true, dark, ..order("held", Side::Buy, 200) };
        apply(&mut engine, Command::Enter(long_life));
        apply(&mut engine, request.clone());
        let (_, events) = play!(engine, &Step::Advance(rested + Nanos::millis(20)));
        for engaged in [true, false] {
            let broker = name("A");
            apply(&mut engine, Command::Operator(OperatorCommand::KillSwitch { broker, engaged }));
        }
        assert!(matches!(events[0].kind, EventKind::Amended { .. } | EventKind::Cancelled { .. }));
        events[0].time.0 - rested.0
    };
    (0..SAMPLES).map(sample).collect()
}

fn assert_uniform_from_5_to_10_ms(delays: &[i64]) {
    assert!(delays.iter().all(|delay| (5_000_000..=10_000_000).contains(delay)));
    assert_uniform(delays.iter().map(|delay| (delay - 5_000_000) as u64 * 11 / 5_000_001));
    // The lowest digits vary too, so delays are not whole microseconds or the like.
    assert_uniform(delays.iter().map(|delay| (delay % 1_100 / 100) as u64));
}

#[test]
fn amendment_delays_are_uniform_from_5_to_10_ms() {
    let (broker, client_id, quantity) = (name("A"), name("held"), Some(Quantity(100)));
    let amend = Command::Amend(Amend { broker, client_id, quantity, limit: None, display: None });
    for dark in [false, true] {
        assert_uniform_from_5_to_10_ms(&delays(Edition::Y2024, dark, &amend));
    }
}

#[test]
fn cancel_delays_are_uniform_before_2024_and_zero_since() {
    assert_uniform_from_5_to_10_ms(&delays(Edition::Y2017, false, &cancel("held")));
    assert!(delays(Edition::Y2024, false, &cancel("held")).iter().all(|&delay| delay == 0));
}
