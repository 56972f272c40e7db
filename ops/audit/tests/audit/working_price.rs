//! An explanation skips the entries that cannot move a dark order's price. It must still tell every
//! move that the book shows.

use tamarack_audit::{Journal, Moment, OrderQuery};
use tamarack_proto::stored::v1::{Quotes, item};
use tamarack_proto::v1::{AwayQuote, PublishQuotesRequest, operator_command};
use tamarack_store::journal::{checkpoints, state_at};
use tamarack_workload::Random;

use crate::support::*;

/// Each day begins a segment.
const DAYS: [&str; 3] = ["2026-01-05", "2026-01-06", "2026-01-07"];
const SECONDS: u64 = 40;

/// The order to follow is `it`.
const DARK: [&str; 10] = [
    "buy it 9000 9.80 dark",
    "buy it 9000 10.03 dark",
    "buy it 9000 10.20 dark",
    "sell it 9000 9.97 dark",
    "buy it 9000 10.04 dark mis=500",
    "sell small 100 10.00 dark\nbuy it 9000 10.03 dark mis=500",
    "buy it 9000 10.20 peg=mid",
    "sell it 9000 9.80 peg=mid",
    "buy it 9000 10.20 peg=primary",
    "buy it 9000 10.04 peg=market",
];

/// One command a second, too small to use up the dark order, with idle entries in between.
fn scenario(dark: &str, seed: u64) -> String {
    let mut random = Random::new(seed);
    let mut below = |count: u64| random.between(0..count);
    let mut text = format!("symbol XYZ close=10\nat 10:00\n{dark} tif=gtc\n");
    for _ in DAYS {
        text += "at 10:00\n";
        let mut resting = Vec::new();
        for second in 1..=SECONDS {
            let (bid, offer) = (format!("9.{}", 99 - below(6)), format!("10.0{}", 1 + below(6)));
            let command = match below(16) {
                _ if second == 20 => "cancel small".to_owned(),
                0..5 if !resting.is_empty() => {
                    format!("cancel o{}", resting.swap_remove(below(resting.len() as u64) as usize))
                }
                5..8 => format!("away {bid} {offer}"),
                8 => ["withdraw-away", "away - -"][below(2) as usize].to_owned(),
                9 if second > 30 => format!("amend it price={offer}"),
                choice => {
                    resting.push(second);
                    let (side, price) =
                        if choice % 2 == 0 { ("buy", bid) } else { ("sell", offer) };
                    format!("{side} o{second} 100 {price}")
                }
            };
            text += &format!("{}{command}\n", "wait 100ms\n".repeat(10));
        }
        text += "next-day\n";
    }
    text
}

#[test]
fn every_move_that_the_book_shows_is_told() {
    let mut moves = 0;
    for (seed, dark) in (0..).zip(DARK) {
        let traded = traded(&scenario(dark, seed));
        let folder = traded.path().join("journal");
        for after in (1..).map(|it| it * 5) {
            let Ok(mut machine) = state_at(&folder, after) else { break };
            checkpoints::write(&folder, after, &machine.freeze().encode()).unwrap();
        }
        let query = OrderQuery { name: "it".into(), ..Default::default() };
        let explanation = json(traded.journal.explain_order(&query, 1_000).unwrap());
        let told = rows(&explanation["moments"], "time sentences");
        let told: Vec<_> =
            told.iter().filter(|it| it.contains("NBBO is") || it.contains("works at")).collect();
        moves += told.len();

        for (date, second) in DAYS.iter().flat_map(|it| (1..=SECONDS).map(move |at| (it, at))) {
            let (day, time) =
                (traded.journal.day(Some(date)).unwrap(), format!("10:00:{second:02}"));
            let book = json(traded.journal.book("XYZ", Moment::Time(day, &time)).unwrap());
            let shown = rows(&book["orders"], "order price");
            let wanted = match shown.iter().find_map(|it| it.strip_prefix("it ")).unwrap() {
                "null" => "It cannot trade".to_owned(),
                price => format!("it works at {price}."),
            };
            let now = format!("{date} {time}");
            let latest = told.iter().rfind(|it| it[..now.len()] <= *now).unwrap();
            assert!(latest.contains(&wanted), "{dark}: at {now} {wanted:?}, not {latest}");
        }
    }
    assert!(moves > 150, "only {moves} moves");
}

#[test]
fn a_quote_feed_moves_the_price_and_so_does_its_silence() {
    const SECOND: i64 = 1_000_000_000;
    let mut history = History::of("symbol XYZ close=10\nat 10:00\nbuy it 100 10.05 dark");
    let start = history.machine.market().unwrap().engine().now().0;
    let clock_at = |second: i64| {
        item::Kind::Command(
            operator_command::Kind::AdvanceClockToNs(start + second * SECOND).into(),
        )
    };
    for (second, offer) in (1..).zip(["10.09", "10.03", "10.03", "10.04"]) {
        let quote = AwayQuote { symbol: "XYZ".into(), offer: offer.into(), ..Default::default() };
        let request = Some(PublishQuotesRequest { quotes: vec![quote] });
        history.add(item::Kind::Quotes(Quotes { request, timeout_ns: SECOND * 3 / 2 }));
        history.add(clock_at(second));
    }
    (5..9).for_each(|second| history.add(clock_at(second)));
    let root = chained(&history.records);
    let query = OrderQuery { name: "it".into(), ..Default::default() };
    let text = Journal::open(root.path()).unwrap().explain_order(&query, 50).unwrap().to_string();
    let prices: Vec<_> =
        text.lines().filter_map(|it| Some(it.split_once("works at ")?.1)).collect();
    assert_eq!(prices, ["10.05.", "10.03.", "10.04.", "10.05."], "{text}");
}
