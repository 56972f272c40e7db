//! The manual's links lead somewhere, and one that names a part of the code finds it there.

use std::fs;
use std::path::{Path, PathBuf};

fn pages(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = paths.flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|it| it == "md")).collect()
}

/// A heading's anchor, as GitHub makes it.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&it| it.is_alphanumeric() || "-_".contains(it)).collect()
}

fn is_sound(page: &Path, label: &str, link: &str) -> bool {
    let (path, fragment) = link.split_once('#').unwrap_or((link, ""));
    let target = if path.is_empty() { page.to_owned() } else { page.with_file_name(path) };
    let text = fs::read_to_string(&target).unwrap_or_default();
    if !fragment.is_empty() {
        return text.lines().any(|line| line.starts_with('#') && anchor(line) == fragment);
    }
    let name = label.strip_prefix('`').and_then(|it| it.strip_suffix('`'));
    match name.filter(|_| path.ends_with(".rs")) {
        Some(name) if !path.contains(name) => ["fn", "struct", "enum", "trait"]
            .iter()
            .any(|it| text.contains(&format!("{it} {name}"))),
        _ => target.exists(),
    }
}

#[test]
fn every_link_of_the_manual_leads_to_what_it_names() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let (mut checked, mut broken) = (0, Vec::new());
    for page in pages(&root.join("docs")).into_iter().chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        for (at, _) in text.match_indices("](") {
            let label = text[..at].rsplit('[').next().unwrap();
            let link = text[at + 2..].split(')').next().unwrap();
            checked += 1;
            if !link.contains("://") && !is_sound(&page, label, link) {
                broken.push(format!("{}: [{label}]({link})", page.display()));
            }
        }
    }
    assert!(checked > 100);
    assert_eq!(broken, [""; 0]);
}
