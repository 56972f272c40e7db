//! Runs every case under `scenarios/`. Set `CASES` to run only those whose path contains it.

mod common;

use std::path::{Path, PathBuf};
use std::{env, fs, panic};

use tamarack_scenario::{Scenario, check};

fn collect(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            collect(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "scn") {
            files.push(path);
        }
    }
}

fn failure(case: &str) -> Option<String> {
    if let Err(error) = Scenario::parse(case.as_bytes()) {
        return Some(error.to_string());
    }
    let Ok(output) = panic::catch_unwind(|| common::output(case)) else {
        return Some("the run panicked".into());
    };
    check(case, &output).err().map(|mismatch| mismatch.to_string())
}

#[test]
fn every_case_prints_what_it_expects() {
    let mut files = Vec::new();
    collect(Path::new("scenarios"), &mut files);
    let wanted = env::var("CASES").unwrap_or_default();
    files.retain(|path| path.to_string_lossy().contains(&wanted));
    files.sort();
    assert!(!files.is_empty(), "no case was found");
    let named_failure = |path: &PathBuf| {
        failure(&fs::read_to_string(path).unwrap()).map(|why| format!("{}: {why}", path.display()))
    };
    let failures: Vec<_> = files.iter().filter_map(named_failure).collect();
    assert!(
        failures.is_empty(),
        "{} of {} failed:\n{}",
        failures.len(),
        files.len(),
        failures.join("\n")
    );
}

#[test]
fn the_manuals_example_is_a_case_that_passes() {
    let manual = fs::read_to_string("../../docs/scenarios.md").unwrap();
    assert_eq!(failure(manual.split("```").nth(1).unwrap()), None);
}
