//! The runbook's commands, run in order exactly as they are written, but for the ports.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::*;

#[test]
fn every_command_of_the_runbook_works() {
    let runbook = include_str!("../../../../docs/runbook.md");
    let blocks: Vec<_> =
        runbook.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert!(blocks.len() >= 10);
    let port = free_ports();
    let script = (0..10).fold(blocks.concat(), |script, last| {
        script.replace(&format!(":740{last}"), &format!(":{}", port + last))
    });
    let (dir, programs) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_BIN_EXE_tamarack")).parent().unwrap());
    let log = std::fs::File::create(dir.path().join("output")).unwrap();
    let status = Command::new("bash")
        .args(["-euxc", &format!("trap 'kill -9 $(jobs -p) 2>/dev/null || true' EXIT\n{script}")])
        .env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))
        .env("TAMARACK_TIMEOUT", PATIENCE.as_secs().to_string())
        .current_dir(dir.path())
        .stdin(Stdio::null())
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .status();
    assert!(
        status.unwrap().success(),
        "{}",
        std::fs::read_to_string(dir.path().join("output")).unwrap()
    );
}
