//! Random draws that are the same on every replica and in every version.
//!
//! Only ChaCha20's raw words come from a library. The range sampling is ours, because a library's
//! may change between versions, and old journals must replay to the same events.

use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::Seed;

/// Independent sequences of draws. Dark orders have their own, so that nothing they do changes a
/// value that the public can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DrawStream {
    /// Iceberg slices, drawn in board lots.
    Slices = 0,
    /// Long Life delays of visible orders, drawn in nanoseconds.
    VisibleDelays = 1,
    /// Long Life delays of dark orders, drawn in nanoseconds.
    DarkDelays = 2,
}

/// A day's draws.
#[derive(Clone)]
pub struct Draws {
    streams: [ChaCha20Rng; 3],
}

impl Draws {
    /// The draws of a day with this seed.
    pub fn new(seed: &Seed) -> Self {
        Self::resume(seed, [0; 3])
    }

    /// The same, from where [`Self::positions`] said that they stood.
    pub fn resume(seed: &Seed, positions: [u64; 3]) -> Self {
        let streams = std::array::from_fn(|number| {
            let mut stream = ChaCha20Rng::from_seed(seed.0);
            stream.set_stream(number as u64);
            stream.set_word_pos(positions[number].into());
            stream
        });
        Self { streams }
    }

    /// How many 32-bit words each stream has used.
    pub fn positions(&self) -> [u64; 3] {
        self.streams.each_ref().map(|stream| stream.get_word_pos() as u64)
    }

    /// A uniform draw from `low` to `high`, both included. It uses the stream even when there is
    /// only one value, so that later draws do not betray how much of an iceberg was left.
    pub fn between(&mut self, stream: DrawStream, low: u64, high: u64) -> u64 {
        let stream = &mut self.streams[stream as usize];
        let Some(count) = high.saturating_sub(low).checked_add(1) else {
            return stream.next_u64();
        };
        // Words below this would make the lowest values slightly more likely.
        let first_fair_word = count.wrapping_neg() % count;
        loop {
            let word = stream.next_u64();
            if word >= first_fair_word {
                return low + word % count;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn raw_words_are_the_published_chacha20_keystream() {
        // RFC 8439, appendix A.1, first vector.
        let word = Draws::new(&Seed::default()).between(DrawStream::Slices, 0, u64::MAX);
        assert_eq!(word.to_le_bytes(), [0x76, 0xb8, 0xe0, 0xad, 0xa0, 0xf1, 0x3d, 0x90]);
    }

    #[test]
    fn a_range_is_sampled_by_remainder() {
        let drawn = Draws::new(&Seed::default()).between(DrawStream::Slices, 2, 12);
        assert_eq!(drawn, 2 + 0x903d_f1a0_ade0_b876 % 11);
    }

    #[test]
    fn resumed_draws_continue_each_stream() {
        let seed = Seed([7; 32]);
        let mut draws = Draws::new(&seed);
        for _ in 0..100 {
            draws.between(DrawStream::VisibleDelays, 5, 10);
        }
        let mut resumed = Draws::resume(&seed, draws.positions());
        for stream in [DrawStream::Slices, DrawStream::VisibleDelays, DrawStream::DarkDelays] {
            assert_eq!(resumed.between(stream, 0, 1 << 40), draws.between(stream, 0, 1 << 40));
        }
    }
}
