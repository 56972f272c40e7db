//! Seeded choices.

use tamarack_engine::{Date, DrawStream, Draws, Seed};

pub struct Dice(Draws);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Draws::new(&Seed::for_scenario(seed, Date(-1))))
    }

    /// Both ends are included.
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.0.between(DrawStream::Slices, 0, high.abs_diff(low)) as i64
    }

    pub fn chance(&mut self, percent: i64) -> bool {
        self.between(0, 99) < percent
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0, choices.len() as i64 - 1) as usize]
    }

    /// One of the choices, this often.
    pub fn maybe<T: Copy>(&mut self, percent: i64, choices: &[T]) -> Option<T> {
        (self.chance(percent) && !choices.is_empty()).then(|| self.pick(choices))
    }

    /// Each choice comes up in proportion to its weight.
    pub fn weighted<T: Copy>(&mut self, choices: &[(i64, T)]) -> T {
        let mut left = self.between(1, choices.iter().map(|choice| choice.0).sum());
        let chosen = choices.iter().find(|choice| {
            left -= choice.0;
            left <= 0
        });
        chosen.expect("the weights add up").1
    }
}
