//! The engines agree on dark books that rest crossed.
//!
//! Mixed flow trades its crossed orders away. Here most have a size condition or are post-only, so
//! they pile up and hold each other, and each change sets only a few free.

use tamarack_engine::*;
use tamarack_workload::{Flow, Instruction, Profile, Random, Sent, Spread, instructions};

use crate::agreement::engines_agree;
use crate::flow::{brokers, symbols};
use crate::script::{Script, Step, name, regular_day};
use crate::search::for_all;

const STEPS: usize = 160;

pub fn generate(seed: u64) -> Script {
    let mut random = Random::new(seed);
    let edition = random.weighted(&[(7, Edition::Y2024), (1, Edition::Y2015)]);
    let mut rules = Rules { edition, ..Rules::default() };
    rules.parameters.large_order_lots = random.pick(&[4, 50]);
    rules.parameters.privileged_min_quantity_lots = 1;
    // The tick changes at the first, and 400 shares at the last are just not large.
    let previous_close = Price::cents(random.pick(&[50, 1_000, 1_000, 25_000]));
    let (width, lots_max) = (random.pick(&[1, 3, 6]), random.pick(&[4, 10, 40]));
    let interactions = if edition == Edition::Y2024 { [0, 45, 90] } else { [0; 3] };
    let flags: [([u32; 3], Instruction); 9] = [
        ([0, 10, 70], |_, order| order.post_only = order.time_in_force == TimeInForce::Day),
        ([10; 3], |_, order| order.long_life = order.time_in_force == TimeInForce::Day),
        ([0, 30, 90], keyed),
        ([30; 3], instructions::anonymous),
        ([100, 90, 75], instructions::dark),
        ([100; 3], taker_or_visible),
        ([0, 30, 80], pegged),
        (interactions, |flow, order| order.min_interaction = least(flow, order)),
        ([0, 40, 90], |flow, order| order.min_quantity = least(flow, order)),
    ];
    let profile = Profile {
        brokers: brokers()[..2].to_vec(),
        previous_close,
        cancels: 5,
        amendments: 15,
        away_quotes: 16,
        takers: 16,
        recent: 100,
        lots: Spread(1..=lots_max, 1),
        // Limits lean to the aggressive side.
        depth: Spread(-width..=1, 1),
        reach: Spread(-1..=width, 1),
        away_depth: Spread(-width / 2..=width + 1, 1),
        flags: flags.map(|(shares, instruction)| (random.pick(&shares), instruction)).into(),
        amendment,
        ..Profile::plain()
    };
    let mut flow = Flow::new(profile, random);
    let day = regular_day(Date(0), Date(1), seed);
    let terms =
        ListingTerms { long_life: true, board_lot: Some(Quantity(100)), ..ListingTerms::default() };
    let listing = Listing { symbol: symbols()[0], previous_close, terms };
    let list = Command::Operator(OperatorCommand::List(vec![listing]));
    let mut steps = vec![Step::Schedule(day), Step::Apply(list), Step::Advance(day.open)];
    for _ in 0..STEPS {
        let mut command = flow.command();
        // An away quote is sometimes locked or one-sided, and never crossed.
        if let Command::AwayQuote { quote: Quote { bid, offer }, .. } = &mut command {
            *offer = bid.map(|bid| bid + Price::cents(flow.random.between(0..=2 * width + 1)));
            [*bid, *offer] = [*bid, *offer].map(|side| side.filter(|_| flow.random.chance(93)));
        }
        steps.push(Step::Apply(command));
    }
    Script { rules, steps }
}

fn limit(flow: &mut Flow, side: Side) -> Limit {
    let depth = flow.profile.depth.draw(&mut flow.random);
    Limit::At(flow.behind(side, depth))
}

fn lots(flow: &mut Flow, most: u64) -> Quantity {
    Quantity(100 * flow.random.between(1..=most))
}

/// A new limit, or a little less.
fn amendment(flow: &mut Flow, sent: Sent, amend: &mut Amend) {
    if flow.random.one_in(3) {
        (amend.quantity, amend.limit) = (None, Some(limit(flow, sent.side)));
    } else {
        amend.quantity = Some(Quantity(sent.quantity.0.saturating_sub(lots(flow, 3).0)));
    }
}

fn keyed(flow: &mut Flow, order: &mut NewOrder) {
    use SelfTrade::*;
    let actions = [CancelNewest, Manage, CancelOldest, Decrement];
    order.self_trade = flow.random.maybe(70, &actions[..if order.long_life { 2 } else { 4 }]);
    order.self_trade_key = Some(name(flow.random.pick(&["K", "K", "L"])));
}

/// A taker is larger than what rests, and mostly all or nothing. A visible day order is passive.
fn taker_or_visible(flow: &mut Flow, order: &mut NewOrder) {
    if order.time_in_force != TimeInForce::Day {
        order.time_in_force =
            flow.random.maybe(67, &[TimeInForce::FillOrKill]).unwrap_or(order.time_in_force);
        order.quantity += lots(flow, 3 * *flow.profile.lots.0.end() as u64);
        order.seek_dark = flow.random.maybe(30, &[SeekDark::Inside, SeekDark::AtQuote]);
        order.dark |= order.seek_dark.is_some();
    } else if !order.dark {
        order.limit = limit(flow, order.side.opposite());
    }
}

fn pegged(flow: &mut Flow, order: &mut NewOrder) {
    use Peg::*;
    let pegs = [Midpoint, Midpoint, Midpoint, Primary, Market, MinimumImprovement];
    order.peg = order.dark.then(|| flow.random.pick(&pegs));
    let offsets = [-2, -1, 0, 1, 3].map(Price::cents);
    order.peg_offset = match order.peg {
        Some(Primary) => flow.random.maybe(80, &offsets),
        Some(Market) => flow.random.maybe(50, &offsets[..3]),
        _ => None,
    };
}

/// A dark order's size condition: all of it, or some.
fn least(flow: &mut Flow, order: &NewOrder) -> Option<Quantity> {
    let sizes = [order.quantity, lots(flow, order.quantity.0 / 100)];
    order.dark.then(|| flow.random.pick(&sizes))
}

#[test]
fn the_engines_agree_on_crossed_dark_books() {
    for_all(400, generate, engines_agree);
}
