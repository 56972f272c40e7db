//! Trading and managing participants from the command line.

use serde_json::{Value, json};

use crate::support::*;

fn run(cluster: &Cluster, line: &str) -> Ran {
    cluster.command(&line.split(' ').collect::<Vec<_>>())
}

fn json_of(cluster: &Cluster, line: &str) -> Value {
    serde_json::from_str(&run(cluster, &format!("{line} --json")).ok()).unwrap()
}

#[track_caller]
fn prints(cluster: &Cluster, line: &str, words: &str) {
    let printed = run(cluster, line).ok();
    assert!(printed.contains(words), "`{line}` printed\n{printed}");
}

#[tokio::test]
async fn orders_are_placed_changed_shown_and_followed() {
    let cluster = &Cluster::trading(&[]).await;
    prints(
        cluster,
        "order buy XYZ 1000 9.90 --id b1 --display 200 --tif gtc --broker A",
        "time_in_force=good_till_cancelled",
    );
    prints(cluster, "order amend b1 --price 9.95 --broker A", "amended");
    prints(cluster, "order buy XYZ 100 9.80 --anonymous --broker A", "accepted");
    prints(cluster, "order sell XYZ 100 10.10 --id s0 --broker B", "accepted");
    prints(
        cluster,
        "order sell XYZ 100 10.50 --peg primary --peg-offset -0.01 --broker B",
        "peg=primary",
    );
    let sold = json_of(cluster, "order sell XYZ 100 market --time-in-force IOC --broker B");
    let fill = &sold["reports"].as_array().unwrap().last().unwrap()["fill"];
    assert_eq!([&fill["price"], &fill["open_quantity"]], [&json!("9.95"), &json!(0)], "{sold}");
    prints(cluster, "order cross XYZ 500 10.00 --kind internal --broker C", "cross_accepted");
    run(cluster, "order buy XYZ 100 9.901 --broker A").fails(1, "price_off_tick");
    run(cluster, "order buy XYZ 100 1e1 --broker A").fails(2, "price");
    run(cluster, "order buy XYZ 100 9.90 --tif ever --broker A").fails(2, "fill-or-kill");
    run(cluster, "order buy XYZ 100 9.90").fails(2, "--broker");
    run(cluster, "show orders").fails(2, "--broker");

    assert_eq!(
        json_of(cluster, "show book XYZ --depth 1")["levels"],
        json!([{"side": "buy", "price": "9.95", "quantity": 100}, {"side": "sell", "price": "10.10", "quantity": 100}])
    );
    assert_eq!(json_of(cluster, "show book XYZ --orders")["orders"][1]["broker"], "001");
    assert_eq!(json_of(cluster, "show orders b1 --broker A")["orders"][0]["open"], 900);
    assert_eq!(json_of(cluster, "show symbols")["symbols"][0]["volume"], 600);
    prints(cluster, "show symbols XYZ --local", "continuous");
    run(cluster, "show book NOPE").fails(1, "not listed");
    run(cluster, "show orders --symbol NOPE --broker A").fails(1, "not listed");
    run(cluster, "follow market XYZ NOPE --count 0").fails(0, "NOPE is not listed");
    prints(cluster, "follow reports --broker B --from 1 --count 1", "client_order_id=s0");
    prints(cluster, "follow market XYZ --levels --from 1 --count 8", "level symbol=XYZ side=buy");
    assert_eq!(json_of(cluster, "follow events --from 2 --count 1")["sequence"], 2);

    prints(cluster, "order cancel s0 --broker B", "cancelled");
    run(cluster, "show orders s0 --broker B").fails(1, "not open");
    prints(cluster, "order cancel-all --side sell --broker A", "accepted");
    assert_eq!(run(cluster, "order cancel-all --broker A").ok().matches("cancelled").count(), 2);
    assert_eq!(json_of(cluster, "show orders --broker A")["orders"], json!([]));
}

#[tokio::test]
async fn a_cross_carries_the_terms_of_its_kind() {
    let cluster = &Cluster::trading(&["--clock=manual"]).await;
    let list = ["market", "list", "-", "--cluster", &cluster.addresses()];
    tamarack_with_input(&list, b"symbol,previous_close\nABC,20.00\n").ok();
    assert_eq!(json_of(cluster, "market advance-clock 2026-01-06T12:00"), json!({ "done": true }));
    let cross = |terms: &str| format!("order cross XYZ 1000 10.00 --broker A {terms}");

    let legs = "--client-side buy --related-symbol ABC --related-client-side sell \
                --related-quantity 500 --related-price 20.00";
    run(cluster, &cross("--kind contingent")).fails(2, "--related-symbol");
    run(cluster, &cross(legs)).fails(2, "contingent");
    run(cluster, &cross(&format!("--kind contingent {legs}"))).ok();
    assert_eq!(json_of(cluster, "show symbols ABC")["symbols"][0]["volume"], 500);

    let vwap = |received: &str, fixed: &str| {
        let terms = format!(
            "--kind vwap --period-start 2026-01-06T10:00 --period-end 2026-01-06T11:00 \
             --order-received {received} --exclusions dark,odd-lots --exclusions-fixed {fixed}"
        );
        run(cluster, &cross(&terms))
    };
    let (timely, late) = ("2026-01-06T09:45", "2026-01-06T10:30");
    vwap("09:45", timely).fails(2, "2026-01-06T09:30");
    vwap(late, timely).fails(1, "vwap_period_before_order");
    vwap(timely, late).fails(1, "vwap_period_before_exclusions");
    assert!(vwap(timely, timely).ok().contains("cross_accepted"));
}

#[tokio::test]
async fn the_first_credential_closes_an_open_cluster_and_its_holder_manages_the_rest() {
    let cluster = &Cluster::trading(&[]).await;
    let token = |line: &str| format!("--token={}", run(cluster, line).ok().trim());
    run(cluster, "participants create desk --role trader --broker A").fails(1, "operator");
    let boss = token("participants create boss --role operator");
    run(cluster, "participants create intruder --role operator").fails(1, "token");
    run(cluster, "cluster status").fails(1, "--token-file");
    run(cluster, &format!("participants create desk --role trader {boss}")).fails(2, "broker");
    let desk = token(&format!("participants create desk --role trader --broker A {boss}"));
    run(cluster, &format!("participants set-limits A --order-quantity 100 {boss}")).ok();
    assert_eq!(
        json_of(cluster, &format!("participants limits {boss}"))["limits"][0]["order_quantity"],
        100
    );
    prints(cluster, &format!("order buy XYZ 100 9.90 {desk}"), "broker=A");
    run(cluster, &format!("order buy XYZ 200 9.90 {desk}")).fails(1, "order_size_limit");

    let boss = token(&format!("participants rotate boss {boss}"));
    run(cluster, &format!("participants revoke boss {boss}")).fails(1, "last_operator");
    run(cluster, &format!("participants revoke desk {boss}")).ok();
    run(cluster, &format!("order cancel-all {desk}")).fails(1, "revoked");
    assert_eq!(
        json_of(cluster, &format!("participants list {boss}"))["credentials"],
        json!([{"name": "boss", "role": "operator", "broker": null}])
    );
}

#[test]
fn completions_know_the_commands_and_their_values() {
    let script = tamarack(&["completions", "bash"]).ok();
    assert!(script.contains("cancel-all") && script.contains("drop-copy"));
}
