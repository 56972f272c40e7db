//! Timing that a busy machine disturbs as little as possible.

use std::time::{Duration, Instant};

/// The time of each batch of a run.
#[derive(Default)]
pub struct Laps {
    times: Vec<Duration>,
    commands: usize,
}

impl Laps {
    /// Times the next batch, which has so many commands.
    pub fn time<T>(&mut self, commands: usize, batch: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = batch();
        self.times.push(start.elapsed());
        self.commands += commands;
        result
    }

    /// Keeps each batch's better time from another run of the same work. An interruption seldom
    /// strikes one batch twice, while a cost of the work itself, such as a table growing, recurs.
    pub fn keep_best(&mut self, other: Self) {
        if self.times.is_empty() {
            *self = other;
        } else {
            self.times.iter_mut().zip(other.times).for_each(|(best, time)| *best = time.min(*best));
        }
    }

    /// The mean for a command.
    pub fn nanos_each(&self) -> f64 {
        self.times.iter().sum::<Duration>().as_nanos() as f64 / self.commands.max(1) as f64
    }
}
