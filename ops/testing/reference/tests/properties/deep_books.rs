//! The two engines agree where the production one answers from running totals. Mixed flow seldom
//! builds the long queues, or lines up the instructions, that those answers turn on.

use tamarack_engine::*;
use tamarack_workload::{Flow, Profile, Random, Spread, instructions};

use crate::agreement::engines_agree;
use crate::flow::{brokers, symbols};
use crate::script::{Script, Step, name, open_market, regular_day};
use crate::search::for_all;

/// One symbol about a previous close of $10, its flow, and how many prices each side has. One of
/// `dark_shares` is the share of dark orders.
fn open(seed: u64, dark_shares: &[u32]) -> (Vec<Step>, Flow, i64) {
    let mut random = Random::new(seed);
    let terms = ListingTerms {
        long_life: true,
        market_on_close: true,
        market_maker: random.maybe(50, &[name("MAKER")]),
        guaranteed_fill: Quantity(2_000),
        ..ListingTerms::default()
    };
    let (width, dark_share) = (random.pick(&[1, 2, 4, 12]), random.pick(dark_shares));
    let profile = Profile {
        brokers: brokers().to_vec(),
        cancels: 6,
        amendments: 6,
        takers: 0,
        lots: Spread(1..=4, 1),
        kinds: vec![
            (dark_share, dark),
            ((100 - dark_share) / 4, |_, order| order.display = Some(Quantity(100))),
        ],
        flags: vec![
            (30, instructions::anonymous),
            (5, |_, order| order.jitney = true),
            (12, |_, order| order.long_life = order.time_in_force == TimeInForce::Day),
            (random.pick(&[0, 10, 30, 70]), |flow, order| {
                order.self_trade_key = Some(name(flow.random.pick(&["K", "K", "L"])));
            }),
        ],
        amendment: |flow, _, amend| amend.quantity = Some(lots(flow, 5)),
        ..Profile::plain()
    };
    (open_market(symbols()[0], terms, seed), Flow::new(profile, random), width)
}

fn lots(flow: &mut Flow, most: u64) -> Quantity {
    Quantity(100 * flow.random.between(1..=most))
}

fn dark(flow: &mut Flow, order: &mut NewOrder) {
    let least = Some(flow.quantity());
    order.dark = true;
    (order.min_quantity, order.min_interaction) =
        flow.random.pick(&[(None, None), (None, None), (least, None), (None, least)]);
}

/// It comes from the other side, and must fill all or much of its size, which is often about what
/// it could take.
fn taker(flow: &mut Flow, order: &mut NewOrder) {
    use SelfTrade::*;
    if order.time_in_force == TimeInForce::Day {
        return;
    }
    let (lots_max, reach) =
        (flow.random.pick(&[8, 30, 120]), flow.profile.reach.draw(&mut flow.random));
    order.limit = Limit::At(flow.behind(order.side, reach));
    (order.side, order.quantity) = (order.side.opposite(), lots(flow, lots_max));
    order.time_in_force = TimeInForce::FillOrKill;
    order.self_trade = flow.random.maybe(80, &[CancelNewest, CancelOldest, Decrement, Manage]);
    order.self_trade_key = Some(name("K"));
    order.guaranteed_fill = flow.random.chance(15);
    order.protection = flow.random.maybe(10, &[Protection::Cancel]).unwrap_or_default();
    let least = Some(lots(flow, order.quantity.0 / 100));
    match flow.random.between(0..10) {
        0..3 => {
            (order.dark, order.min_quantity) = (true, least);
            order.time_in_force = TimeInForce::ImmediateOrCancel;
        }
        3..5 => (order.dark, order.min_interaction) = (true, least),
        5 => order.bypass = true,
        _ => {}
    }
}

/// One side builds up, and the other tries to take it.
fn takers_with_a_minimum(seed: u64) -> Script {
    let (mut steps, mut flow, width) = open(seed, &[0, 10, 40]);
    let profile = &mut flow.profile;
    profile.sides = vec![flow.random.pick(&[Side::Buy, Side::Sell])];
    (profile.depth, profile.reach) = (Spread(0..=width, 1), Spread(1..=width + 1, 1));
    (profile.away_quotes, profile.away_depth) = (3, Spread(0..=width + 1, 1));
    profile.flags.push((100, taker));
    let head_start = flow.random.pick(&[6, 24, 82]);
    steps.extend(flow.by_ref().take(head_start).map(Step::Apply));
    flow.profile.takers = 38;
    steps.extend(flow.take(236 - head_start).map(Step::Apply));
    Script { rules: Rules::default(), steps }
}

/// Halts and reopenings of a crossed book, the close, and sales into the special session.
fn calls_and_the_special_session(seed: u64) -> Script {
    use OperatorCommand::{ForceOpen, Halt, Resume};
    let (mut steps, mut flow, width) = open(seed, &[0]);
    let operate = |command: fn(_) -> _| Step::Apply(Command::Operator(command(symbols()[0])));
    let (profile, bids) = (&mut flow.profile, flow.random.pick(&[3, 10, 17]));
    profile.sides = [vec![Side::Buy; bids], vec![Side::Sell; 20 - bids]].concat();
    profile.depth = Spread(-width..=width - 1, 1);
    profile.flags.push((4, |_, order| order.limit = Limit::Market));
    profile.flags.push((15, |_, order| order.quantity += Quantity(30)));
    profile.flags.push((15, |flow, order| {
        order.time_in_force = flow.random.pick(&[TimeInForce::Opening, TimeInForce::Closing]);
    }));
    for _ in 0..3 {
        steps.push(operate(Halt));
        let count = flow.random.pick(&[6, 23, 104]);
        steps.extend(flow.by_ref().take(count).map(Step::Apply));
        steps.extend([operate(Resume), operate(ForceOpen)]);
    }
    steps.push(Step::Advance(regular_day(Date(0), Date(1), seed).special_session));
    let profile = &mut flow.profile;
    profile.sides.iter_mut().for_each(|side| *side = side.opposite());
    (profile.cancels, profile.amendments, profile.kinds) = (0, 0, Vec::new());
    // Only those at the close are accepted.
    (profile.lots, profile.depth) = (Spread(1..=6, 1), Spread(-2..=2, 1));
    profile.flags.truncate(2);
    profile.flags.push((30, |_, order| order.quantity += Quantity(30)));
    profile.flags.push((30, |_, order| order.time_in_force = TimeInForce::FillOrKill));
    steps.extend(flow.take(80).map(Step::Apply));
    Script { rules: Rules::default(), steps }
}

#[test]
fn the_engines_agree_on_takers_with_a_minimum() {
    for_all(100, takers_with_a_minimum, engines_agree);
}

#[test]
fn the_engines_agree_on_calls_and_the_special_session() {
    for_all(40, calls_and_the_special_session, engines_agree);
}
