//! The public feed betrays no dark order, reserve or anonymous broker.

mod common;

use common::Watched;
use tamarack_codec::{ANONYMOUS_BROKER, feeds};
use tamarack_proto::v1::{MarketUpdate, market_update::Kind};
use tamarack_workload::Random;

const SEEDS: u64 = 8;
const SHOWN_MAX: u64 = 500;

/// A day of lit flow with dark orders among it, on the lines that mention `dark`. Those all buy,
/// and their limit or their minimum size keeps them from every seller.
fn day(seed: u64) -> String {
    let mut random = Random::new(seed);
    let mut lines = vec![format!("rules edition=2017 seed={seed}")];
    lines.push("symbol XYZ close=10.00 long-life moc".into());
    for n in 0..400 {
        let price = format!("10.0{}", random.between(0..=6));
        let recent = random.between(n.max(12) - 12..=n);
        lines.push(match random.between(0..=12) {
            _ if n == 40 => "at 09:30".into(),
            0..=4 => {
                let size = random.pick(&["100", "500", "5000 display=300 range=200"]);
                let (quantity, iceberg) = size.split_once(' ').unwrap_or((size, ""));
                let broker = random.pick(&[
                    "A",
                    "B long-life",
                    "SECRET anonymous",
                    "SECRET anonymous long-life",
                ]);
                format!(
                    "{} v{n} {quantity} {price} {iceberg} broker={broker}",
                    random.pick(&["buy", "sell"])
                )
            }
            5 => format!("amend v{recent} price={price}"),
            6 => format!("cancel v{recent}"),
            7 => format!("wait {}ms", random.between(1..=900)),
            8 => format!("away 9.9{} 10.1{}", random.between(0..=9), random.between(0..=9)),
            9 | 10 => {
                let terms = random.pick(&[
                    "9.00",
                    "10.50 peg=mid mis=90000",
                    "10.50 peg=primary mis=90000",
                ]);
                format!("buy d{n} 90000 {terms} dark broker=A {}", random.pick(&["", "long-life"]))
            }
            11 => format!("amend d{recent} qty=100000 # dark"),
            _ => format!("cancel d{recent} # dark"),
        });
    }
    lines.push("next-day".into());
    lines.join("\n")
}

fn public_feed(text: &str) -> (Vec<MarketUpdate>, String) {
    let (exchange, output) = Watched::run(0, text);
    (exchange.events.iter().filter_map(feeds::market_update).collect(), output)
}

#[test]
fn the_feed_is_the_same_without_the_dark_orders_that_never_trade() {
    let mut outputs = String::new();
    for seed in 0..SEEDS {
        let with_dark = day(seed);
        let lit_lines: Vec<_> = with_dark.lines().filter(|line| !line.contains("dark")).collect();
        let (feed, output) = public_feed(&with_dark);
        assert!(!output.contains("buy=d"), "seed {seed}: a dark order traded");
        assert!(feed == public_feed(&lit_lines.join("\n")).0, "seed {seed}: the feeds differ");
        assert!(feed.iter().map(|update| update.sequence).eq(1..=feed.len() as u64));
        outputs += &output;
    }
    for exercised in
        ["amended d", "pending d", "cancelled d", "pending v", "sliced v", "tier=reserve"]
    {
        assert!(outputs.contains(exercised), "the flow never gave {exercised}");
    }
}

#[test]
fn the_feed_shows_no_reserve_and_no_anonymous_broker() {
    let feed: Vec<_> = (0..SEEDS).flat_map(|seed| public_feed(&day(seed)).0).collect();
    assert!(!format!("{feed:?}").contains("SECRET"));
    let (mut anonymous_places, mut anonymous_trades) = (0, 0);
    for update in feed {
        match update.kind.unwrap() {
            Kind::Displayed(place) => {
                assert!(place.quantity <= SHOWN_MAX && place.order_id == 0, "{place:?}");
                anonymous_places += usize::from(place.broker == ANONYMOUS_BROKER);
            }
            Kind::Trade(trade) => {
                anonymous_trades += usize::from(trade.buy_broker == ANONYMOUS_BROKER)
            }
            _ => {}
        }
    }
    assert!(anonymous_places > 0 && anonymous_trades > 0);
}
