//! Keeps the rule book in `docs/rules/` true: its examples run, its rules have scenarios, and its
//! rejections are the engine's.

mod common;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use tamarack_engine::RejectReason;
use tamarack_scenario::{Scenario, check};

const BOOK: &str = "../../docs/rules";
const SCENARIOS: &str = "scenarios/rules";

fn entries(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// Each page's path and text.
fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    entries(BOOK).map(|path| {
        let text = fs::read_to_string(&path).unwrap();
        (path, text)
    })
}

/// Every word of the form `CM-1` in `text`.
fn rule_ids(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').filter(|word| {
        word.split_once('-').is_some_and(|(topic, number)| {
            topic.len() >= 2
                && topic.bytes().all(|byte| byte.is_ascii_uppercase())
                && number.parse::<u8>().is_ok()
        })
    })
}

/// The rules that have a heading of their own.
fn defined_rules() -> BTreeSet<String> {
    let mut rules = BTreeSet::new();
    for (_, text) in pages() {
        for id in text.lines().filter(|line| line.starts_with("## ")).flat_map(rule_ids) {
            assert!(rules.insert(id.to_owned()), "{id} has two headings");
        }
    }
    assert!(!rules.is_empty(), "the rule book defines no rule");
    rules
}

/// Each scenario's rule, and the rest of its name: `ll-5-a-fill.scn` gives `LL-5` and `a-fill`.
fn scenarios() -> impl Iterator<Item = (String, String)> {
    entries(SCENARIOS).flat_map(entries).map(|path| {
        let name = path.file_name().unwrap().to_string_lossy();
        let stem = name.strip_suffix(".scn").unwrap_or_default();
        let [topic, number, behaviour] = stem.splitn(3, '-').collect::<Vec<_>>()[..] else {
            panic!("{name} is not named like ll-5-what-happens.scn");
        };
        (format!("{}-{number}", topic.to_uppercase()), behaviour.to_owned())
    })
}

#[test]
fn every_example_prints_what_it_says() {
    let mut examples = 0;
    let mut failures = Vec::new();
    for (path, text) in pages() {
        for (start, fence) in text.match_indices("```scenario") {
            let (example, _) = text[start + fence.len()..].split_once("```").unwrap();
            let verdict = match Scenario::parse(example.as_bytes()) {
                Ok(_) => check(example, &common::output(example)).map_err(|why| why.to_string()),
                Err(why) => Err(why.to_string()),
            };
            if let Err(why) = verdict {
                let line = text[..start].lines().count() + 1;
                failures.push(format!("the example at {}:{line}: {why}", path.display()));
            }
            examples += 1;
        }
    }
    assert!(examples > 0, "the rule book has no example");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_rule_that_is_cited_is_defined() {
    let defined = defined_rules();
    for (path, text) in pages() {
        for id in rule_ids(&text) {
            assert!(defined.contains(id), "{} cites {id}, which has no heading", path.display());
        }
    }
}

#[test]
fn every_rule_has_a_scenario_and_every_scenario_a_rule() {
    let defined = defined_rules();
    let tested: BTreeSet<_> = scenarios().map(|(rule, _)| rule).collect();
    let untested: Vec<_> = defined.difference(&tested).collect();
    assert!(untested.is_empty(), "no file under {SCENARIOS} is named for {untested:?}");
    let undefined: Vec<_> = tested.difference(&defined).collect();
    assert!(undefined.is_empty(), "scenarios are named for {undefined:?}, which the book lacks");
}

#[test]
fn every_dark_rule_has_a_scenario_for_each_side() {
    let scenarios: Vec<_> = scenarios().collect();
    for rule in defined_rules().iter().filter(|rule| rule.starts_with("DK-")) {
        for side in ["buy", "sell"] {
            let found = scenarios.iter().any(|(id, name)| id == rule && name.starts_with(side));
            assert!(found, "{rule} has no scenario whose name goes on with `{side}`");
        }
    }
}

#[test]
fn the_rejections_page_lists_the_engines_reasons_word_for_word() {
    let page = fs::read_to_string(Path::new(BOOK).join("rejections.md")).unwrap();
    let listed: BTreeSet<_> =
        page.lines().filter(|line| line.contains(" | `")).map(str::to_owned).collect();
    let given: BTreeSet<_> = RejectReason::ALL
        .iter()
        .map(|&reason| format!("| {} | `{}` | {} |", reason as i32, reason.name(), reason.advice()))
        .collect();
    let missing: Vec<_> = given.difference(&listed).collect();
    assert!(missing.is_empty(), "rejections.md needs these rows: {missing:#?}");
    let stale: Vec<_> = listed.difference(&given).collect();
    assert!(stale.is_empty(), "the engine gives no such reasons: {stale:#?}");
}
