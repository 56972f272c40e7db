//! `tamarack bench` trades for real, and counts what the exchange did.

use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

fn bench(dev: &Dev, flags: &[&str]) -> Value {
    let usual = ["bench", "--cluster", &dev.addresses, "--seconds", "1", "--json"];
    serde_json::from_str(&tamarack(&[&usual, flags].concat()).ok()).unwrap()
}

#[test]
fn every_pace_trades_without_rejections_on_a_fresh_cluster_with_a_manual_clock() {
    let dir = TempDir::new().unwrap();
    let dev = Dev::start(&dir, &["--clock", "manual"]);
    for pace in [&["--in-flight", "500"][..], &["--rate", "400"], &["--unary"]] {
        let found = bench(&dev, &[pace, &["--resting", "200", "--feed-readers", "1"]].concat());
        let figure = |name: &str| found[name].as_f64().unwrap();
        assert!(figure("commands_per_second") > 0.0 && figure("rejected") == 0.0, "{found}");
        assert!(figure("reports") >= figure("commands"), "{found}");
        assert!(0.0 < figure("p50_ms") && figure("p50_ms") <= figure("p99_ms"), "{found}");
        if pace[0] == "--rate" {
            assert!(figure("commands") <= 400.0, "{found}");
        }
    }
    let traded = tamarack(&["bench", "--cluster", &dev.addresses, "--long-life"]);
    traded.fails(1, "manual clock");
    tamarack(&["bench", "--rate", "5", "--unary"]).fails(2, "--unary");
}
