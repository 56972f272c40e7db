//! The commands as a newcomer meets them: help, exit statuses, `dev` and `demo`.

use std::fs;

use rustix::process::Signal;
use tamarack_client::Client;
use tamarack_proto::v1::{NewOrder, Side, TimeInForce};
use tempfile::TempDir;

use crate::support::*;

fn check_help(path: &[&str]) {
    let help = tamarack(&[path, &["--help"]].concat()).ok();
    assert!(help.contains("Example:"), "`{}` has no example", path.join(" "));
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    for name in commands.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()) {
        if !["", "help"].contains(&name) {
            check_help(&[path, &[name]].concat());
        }
    }
}

#[test]
fn every_command_has_help_with_an_example() {
    check_help(&[]);
}

#[test]
fn bad_input_exits_with_2_and_a_failure_with_1() {
    let nobody = format!("127.0.0.1:{}", free_ports());
    let run = |flags: &[&str], text: &str| {
        tamarack_with_input(&[&["run", "-"], flags].concat(), text.as_bytes())
    };
    assert!(run(&[], "buy b 0 10 symbol=NOPE").ok().contains("rejected b"));
    run(&[], "symbol XYZ close=10\nat 10:00\nat 09:00").fails(2, "line 3");
    run(&["--cluster", &nobody], "nonsense").fails(2, "line 1");
    run(&["--cluster", "no-port"], "").fails(2, "HOST:PORT");
    run(&["--cluster", &nobody, "--timeout", "1"], "").fails(1, &nobody);
    tamarack(&["run", "no-such-file"]).fails(2, "no-such-file");
    tamarack(&["audit", "verify", "no-such-folder"]).fails(2, "no journal");
    tamarack(&["cluster", "status", "--cluster", &nobody]).fails(1, "no node answered");
    tamarack(&["show", "symbols", "--cluster", &nobody, "--timeout", "4"]).fails(1, "tamarack dev");
    tamarack(&["market", "list", "no-such-file", "--cluster", &nobody]).fails(2, "no-such-file");
    tamarack(&["serve"]).fails(2, "--name");
}

#[test]
fn only_a_file_of_changes_may_lack_previous_closes() {
    let check = |flags: &[&str]| {
        let arguments = [&["listings", "check", "-", "--json"], flags].concat();
        tamarack_with_input(&arguments, b"symbol,long_life\nxyz,yes\n")
    };
    check(&[]).fails(2, "previous_close");
    let read: serde_json::Value = serde_json::from_str(&check(&["--changes"]).ok()).unwrap();
    assert_eq!(read["listings"][0]["symbol"], "XYZ");
    assert_eq!(read["listings"][0]["long_life"], true);
}

#[test]
fn a_flag_beats_the_environment_and_that_beats_the_file() {
    let dir = TempDir::new().unwrap();
    let file = dir.path().join("node.toml");
    let check = |text: &str, flags: &[&str]| {
        fs::write(&file, text).unwrap();
        tamarack(&[&["serve", "--check", "--config", file.to_str().unwrap()], flags].concat())
    };
    let settings = "name = 'a'\ndata-dir = 'data'\npeers = ['a=127.0.0.1:7403']\nsnapshot-entries = 1\n\
                    snapshot-bytes = 1\nheartbeat-ms = 11\n[market.calendar]\nholidays = [2026-12-25]\n";
    let plain = check(settings, &[]).ok();
    assert!(
        plain.contains("2026-12-25") && plain.contains(dir.path().join("data").to_str().unwrap())
    );
    let edited = format!("\u{feff}{}", settings.replace('\n', "\r\n").replace("'a'", "“a”"));
    assert_eq!(check(&edited, &[]).ok(), plain);

    let mut command = program();
    command.args(["serve", "--check", "--snapshot-entries=3", "--config"]).arg(&file);
    let merged = command
        .envs([("TAMARACK_SNAPSHOT_ENTRIES", "2"), ("TAMARACK_SNAPSHOT_BYTES", "2")])
        .output();
    let merged = String::from_utf8(merged.unwrap().stdout).unwrap();
    assert!(
        ["snapshot_entries: 3", "snapshot_bytes: 2", "heartbeat: 11ms"]
            .iter()
            .all(|set| merged.contains(set))
    );

    check(&format!("\nnmae = 'a'\n{settings}"), &[]).fails(2, "line 2: unknown field `nmae`");
    check(settings, &["--name=b"]).fails(2, "must include this node");
    check(settings, &["--holidays=2026-02-30"]).fails(2, "2026-02-30");
    check(settings, &["--peer-listen=0.0.0.0:7403"]).fails(2, "--insecure");
}

#[tokio::test]
async fn dev_is_open_now_carries_on_at_other_ports_and_takes_its_nodes_with_it() {
    let dir = TempDir::new().unwrap();
    let maple = |order| NewOrder { symbol: "MAPLE".to_owned(), ..order };
    let connect = async |dev: &Dev| {
        Client::builder(dev.addresses.split(',').take(1)).timeout(PATIENCE).connect().await
    };
    let mut dev = Dev::start(&dir, &[]);
    accept(&connect(&dev).await.unwrap(), maple(order("b", Side::Buy, 100, "25.00"))).await;
    assert!(dev.stop(Signal::INT).success());

    let mut dev = Dev::start(&dir, &[]);
    let client = connect(&dev).await.unwrap();
    let take = NewOrder {
        time_in_force: TimeInForce::FillOrKill.into(),
        ..order("s", Side::Sell, 100, "25.00")
    };
    accept(&client, maple(take)).await;
    let market = client
        .inspect(tamarack_proto::v1::InspectRequest { symbol: "MAPLE".into(), orders: false })
        .await;
    assert_eq!(market.unwrap().statistics.unwrap().volume, 100);
    dev.stop(Signal::KILL);
    let gone =
        async || dev.members().iter().all(|member| member["role"] == "unreachable").then_some(());
    eventually("the orphaned nodes stop", gone).await;
}

#[test]
fn a_second_dev_on_one_folder_leaves_the_first_alone() {
    let dir = TempDir::new().unwrap();
    let dev = Dev::start(&dir, &[]);
    let pids = || [0, 1, 2].map(|node| dev.pid(node));
    let before = pids();
    tamarack(&["dev", "--dir", dir.path().to_str().unwrap(), "--port", &free_ports().to_string()])
        .fails(1, "another `tamarack dev`");
    assert_eq!(pids(), before);
}

#[test]
fn the_demo_tells_its_story_and_leaves_no_node_behind() {
    let dir = TempDir::new().unwrap();
    let story = tamarack(&["demo", "--keep", dir.path().to_str().unwrap()]).ok();
    for moment in [
        "kind=opening",
        "step=long_life",
        "amended patient",
        "tier=dark",
        "extended MAPLE",
        "kind=closing",
        "names entry",
    ] {
        assert!(story.contains(moment), "no {moment:?} in\n{story}");
    }
    let addresses = story.lines().next().unwrap().rsplit(' ').next().unwrap();
    tamarack(&["cluster", "status", "--cluster", addresses]).fails(1, "no node answered");
    assert!(story.contains(&chain_head(&dir.path().join("node3"))));
}
