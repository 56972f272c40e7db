//! What other machines' clocks say, kept against this machine's steady one.
//!
//! So the wall clock can be checked at each stamp without asking anybody, and a jump is caught
//! before it reaches the log.

use std::time::Duration;

use tamarack_engine::Timestamp;
use tokio::time::Instant;

/// Two steady clocks are taken to drift apart by less than one part in this many.
const DRIFT_DIVISOR: u32 = 10_000;

/// A clock said `time` at a moment within `error` of `at`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    time: Timestamp,
    at: Instant,
    error: Duration,
}

impl Reading {
    /// Of a clock that was read some time between `asked` and `answered`.
    pub fn new(time: Timestamp, asked: Instant, answered: Instant) -> Self {
        let error = (answered - asked) / 2;
        Self { time, at: asked + error, error }
    }

    /// The more exact of the two, unless the clock has been set since the older.
    pub fn or_newer(self, newer: Self, now: Instant) -> Self {
        let (errors, apart) = self.compare(&newer, now);
        if newer.error_at(now) <= self.error_at(now) || apart > errors { newer } else { self }
    }

    /// Whether the two clocks are certainly within `skew_max` now.
    ///
    /// A reading is uncertain by half its round trip, which on a long link would leave no room for
    /// any skew. So what of that exceeds half the limit is forgiven, up to another half.
    pub fn is_near(&self, other: &Self, now: Instant, skew_max: Duration) -> bool {
        let forgiven = (self.error + other.error).saturating_sub(skew_max / 2).min(skew_max / 2);
        self.distance_max(other, now) <= skew_max + forgiven
    }

    /// The most by which the two clocks can differ now.
    fn distance_max(&self, other: &Self, now: Instant) -> Duration {
        let (errors, apart) = self.compare(other, now);
        apart.saturating_add(errors)
    }

    /// The likeliest difference, in nanoseconds: positive if this clock is ahead.
    pub fn ahead_of(&self, other: &Self, now: Instant) -> i64 {
        self.time_at(now).saturating_sub(other.time_at(now))
    }

    fn compare(&self, other: &Self, now: Instant) -> (Duration, Duration) {
        let apart = Duration::from_nanos(self.ahead_of(other, now).unsigned_abs());
        (self.error_at(now) + other.error_at(now), apart)
    }

    fn time_at(&self, now: Instant) -> i64 {
        self.time.0.saturating_add((now - self.at).as_nanos() as i64)
    }

    fn error_at(&self, now: Instant) -> Duration {
        self.error + (now - self.at) / DRIFT_DIVISOR
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_round_trip_widens_the_limit_by_half_at_most() {
        let (start, ms) = (Instant::now(), Duration::from_millis);
        let is_near = |round_trip_ms: u64, lead_ms: i64| {
            let (halfway, now) = (start + ms(round_trip_ms / 2), start + ms(round_trip_ms));
            let peer = Reading::new(Timestamp(lead_ms * 1_000_000), start, now);
            peer.is_near(&Reading::new(Timestamp(0), halfway, halfway), now, ms(100))
        };
        assert_eq!([is_near(2, 98), is_near(2, 100)], [true, false]);
        assert_eq!([is_near(100, 49), is_near(100, 51)], [true, false]);
        assert_eq!([is_near(200, 49), is_near(200, -51)], [true, false]);
        assert_eq!([is_near(290, 0), is_near(310, 0)], [true, false]);
    }

    #[test]
    fn a_slow_answer_does_not_replace_a_quick_one_unless_the_clock_has_been_set() {
        let start = Instant::now();
        let at = |ms| start + Duration::from_millis(ms);
        let read = |time_ms: i64, asked, answered| {
            Reading::new(Timestamp(time_ms * 1_000_000), at(asked), at(answered))
        };
        let (quick, exact) = (read(1, 0, 2), read(1_000, 1_000, 1_000));
        let distance_ms = |reading: Reading| reading.distance_max(&exact, at(1_000)).as_millis();
        assert_eq!(distance_ms(quick), 1);
        assert_eq!(distance_ms(quick.or_newer(read(700, 600, 1_000), at(1_000))), 1);
        assert_eq!(distance_ms(quick.or_newer(read(5_800, 600, 1_000), at(1_000))), 5_200);
    }
}
