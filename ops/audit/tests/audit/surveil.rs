//! Each pattern, planted beside flow that only looks like it.

use serde_json::Value;
use tamarack_audit::Thresholds;

use crate::support::*;

fn seen(scenario: &str) -> Value {
    let traded = traded(&format!(
        "symbol XYZ close=10 long-life maker=M\nat 10:00\naway 9.99 10.05\n{scenario}\nat 17:00"
    ));
    json(traded.journal.surveil(&traded.day, &Thresholds::default()).unwrap())
}

fn quoting(broker: &str, times: usize, wait: &str) -> String {
    format!("buy q 100 9.90 broker={broker} long-life\nwait {wait}\namend q price=9.91\ncancel q\nwait 2s\n").repeat(times)
}

#[test]
fn sv1_flags_only_a_habit_of_asking_inside_the_resting_time() {
    let flow = quoting("GAMER", 6, "10ms")
        + &quoting("PATIENT", 30, "5s")
        + &quoting("PATIENT", 5, "10ms")
        + &quoting("RARE", 1, "10ms");
    let seen = seen(&flow);
    assert_eq!(
        rows(
            &seen["held_requests"],
            "broker requests held_cancels held_amends early early_percent flagged"
        ),
        ["GAMER 12 6 6 12 100 true", "PATIENT 70 5 35 10 14 false", "RARE 2 1 1 2 100 false"]
    );
    assert_eq!(seen["findings"], 1);
}

#[test]
fn sv2_flags_a_managed_self_trade_only_inside_a_long_life_resting_time() {
    let pair = |name: &str, resting: &str, wait: &str, taking: &str| {
        format!(
            "buy {name} 100 10.00 broker=A key=K {resting}\nwait {wait}\nsell t 100 10.00 broker=A {taking}\nwait 5s\n"
        )
    };
    let innocent = pair("rested", "long-life", "1s", "key=K stp=manage")
        + &pair("ordinary", "", "1ms", "key=K stp=manage")
        + &pair("other-desk", "long-life", "1ms", "key=L stp=manage")
        + &pair("takes", "", "1ms", "key=K stp=manage long-life");
    assert_eq!(seen(&innocent)["findings"], 0);
    let planted = seen(&(innocent + &pair("bait", "long-life", "999ms", "key=K stp=manage")));
    assert_eq!(rows(&planted["self_trades"], "order age"), ["bait 999 ms"]);
}

#[test]
fn sv3_flags_each_misuse_of_odd_lots() {
    let patterns = |flow| rows(&seen(flow)["odd_lots"], "pattern account shares");
    assert_eq!(
        patterns("buy a 10 10.05 account=C\nat 15:00\nsell b 95 9.99 account=C"),
        ["several C 105"]
    );
    assert_eq!(
        patterns("buy a 60 10.05 account=C\nwait 9s\nbuy b 60 10.05 account=C"),
        ["several C 120", "split C 120"]
    );
    assert_eq!(
        patterns("buy a 50 10.05 account=C\nwait 1s\nbuy b 200 10.00 account=C"),
        ["before_board_lot C 250"]
    );
    assert_eq!(
        patterns("buy a 60 9.00 account=C\ncancel a\nbuy b 60 9.01 account=C"),
        ["several C 120"]
    );
}

#[test]
fn sv3_leaves_alone_what_different_accounts_or_whole_orders_do() {
    let seen = seen(
        "buy a 60 10.05 account=C broker=A\nbuy b 60 10.05 account=D broker=A\nbuy c 60 10.05 account=C broker=B\n\
         sell d 200 10.10 account=C broker=A\nwait 1m\nbuy e 200 10.00 account=D broker=A\n\
         buy f 250 10.00 account=E\nbuy g 250 10.00 account=E\nbuy h 60 10.05\nbuy i 60 10.05\n\
         symbol ONE close=10 lot=1\nbuy j 60 10 account=F\nbuy k 60 10 account=F",
    );
    assert_eq!([&seen["findings"], &seen["odd_lots_without_account"]], [0, 2]);
}

#[test]
fn sv4_lists_specialty_crosses_beside_the_exchanges_own_average() {
    let seen = seen(
        "buy a 100 10.00\nsell b 100 10.00\nat 11:00\nbuy c 300 10.04\nsell d 300 10.04\ncross plain 400 10.02 broker=A\n\
         at 12:00\ncross basket 500 11.00 broker=A kind=basis weight=85\ncross fair 500 10.025 broker=A kind=vwap\n\
         cross far 500 10.542 broker=A kind=vwap period=10:30..11:30 received=10:00 exclude=crosses fixed=10:00",
    );
    assert_eq!(
        rows(&seen["specialty_crosses"], "cross exchange_vwap basis_points details"),
        [
            "basket null null covers 85% of the basket",
            "fair 10.025 0.0 the whole session",
            "far 10.04 500.0 10:30:00 to 11:30:00; received 10:00:00; without crosses; fixed 10:00:00",
        ]
    );
}
