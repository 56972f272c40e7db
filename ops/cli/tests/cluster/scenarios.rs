//! A scenario prints the same through a cluster as on the engine alone.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::Stdio;

use rustix::process::Signal;
use tempfile::TempDir;

use crate::support::*;

/// Plays `scenario` on `dev`, kills the leader a third of the way through, and audits.
async fn survives_its_leader(scenario: &Path) {
    let scenario = scenario.to_str().unwrap();
    let alone = tamarack(&["run", scenario]).ok();
    let dir = TempDir::new().unwrap();
    let mut dev = Dev::start(&dir, &["--clock", "manual"]);
    let mut command = program();
    command.args(["run", scenario, "--timeout", "90", "--cluster", &dev.addresses]);
    let mut run = command.stdout(Stdio::piped()).spawn().unwrap();
    let (mut lines, mut printed) = (BufReader::new(run.stdout.take().unwrap()), String::new());
    while printed.len() < alone.len() / 3 {
        assert_ne!(lines.read_line(&mut printed).unwrap(), 0, "the run ended early");
    }
    let leads = async || dev.members().iter().position(|member| member["role"] == "leader");
    let leader = eventually("a node leads", leads).await;
    let (killed, applied_before) =
        (dev.pid(leader), dev.members()[leader]["journal_entries"].as_u64());
    signal(killed, Signal::KILL);
    lines.read_to_string(&mut printed).unwrap();
    assert!(run.wait().unwrap().success());
    assert!(printed == alone, "the cluster printed something else");

    let all_ready =
        async || dev.members().iter().all(|member| member["ready"] == true).then_some(());
    eventually("the killed node is back", all_ready).await;
    assert_ne!(dev.pid(leader), killed);
    assert!(
        dev.members()[(leader + 1) % 3]["journal_entries"].as_u64() > applied_before,
        "the kill came too late"
    );
    let pids = [0, 1, 2].map(|node| dev.pid(node));
    assert!(dev.stop(Signal::TERM).success());
    assert!(!pids.into_iter().any(is_running));

    let heads = [0, 1, 2].map(|node| chain_head(&dev.data_dir(node)));
    assert!(heads.iter().all(|head| *head == heads[0]), "{heads:?}");
    let segment = dev.data_dir(1).join("journal/00000000000000000001.journal");
    let mut bytes = fs::read(&segment).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(segment, bytes).unwrap();
    tamarack(&["audit", "verify", dev.data_dir(1).to_str().unwrap()]).fails(1, "journal entry ");
}

#[tokio::test]
async fn generated_flow_survives_a_killed_leader_and_passes_its_audit() {
    let dir = TempDir::new().unwrap();
    let flow = dir.path().join("flow.scn");
    fs::write(&flow, tamarack(&["generate", "--commands", "60000", "--seed", "1"]).ok()).unwrap();
    survives_its_leader(&flow).await;
}

#[tokio::test]
async fn every_case_prints_the_same_through_a_cluster() {
    let cases =
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../scenario/scenarios/cases"));
    let cases: Vec<_> = cases.unwrap().map(|case| case.unwrap().path()).collect();
    assert!(cases.len() >= 39);
    for case in &cases {
        let case = case.to_str().unwrap();
        let printed = Cluster::fresh().await.command(&["run", case]).ok();
        assert_eq!(printed, tamarack(&["run", case]).ok(), "{case}");
        tamarack_scenario::check(&fs::read_to_string(case).unwrap(), &printed).unwrap();
    }
}

#[tokio::test]
async fn weeks_of_days_seeds_and_shared_ids_print_the_same_through_a_cluster() {
    let mut text = "rules seed=7 holidays=2026-01-07 early-close=2026-01-08T13:00\n\
                    symbol XYZ close=10 long-life moc\n"
        .to_owned();
    for day in 0..50 {
        text += &format!(
            "at 10:00\nbuy same 5000 9.90 broker=A display=700 range=500 long-life tif=gtc\n\
             buy same 100 9.80 broker=B\namend same qty=200\ncancel same\namend same qty=6000\n\
             wait 2s\nsell s{day} 6000 9.90\nhalt\nhalt\nresume\nnext-day\n"
        );
    }
    text += "wait 800d\nbook\nstats\n";
    let cluster = Cluster::fresh().await;
    let file = cluster.dir.path().join("days.scn");
    fs::write(&file, &text).unwrap();
    let file = file.to_str().unwrap();
    assert_eq!(cluster.command(&["run", file]).ok(), tamarack(&["run", file]).ok());
    cluster.command(&["run", file]).fails(1, "has taken no command");
}

#[tokio::test]
#[ignore = "needs a long scenario, such as real order flow, named by TAMARACK_TEST_FLOW"]
async fn given_flow_survives_a_killed_leader_and_passes_its_audit() {
    survives_its_leader(std::env::var_os("TAMARACK_TEST_FLOW").unwrap().as_ref()).await;
}
