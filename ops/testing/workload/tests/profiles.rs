//! The program's profiles give the flow that the manual describes.

use tamarack_calendar::{Calendar, scenario_start};
use tamarack_engine::*;
use tamarack_workload::{Flow, Profile, Random, name, write_scenario};

fn listing(symbol: Symbol, previous_close: Price) -> Listing {
    let terms = ListingTerms { long_life: true, market_on_close: true, ..Default::default() };
    Listing { symbol, previous_close, terms }
}

/// The profile's symbols, just opened.
fn open(profile: &Profile) -> Engine {
    let day = Calendar::default().first_day(scenario_start()).unwrap();
    let mut engine = Engine::new(Rules::default()).unwrap();
    engine.schedule(day);
    engine.advance(day.open, &mut Vec::new());
    let listings = profile.symbols.iter().map(|&it| listing(it, profile.previous_close));
    engine.apply(&Command::Operator(OperatorCommand::List(listings.collect())), &mut Vec::new());
    engine
}

#[test]
fn a_seed_gives_the_scenario_that_the_first_release_printed() {
    let mut text = Vec::new();
    write_scenario(&mut text, "XYZ", 1, 20_000).unwrap();
    let sum = text.iter().fold(0_u64, |sum, &byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
    assert_eq!((text.len(), sum), (489_609, 5_948_188_250_108_483_670));
}

#[test]
fn the_load_is_never_rejected_keeps_its_book_and_trades_one_command_in_twenty() {
    let mut flows =
        [0, 1].map(|broker| Flow::new(Profile::load(broker, 500), Random::new(broker.into())));
    let (mut engine, mut trading, mut cancels) = (open(&flows[0].profile), 0, 0);
    for number in 0..100_000 {
        let (command, mut events) = (flows[number % 2].command(), Vec::new());
        assert_eq!(engine.apply(&command, &mut events), Outcome::Accepted, "{command:?}");
        trading += u32::from(events.iter().any(|it| matches!(it.kind, EventKind::Trade(_))));
        cancels += u32::from(matches!(command, Command::Cancel(_)));
    }
    assert!(
        (4_500..5_500).contains(&trading) && (41_000..44_000).contains(&cancels),
        "{trading} {cancels}"
    );
    let open = engine.open_order_count(name("BENCH", 0));
    assert!((450..700).contains(&open), "{open} orders are open");
}

#[test]
fn the_traders_move_the_price_with_valid_orders_and_never_cross_the_away_quote() {
    for cents in [315, 2_500, 11_240] {
        let (symbol, last) = (name("XYZ", ""), Price::cents(cents));
        let profile = Profile::traders(listing(symbol, last), Quantity(100), last);
        let (mut engine, mut flow) = (open(&profile), Flow::new(profile, Random::new(0)));
        for _ in 0..3_000 {
            for command in flow.burst().into_iter().chain([flow.away_quote()]) {
                let outcome = engine.apply(&command, &mut Vec::new());
                let is_rejected = matches!(outcome, Outcome::Rejected(_));
                assert!(!is_rejected || matches!(command, Command::Cancel(_)), "{outcome:?}");
            }
            // Long enough for a Long Life order's cancel to take effect.
            engine.advance(engine.now() + Nanos::seconds(2), &mut Vec::new());
            let Statistics { local, away, .. } = engine.statistics(symbol).unwrap();
            assert!(local.bid < away.offer && local.offer.is_none_or(|it| Some(it) > away.bid));
        }
        let Statistics { high, low, trades, .. } = engine.statistics(symbol).unwrap();
        assert!(trades > 300 && high.unwrap() - low.unwrap() > Price::cents(4), "{trades}");
    }
}
