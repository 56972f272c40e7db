//! Seeded choices. Only ChaCha's raw words come from a library, whose sampling of ranges could change
//! between versions and so change what a seed gives.

use std::ops::{Bound, Range, RangeBounds};
use std::time::Duration;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// The same seed and stream give the same choices. Choosing among nothing panics.
pub struct Random(ChaCha8Rng);

impl Random {
    /// A seed's first stream.
    pub fn new(seed: u64) -> Self {
        Self::stream(seed, 0)
    }

    /// One of a seed's independent streams.
    pub fn stream(seed: u64, stream: u64) -> Self {
        let mut words = ChaCha8Rng::seed_from_u64(seed);
        words.set_stream(stream);
        Self(words)
    }

    /// An integer in `range`, which must have both ends.
    pub fn between<T: Copy + TryInto<i128> + TryFrom<i128>>(
        &mut self,
        range: impl RangeBounds<T>,
    ) -> T {
        let end = |bound: Bound<&T>, inwards: i128| match bound {
            Bound::Included(&end) => end.try_into().ok(),
            Bound::Excluded(&end) => Some(end.try_into().ok()? + inwards),
            Bound::Unbounded => None,
        };
        let ends = end(range.start_bound(), 1).zip(end(range.end_bound(), -1));
        let (low, high) = ends.filter(|(low, high)| low <= high).expect("the range has a value");
        // The word is far wider than the range, so that the remainder is as good as even.
        let offset = match u16::try_from(high - low + 1) {
            Ok(count) => i128::from(self.0.next_u32() % u32::from(count)),
            Err(_) => i128::from(self.0.next_u64()) % (high - low + 1),
        };
        T::try_from(low + offset).ok().expect("it lies between two of its type")
    }

    /// True about one time in `times`.
    pub fn one_in(&mut self, times: u32) -> bool {
        self.between(0..times) == 0
    }

    /// True this often. What is certain draws nothing, so an unused feature changes no other choice.
    pub fn chance(&mut self, percent: u32) -> bool {
        percent >= 100 || (percent > 0 && self.between(0..100) < percent)
    }

    /// One of the choices.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0..choices.len())]
    }

    /// One of the choices this often, if there are any.
    pub fn maybe<T: Copy>(&mut self, percent: u32, choices: &[T]) -> Option<T> {
        (self.chance(percent) && !choices.is_empty()).then(|| self.pick(choices))
    }

    /// Each choice comes up in proportion to its weight.
    pub fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let (drawn, mut sum) = (self.between(0..choices.iter().map(|it| it.0).sum::<u32>()), 0);
        let passed = choices.iter().take_while(|(weight, _)| {
            sum += weight;
            sum <= drawn
        });
        choices[passed.count()].1
    }

    /// A whole number of milliseconds in `range`.
    pub fn millis(&mut self, range: Range<u64>) -> Duration {
        Duration::from_millis(self.between(range))
    }

    /// Fills `bytes`.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}

/// The seeds that a test plays: its usual count, or those that `TAMARACK_SEEDS` names.
pub fn seeds(usual_count: u64) -> Range<u64> {
    let Ok(given) = std::env::var("TAMARACK_SEEDS") else { return 0..usual_count };
    let number = |text: &str| text.parse::<u64>().expect("a seed such as 17, or 0..5000");
    match given.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&given)..number(&given) + 1,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn draws_reach_both_ends_and_no_further() {
        let mut random = Random::new(0);
        let mut seen = |draw: fn(&mut Random) -> i64| {
            Vec::from_iter((0..200).map(|_| draw(&mut random)).collect::<BTreeSet<_>>())
        };
        assert_eq!(seen(|it| it.between(-1..=1)), [-1, 0, 1]);
        assert_eq!(seen(|it| it.between(i64::MAX - 2..i64::MAX)), [i64::MAX - 2, i64::MAX - 1]);
        assert_eq!(seen(|it| it.between(i64::MIN..=i64::MAX).signum()), [-1, 1]);
        assert_eq!(seen(|it| it.weighted(&[(0, 1), (1, 2), (0, 3), (1, 4), (0, 5)])), [2, 4]);
    }
}
