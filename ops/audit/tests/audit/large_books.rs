//! Days whose work goes on through many entries, with other callers served in between.

use tamarack_audit::{Journal, OrderQuery};
use tamarack_machine::SHARE_ORDERS;
use tamarack_proto::stored::v1::item::Kind;
use tamarack_proto::v1::{AwayQuote, MassCancel, NewOrder, Side, SubmitRequest};

use crate::support::*;

const MANY: usize = 2 * SHARE_ORDERS + 500;

fn bids(prefix: &str, options: &str) -> String {
    (0..MANY)
        .map(|number| format!("buy {prefix}{number} 100 0.98 symbol=BIG {options}\n"))
        .collect()
}

/// Each day must come back as a scenario, be the same under its own rules, and explain `order`.
fn assert_audits(history: &History, dates: &[&str], order: &str) {
    let root = chained(&history.records);
    let journal = Journal::open(root.path()).unwrap();
    for date in dates {
        let day = journal.day(Some(date)).unwrap();
        for symbol in ["BIG", "CALM"] {
            let again = journal.scenario(&day, symbol).unwrap();
            assert!(again.trades > 0);
            assert_eq!(again.mismatch, None, "{symbol} on {date}");
        }
        let same = journal.what_if(&day, "edition=2024", 10).unwrap().to_string();
        assert_says(&same, &["Every one is the same."]);
    }
    let query = OrderQuery { name: order.into(), ..Default::default() };
    assert_says(&journal.explain_order(&query, 100).unwrap().to_string(), &["The queue"]);
}

#[test]
fn a_large_book_is_audited_across_a_mass_cancel_and_a_night_that_changes_board_lots() {
    let trades = |day| {
        format!(
            "buy c{day} 700 1.00 symbol=CALM\nsell d{day} 600 1.00 symbol=CALM\n\
             sell s{day} 500 0.98 symbol=BIG broker=C\n"
        )
    };
    let scenario = format!(
        "symbol BIG close=1.00\nsymbol CALM close=0.99\nat 10:00\n{}{}cancel-all broker=A\n{}\
         next-day\nat 10:00\nbuy n 500 0.98 symbol=BIG\n{}at 17:00\n",
        bids("a", "broker=A"),
        bids("b", "broker=B tif=gtc"),
        trades(1),
        trades(2),
    );
    assert_audits(&History::of(&scenario), &["2026-01-05", "2026-01-06"], "s1");
}

fn request(id: &str, command: impl Into<tamarack_proto::v1::Command>) -> Kind {
    Kind::Request(SubmitRequest { request_id: id.into(), command: Some(command.into()) })
}

fn sell(id: &str, symbol: &str, price: &str) -> Kind {
    let order = NewOrder {
        broker: "C".into(),
        client_order_id: id.into(),
        symbol: symbol.into(),
        side: Side::Sell.into(),
        quantity: 100,
        price: price.into(),
        ..Default::default()
    };
    request(id, order)
}

#[test]
fn commands_that_are_served_or_postponed_during_a_mass_cancel_are_audited() {
    let mut history = History::of(&format!(
        "symbol BIG close=1.00\nsymbol CALM close=10\nat 10:00\n{}\
         buy first 100 10 symbol=CALM broker=A\nbuy calm 100 10 symbol=CALM broker=B\n\
         buy big 100 0.98 symbol=BIG broker=B\n",
        bids("a", "broker=A") + &bids("b", "broker=A"),
    ));
    history.add_once(request("all", MassCancel { broker: "A".into(), ..Default::default() }));
    history.add_once(sell("served", "CALM", "10"));
    assert!(history.machine.market().unwrap().owes_work());
    history.add(sell("postponed", "BIG", "0.98"));
    assert_audits(&history, &["2026-01-05"], "served");
}

#[test]
fn a_peg_is_explained_as_moving_when_a_quote_that_waited_takes_effect() {
    let mut history = History::of(&format!(
        "symbol BIG close=1.00\nat 10:00\naway 1.00 1.04\nsell peg 100 0.99 peg=mid broker=B\n{}",
        bids("a", "broker=A"),
    ));
    let quote = AwayQuote { symbol: "BIG".into(), bid: "1.00".into(), offer: "1.06".into() };
    let cancel = request("all", MassCancel { broker: "A".into(), ..Default::default() });
    history.add_once(cancel.clone());
    history.add_once(request("quote", quote));
    history.add(cancel);
    let root = chained(&history.records);
    let query = OrderQuery { name: "peg".into(), ..Default::default() };
    let told = Journal::open(root.path()).unwrap().explain_order(&query, 100).unwrap();
    assert_says(&told.to_string(), &["1.02", "1.03"]);
}

/// In the what-if the held cancels fall due at a move of the clock that really set off nothing.
#[test]
fn a_what_if_that_owes_more_work_than_the_real_day_still_runs_every_command() {
    let scenario = format!(
        "rules resting-time=20m\nsymbol BIG close=1.00 long-life\nsymbol CALM close=10\nat 10:00\n{}\
         cancel-all broker=A\nwait 1m\nbuy c 100 10 symbol=CALM\nsell d 100 10 symbol=CALM\n",
        bids("a", "broker=A long-life"),
    );
    let traded = traded(&scenario);
    let other = traded.journal.what_if(&traded.day, "resting-time=1s", 10).unwrap().to_string();
    assert_says(&other, &["Trades: 1 actual, 1 in the what-if.", "Every one is the same."]);
}
