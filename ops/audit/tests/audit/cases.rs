//! Every case of the rule book, as a journal: each of its days must come back as a scenario, and
//! each of its fills must have an explanation.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use tamarack_audit::{Journal, OrderQuery};
use tamarack_proto::v1::{TradeKind, event::Kind};

use crate::support::*;

fn cases(folder: &Path) -> Vec<PathBuf> {
    let children = fs::read_dir(folder).unwrap().map(|child| child.unwrap().path());
    let files = children.flat_map(|path| if path.is_dir() { cases(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|it| it == "scn")).collect()
}

/// Returns the number of trades, and what went wrong.
fn audit(scenario: &str) -> (usize, Vec<String>) {
    let history = History::of(scenario);
    let root = chained(&history.records);
    let journal = Journal::open(root.path()).unwrap();
    let (mut date, mut days, mut orders, mut trades) = ("", BTreeSet::new(), BTreeSet::new(), 0);
    for event in history.records.iter().flat_map(|record| &record.events) {
        match &event.kind {
            Some(Kind::DayStarted(day)) => date = &day.date,
            Some(Kind::Trade(trade)) => {
                trades += 1;
                days.insert((date, &trade.symbol));
                let party = trade.buy.iter().chain(&trade.sell).find(|it| it.order_id > 0).unwrap();
                let is_call = matches!(trade.kind(), TradeKind::Opening | TradeKind::Closing);
                orders.insert((
                    party.order_id,
                    &party.client_order_id,
                    is_call.then_some(&trade.price),
                ));
            }
            _ => {}
        }
    }
    let mut faults = Vec::new();
    for (date, symbol) in days {
        let again = journal.scenario(&journal.day(Some(date)).unwrap(), symbol).unwrap();
        faults.extend(again.mismatch.map(|mismatch| format!("{mismatch}\n{}", again.text)));
    }
    for (number, name, call_price) in orders {
        let query = OrderQuery { name: name.clone(), number: Some(number), ..Default::default() };
        let text = journal.explain_order(&query, 100).unwrap().to_string();
        let has_price =
            call_price.is_none_or(|price| text.contains(&format!("The best price is {price},")));
        let has_queue = text.contains("The queue") || !text.contains("came first by");
        faults.extend((text.contains("this build") || !has_price || !has_queue).then_some(text));
    }
    (trades, faults)
}

#[test]
fn every_case_is_reproduced_and_explained() {
    let (mut trades, mut faults) = (0, String::new());
    for path in cases(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../scenario/scenarios")) {
        let (count, found) = audit(&String::from_utf8_lossy(&fs::read(&path).unwrap()));
        trades += count;
        faults.extend(found.iter().map(|fault| format!("\n==== {}\n{fault}", path.display())));
    }
    assert!(faults.is_empty(), "{faults}");
    assert!(trades > 500, "only {trades} trades");
}

#[test]
fn flow_full_of_draws_is_reproduced_and_explained() {
    const INSTRUCTIONS: [&str; 12] = [
        "",
        "long-life",
        "long-life",
        "display=300 range=200",
        "display=200 range=100 long-life",
        "display=100",
        "anonymous",
        "dark",
        "peg=mid",
        "peg=primary mis=500",
        "dark min-qty=400",
        "tif=ioc",
    ];
    for seed in 0..6_u8 {
        let mut draws = tamarack_engine::Draws::new(&tamarack_engine::Seed([seed; 32]));
        let mut below =
            |count: u64| draws.between(tamarack_engine::DrawStream::Slices, 0, count - 1);
        let edition = [2017, 2024][usize::from(seed % 2)];
        let mut text = format!(
            "rules edition={edition}\nsymbol A close=10 long-life moc\nsymbol B close=10 long-life\nat 15:59:55\n"
        );
        for number in 0..120 {
            let (symbol, earlier) =
                (["A", "B"][below(2) as usize], number - below(number.min(9) + 1));
            text += &match below(10) {
                0 => format!("cancel o{earlier}\n"),
                1 => {
                    format!("amend o{earlier} qty={}00 price=10.0{}\n", 1 + below(12), 1 + below(5))
                }
                2 => format!("away 10.0{} 10.0{} symbol={symbol}\n", below(3), 4 + below(3)),
                _ => {
                    let (side, more) =
                        (["buy", "sell"][below(2) as usize], INSTRUCTIONS[below(12) as usize]);
                    format!(
                        "{side} o{number} {}00 10.0{} broker=K{} symbol={symbol} {more}\n",
                        1 + below(12),
                        1 + below(5),
                        below(3)
                    )
                }
            };
            text += "wait 40ms\n";
        }
        let (trades, faults) = audit(&(text + "at 17:00"));
        assert!(
            faults.is_empty() && trades > 20,
            "seed {seed}, {trades} trades: {}",
            faults.join("\n")
        );
    }
}
