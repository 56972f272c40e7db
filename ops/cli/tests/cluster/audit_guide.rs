//! Runs the auditor's guide as it is written.

use std::fs;
use std::path::Path;

use tamarack_engine::Timestamp;
use tamarack_proto::v1::AccessRole;
use tempfile::TempDir;

use crate::support::*;

const GUIDE: &str = include_str!("../../../../docs/audit.md");

/// Each `$` line of the guide's `console` blocks, with the lines shown under it.
fn commands() -> Vec<(&'static str, Vec<&'static str>)> {
    let blocks = GUIDE.split("```console\n").skip(1).filter_map(|rest| rest.split("```").next());
    let mut commands: Vec<(_, Vec<_>)> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => commands.push((command, Vec::new())),
            None => commands.last_mut().unwrap().1.push(line),
        }
    }
    commands
}

/// `…` stands for what differs from run to run, or is left out.
fn matches(shown: &str, printed: &str) -> bool {
    let tidy = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    fn from(shown: &str, printed: &str) -> bool {
        let Some((before, after)) = shown.split_once('…') else { return shown == printed };
        let Some(rest) = printed.strip_prefix(before) else { return false };
        (0..=rest.len()).any(|skipped| rest.get(skipped..).is_some_and(|rest| from(after, rest)))
    }
    from(&tidy(shown), &tidy(printed))
}

#[test]
fn every_command_of_the_guide_prints_what_the_guide_shows() {
    let dir = TempDir::new().unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_tamarack")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let commands = commands();
    assert!(commands.len() > 15);
    let mut faults = String::new();
    for (command, shown) in commands {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(&dir).env("PATH", &path);
        let ran = shell.output().unwrap();
        let printed = String::from_utf8_lossy(&ran.stdout);
        let mut lines = printed.lines();
        let mut wanted = shown.iter().filter(|line| !["", "…"].contains(&line.trim()));
        let missing = wanted.find(|shown| !lines.any(|line| matches(shown, line)));
        let status = i32::from(shown.iter().any(|line| line.starts_with("error: ")));
        if missing.is_some() || ran.status.code() != Some(status) {
            faults += &format!("\n$ {command}\n{printed}{}, lacking {missing:?}\n", ran.status);
        }
    }
    assert!(faults.is_empty(), "{faults}");
    assert!(
        fs::read_to_string(dir.path().join("day.html")).unwrap().contains("The journal verifies")
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_pulled_journal_verifies_and_agrees_with_a_running_node() {
    let cluster = Cluster::trading(&[]).await;
    let (copy, node) = (cluster.dir.path().join("copy"), cluster.data_dir(0));
    let [copy, node] = [&copy, &node].map(|path| path.to_str().unwrap());
    for command in ["halt", "resume"] {
        cluster.command(&["market", command, "XYZ"]).ok();
        let pulled = cluster.command(&["audit", "pull", copy]).ok();
        assert_eq!(pulled.lines().last().unwrap(), chain_head(Path::new(copy)));
    }
    assert!(tamarack(&["audit", "verify", copy, node]).ok().contains("agree through entry"));
    assert!(tamarack(&["audit", "book", copy, "XYZ"]).ok().contains("continuous"));

    tamarack(&["audit", "verify", copy, &format!("{copy}/.")]).fails(2, "is named twice");
    cluster.command(&["audit", "pull", &format!("{node}/identity")]).fails(2, "is a file");
}

#[tokio::test(flavor = "multi_thread")]
async fn an_auditors_token_pulls_the_journal_and_a_traders_does_not() {
    let secured = Secured::start(&[]).await;
    accept(&secured.participant("desk", AccessRole::Trader, "A").await, bid("seen")).await;
    let copy = secured.cluster.dir.path().join("copy");
    let pull = async |name, role, broker| {
        let [token, ca] = [name, "ca.pem"].map(|name| secured.file(name).display().to_string());
        fs::write(&token, secured.token(name, role, broker).await).unwrap();
        let copy = copy.to_str().unwrap();
        secured.cluster.command(&["audit", "pull", copy, "--token-file", &token, "--ca", &ca])
    };
    let refused = pull("trader", AccessRole::Trader, "A").await;
    assert!(refused.code != 0 && refused.err.contains("role trader may not"), "{}", refused.err);
    let pulled = pull("auditor", AccessRole::Auditor, "").await.ok();
    assert_eq!(pulled.lines().last().unwrap(), chain_head(&copy));
    assert!(tamarack(&["audit", "book", copy.to_str().unwrap(), "XYZ"]).ok().contains("seen"));
}

#[tokio::test(flavor = "multi_thread")]
async fn under_a_running_clock_the_book_is_found_to_the_nanosecond() {
    let mut cluster = Cluster::trading(&[]).await;
    let client = cluster.client();
    let mut reports = client.reports("A", 1).await.unwrap();
    accept(&client, bid("first")).await;
    accept(&client, bid("second")).await;
    reports.next().await.unwrap();
    let entered = reports.next().await.unwrap().time_ns;
    cluster.audit().await;
    let node = cluster.data_dir(0);
    let book = |time_ns| {
        let time = tamarack_calendar::format_time(Timestamp(time_ns));
        tamarack(&["audit", "book", node.to_str().unwrap(), "XYZ", "--at", &time]).ok()
    };
    let (before, at) = (book(entered - 1), book(entered));
    assert!(before.contains("first") && !before.contains("second"), "{before}");
    assert!(at.contains("first") && at.contains("second"), "{at}");
}
