//! libFuzzer on the target that `TAMARACK_FUZZ` names. The `run` script builds and starts it.

#![no_main]

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use tamarack_fuzz::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("TAMARACK_FUZZ").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).expect("TAMARACK_FUZZ names a target")
});

fn write_samples() {
    let corpus = Path::new("target/corpus").join(TARGET.name);
    for (number, sample) in (TARGET.samples)().iter().enumerate() {
        fs::write(corpus.join(format!("sample-{number}")), sample)
            .expect("the corpus has a folder");
    }
}

libfuzzer_sys::fuzz_target!(init: write_samples(), |bytes: &[u8]| (TARGET.run)(bytes));
