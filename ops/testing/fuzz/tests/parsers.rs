//! Each parser on what fuzzing has found, and on a quick round of seeded mutations.

use std::fs;
use std::path::Path;

use tamarack_fuzz::TARGETS;
use tamarack_workload::Random;

const MUTATIONS: usize = 1_500;

fn mutated(samples: &[Vec<u8>], random: &mut Random) -> Vec<u8> {
    let mut below = |count: usize| random.between(0..count);
    let (mut bytes, other) =
        (samples[below(samples.len())].clone(), &samples[below(samples.len())]);
    for _ in 0..=below(3) {
        let (at, from) = (below(bytes.len() + 1), below(other.len() + 1));
        match (below(4), bytes.get_mut(at)) {
            (0, Some(byte)) => *byte ^= 1 << below(8),
            (1, Some(byte)) => *byte = [0, 1, b'9', 0x7f, 0xff][below(5)],
            (2, _) => drop(bytes.drain(at..bytes.len().min(at + below(16)))),
            _ => drop(bytes.splice(at..at, other[from..].iter().take(below(32)).copied())),
        }
    }
    bytes
}

#[test]
fn no_input_makes_a_parser_or_what_it_accepts_panic() {
    for target in TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("findings").join(target.name);
        let findings = fs::read_dir(folder)
            .into_iter()
            .flatten()
            .map(|file| fs::read(file.unwrap().path()).unwrap());
        let (samples, mut random) = ((target.samples)(), Random::new(0));
        let mutations = (0..MUTATIONS).map(|_| mutated(samples, &mut random));
        for input in findings.chain(samples.iter().cloned()).chain(mutations) {
            let survived = std::panic::catch_unwind(|| (target.run)(&input)).is_ok();
            assert!(survived, "{} panics on {input:02x?}", target.name);
        }
    }
}
