//! The page of guarantees names a test beside each, and each of those exists.

use std::fs;
use std::path::Path;

/// Adds the names of the tests in the Rust files under `folder`.
fn collect_tests(folder: &Path, names: &mut Vec<String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            collect_tests(&path, names);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let source = fs::read_to_string(path).unwrap().replace("#[tokio::test", "#[test");
            let named = |rest: &str| Some(rest.split_once("fn ")?.1.split_once('(')?.0.to_owned());
            names.extend(source.split("#[test").skip(1).filter_map(named));
        }
    }
}

#[test]
fn each_guarantee_names_a_test_that_exists() {
    let (root, mut tests) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), Vec::new());
    ["node", "ops"].iter().for_each(|folder| collect_tests(&root.join(folder), &mut tests));
    let page = include_str!("../../../../docs/guarantees.md");
    let rows = page.lines().filter(|line| line.starts_with("| ") && !line.ends_with("| tests |"));
    assert!(rows.clone().count() > 30);
    for row in rows {
        let cell = row.rsplit('|').nth(1).unwrap();
        let names: Vec<_> = cell.split('`').skip(1).step_by(2).collect();
        assert!(!names.is_empty(), "no test is named in: {row}");
        for name in names {
            assert!(tests.iter().any(|test| test == name), "there is no test called {name}");
        }
    }
}
