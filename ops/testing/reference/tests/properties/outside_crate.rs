//! Plain limit, IOC and cancel flow gives the same trades as `lobster`, a price-time order book
//! that owes nothing to this project.

use lobster::{FillMetadata, OrderBook, OrderEvent, OrderType};
use tamarack_engine::*;
use tamarack_workload::{Flow, Profile, Random, Spread, instructions};

use crate::script::{Script, Step, name, open_market, play};
use crate::search::{Verdict, for_all, same};

/// The taker's number, the resting order's number, the quantity and the price.
type Fill = (u128, u128, u64, u64);

/// Anonymous orders in lots of one share with no tick limit leave only price and time.
fn generate(seed: u64) -> Script {
    let board_lot = Some(Quantity(1));
    let terms = ListingTerms { board_lot, tick_limit: TickLimit::Unlimited, ..Default::default() };
    let (mut steps, mut random) = (open_market(name("XYZ"), terms, seed), Random::new(seed));
    let width = random.pick(&[2, 6, 40]);
    let profile = Profile {
        id_prefix: String::new(),
        board_lot: Quantity(1),
        cancels: 25,
        amendments: 0,
        takers: 15,
        recent: 100,
        lots: Spread(1..=500, 1),
        depth: Spread(1 - width..=1 + width, 1),
        reach: Spread(-1 - width..=width - 1, 1),
        flags: vec![(100, instructions::anonymous)],
        ..Profile::plain()
    };
    steps.extend(Flow::new(profile, random).take(1_000).map(Step::Apply));
    Script { rules: Rules::default(), steps }
}

fn number(client_id: ClientOrderId) -> u128 {
    client_id.as_str().parse().unwrap()
}

fn our_fill(event: Event) -> Option<Fill> {
    let EventKind::Trade(Trade { buy, sell, taker, quantity, price, .. }) = event.kind else {
        return None;
    };
    let (taker, resting) = if taker? == Side::Buy { (buy, sell) } else { (sell, buy) };
    Some((number(taker.order?.1), number(resting.order?.1), quantity.0, price.0 as u64))
}

fn their_fills(book: &mut OrderBook, command: &Command) -> Vec<Fill> {
    match *command {
        Command::Enter(order @ NewOrder { limit: Limit::At(price), .. }) => {
            let (id, qty, price) = (number(order.client_id), order.quantity.0, price.0 as u64);
            let side =
                if order.side == Side::Buy { lobster::Side::Bid } else { lobster::Side::Ask };
            let fills = match book.execute(OrderType::Limit { id, side, qty, price }) {
                OrderEvent::Filled { fills, .. } | OrderEvent::PartiallyFilled { fills, .. } => {
                    fills
                }
                _ => Vec::new(),
            };
            // It has no IOC of its own.
            if order.time_in_force == TimeInForce::ImmediateOrCancel {
                book.execute(OrderType::Cancel { id });
            }
            fills.iter().map(|f: &FillMetadata| (f.order_1, f.order_2, f.qty, f.price)).collect()
        }
        Command::Cancel(cancel) => {
            book.execute(OrderType::Cancel { id: number(cancel.client_id) });
            Vec::new()
        }
        _ => Vec::new(),
    }
}

fn trades_match(script: &Script) -> Verdict {
    let mut engine = Engine::new(script.rules).unwrap();
    let mut book = OrderBook::new(script.steps.len(), 8, false);
    for step in &script.steps {
        let (outcome, events) = play!(engine, step);
        let open = |s| engine.statistics(s).is_some_and(|s| s.phase == Phase::Continuous);
        // Shrinking may drop the steps that open the market.
        if let (Step::Apply(command), true) = (step, open(name("XYZ"))) {
            let ours: Vec<_> = events.into_iter().filter_map(our_fill).collect();
            same("fills", &ours, &their_fills(&mut book, command))
                .map_err(|fault| format!("after `{step}` ({outcome:?}), {fault}"))?;
        }
    }
    Ok(())
}

#[test]
fn plain_flow_trades_as_it_does_in_lobster() {
    for_all(100, generate, trades_match);
}
