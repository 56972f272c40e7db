//! What an explanation says.

use tamarack_audit::OrderQuery;

use crate::support::*;

const START: &str = "symbol XYZ close=10 long-life moc\nat 10:00\n";

fn query(name: &str) -> OrderQuery {
    OrderQuery { name: name.to_owned(), ..Default::default() }
}

fn explained(scenario: &str, name: &str) -> String {
    traded(&format!("{START}{scenario}"))
        .journal
        .explain_order(&query(name), 50)
        .unwrap()
        .to_string()
}

#[test]
fn each_order_that_was_ahead_has_its_own_reason() {
    for (book, taker, reason) in [
        (
            "sell x 100 10.02 broker=A\nsell y 100 10.02 broker=B",
            "broker=B",
            "the taker's own broker comes first",
        ),
        (
            "sell x 100 10.02 broker=B anonymous\nsell y 100 10.02 broker=B",
            "broker=B",
            "an anonymous or jitney order",
        ),
        ("sell x 100 10.02\nsell y 100 10.02 long-life", "", "it is not a Long Life order"),
        ("sell x 100 10.02 dark\nsell y 100 10.02", "", "dark orders come after displayed"),
        (
            "sell x 100 10.01 dark\nsell y 100 10.02",
            "bypass",
            "a bypass order takes no dark volume",
        ),
        (
            "sell x 900 10.01 dark mis=500\nsell y 100 10.02",
            "",
            "its minimum interaction size was 500",
        ),
        ("sell x 900 10.01 dark min-qty=500\nsell y 100 10.02", "", "its MinQty was 500"),
        ("sell x 100 10.01 peg=mid\nsell y 100 10.02", "", "its peg could not trade"),
        (
            "away 9.99 10.01\nsell x 100 10.01 dark\nsell y 100 10.02",
            "",
            "its price of 10.01 did not improve enough",
        ),
    ] {
        let text = explained(&format!("{book}\nbuy t 100 10.02 {taker}"), "y");
        assert_says(&text, &[&format!("was earlier, but {reason}"), "\n  x (broker "]);
    }
}

#[test]
fn odd_lots_in_the_special_session_queue_by_time_at_the_close() {
    let text = explained("buy y 50 10.00\nbuy x 50 10.01\nat 16:20\nsell t 50 10.00", "y");
    assert!(text.contains("1  10.00  y") && !text.contains("better price"), "{text}");
}

#[test]
fn a_tie_with_ticks_that_are_not_listed_is_decided_by_nearness() {
    let traded =
        traded("symbol XYZ close=10\nbuy m 500 market\nbuy b 100 10\nsell s 100 10\nat 09:30");
    let calls = traded.journal.explain_calls(&traded.day, "XYZ").unwrap().to_string();
    assert_says(&calls, &["The best price is 10.01", "nearest the reference of 10.00"]);
}

#[test]
fn the_queue_is_as_each_taker_met_it_even_within_a_cascade() {
    let traded = traded(&format!(
        "{START}sell ice 500 10.02 display=100\nsell plain 300 10.02\nbuy stop 400 10.02 stop=10.02\nbuy t 100 10.02"
    ));
    let queue_of = |name| {
        let moments =
            json(traded.journal.explain_order(&query(name), 50).unwrap())["moments"].take();
        let queue = moments.as_array().unwrap().iter().find_map(|moment| moment.get("queue"));
        rows(queue.unwrap(), "order shown hidden taken")
    };
    assert_eq!(queue_of("t"), ["ice 100 400 100", "plain 300 0 0"]);
    assert_eq!(queue_of("stop"), ["plain 300 0 300", "ice 100 300 100"]);
}

#[test]
fn a_held_request_shows_its_wait_and_its_delay() {
    let text = traded(
        "rules delay-min=7ms delay-max=7ms\nsymbol XYZ close=10 long-life\nat 10:00\n\
         buy b 100 9.99 long-life\nwait 400ms\namend b price=9.98\nwait 2s\ncancel b\ncancel b",
    );
    let text = text.journal.explain_order(&query("b"), 50).unwrap().to_string();
    assert_says(
        &text,
        &[
            "held for 607 ms, until 10:00:01.007",
            "600 ms for the resting time",
            "drawn delay of 7 ms",
            "lost its time priority",
            "rejected (unknown_order)",
        ],
    );
}

#[test]
fn every_repricing_is_told_even_those_that_make_no_event() {
    let text = explained(
        "away 10.00 10.04\nbuy p 100 11.00 peg=mid\nwait 1s\naway 10.02 10.04\nwait 1s\naway 10.04 10.04",
        "p",
    );
    assert_says(
        &text,
        &[
            "Repriced to 10.54",
            "10.00 / 10.04, it works at 10.02.",
            "10.02 / 10.04, it works at 10.03.",
            "cannot trade for now",
        ],
    );
}

#[test]
fn a_call_lists_the_volume_at_each_candidate_price() {
    let traded = traded(
        "symbol XYZ close=10\nbuy b 1000 10.03\nsell s1 600 10.00\nsell s2 400 10.02\nsell s3 100 10.03\nat 09:30",
    );
    let calls = traded.journal.explain_calls(&traded.day, "XYZ").unwrap();
    assert_says(
        &calls.to_string(),
        &["The best price is 10.02, for 1000 shares", "least imbalance"],
    );
    assert_eq!(
        rows(&json(calls)["moments"][0]["candidate_prices"], "price buy sell volume"),
        [
            "10.03 1000 1100 1000",
            "10.02 1000 1000 1000",
            "10.01 1000 600 600",
            "10.00 1000 600 600"
        ]
    );
}

#[test]
fn a_name_that_several_orders_had_is_refused_until_it_is_narrowed() {
    let traded = traded(&format!(
        "{START}buy b 100 9.90 broker=A\nbuy b 200 9.91 broker=B\nbuy bb 300 9.92"
    ));
    let refusal = traded.journal.explain_order(&query("b"), 50).unwrap_err();
    assert_says(&refusal.to_string(), &["number 1: broker A", "number 2: broker B"]);
    let narrowed = OrderQuery { broker: Some("B".into()), ..query("b") };
    assert_says(
        &traded.journal.explain_order(&narrowed, 50).unwrap().to_string(),
        &["buy 200 XYZ at 9.91"],
    );
    assert!(traded.journal.explain_order(&query("nobody"), 50).unwrap_err().is_bad_input());
}

#[test]
fn a_move_that_is_undone_within_one_entry_is_told() {
    let far_off = |run: usize| -> String {
        (0..20).map(|order| format!("buy far{run}-{order} 100 9.90\n")).collect()
    };
    let (first, second, third) = (far_off(1), far_off(2), far_off(3));
    for (there_and_back, price) in [
        ("buy better 100 10.02\ncancel better", "10.03"),
        ("sell better 100 10.03\ncancel better", "10.015"),
        ("cancel bid\nbuy again 100 10.00", "9.97"),
        ("away 10.02 10.04\naway 9.00 11.00", "10.03"),
        ("amend p price=10.01\namend p price=10.10", "10.01"),
    ] {
        let peg = if price == "10.01" { "peg=market" } else { "peg=mid" };
        let text = explained(
            &format!(
                "buy bid 100 10.00\nsell offer 100 10.04\nbuy p 100 10.10 {peg}\n\
                 {first}{second}{there_and_back}\n{third}"
            ),
            "p",
        );
        assert_says(&text, &[&format!("it works at {price}.")]);
        assert_eq!(text.matches("it works at").count(), 3, "{text}");
    }
}
