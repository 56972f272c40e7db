//! Brokers' limits on message rate, as token buckets. They are the leader's own, not replicated:
//! what they refuse never reaches the log.

use std::collections::HashMap;

use parking_lot::Mutex;
use tamarack_engine::Broker;
use tokio::time::Instant;

use crate::replica::Participants;

#[derive(Default)]
pub(crate) struct Throttle(Mutex<HashMap<Broker, Bucket>>);

struct Bucket {
    commands: f64,
    filled: Instant,
}

impl Throttle {
    /// How many commands, from the first, are within their brokers' rates at `now`.
    pub fn admit(
        &self,
        participants: &Participants,
        mut brokers: impl ExactSizeIterator<Item = Option<Broker>>,
        now: Instant,
    ) -> usize {
        let (rates, commands) = (&participants.commands_per_second, brokers.len());
        if rates.is_empty() {
            return commands;
        }
        let mut buckets = self.0.lock();
        let mut is_over = |broker: Broker| {
            let Some(&rate) = rates.get(broker.as_str()) else { return false };
            let full = Bucket { commands: rate.into(), filled: now };
            !buckets.entry(broker).or_insert(full).take(rate.into(), now)
        };
        brokers.position(|broker| broker.is_some_and(&mut is_over)).unwrap_or(commands)
    }
}

impl Bucket {
    fn take(&mut self, rate: f64, now: Instant) -> bool {
        // A bucket holds one second of the rate, which is the largest burst.
        let earned = rate * now.saturating_duration_since(self.filled).as_secs_f64();
        (self.commands, self.filled) = ((self.commands + earned).min(rate), now.max(self.filled));
        let allowed = self.commands >= 1.0;
        self.commands -= f64::from(u8::from(allowed));
        allowed
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_broker_gets_a_seconds_burst_and_then_its_rate_and_others_are_not_held_back() {
        let participants = Participants {
            commands_per_second: [("A".to_owned(), 100)].into(),
            ..Default::default()
        };
        let (throttle, start) = (Throttle::default(), Instant::now());
        let admitted = |broker: &str, after_ms| {
            let brokers = std::iter::repeat_n(broker.parse().ok(), 500);
            throttle.admit(&participants, brokers, start + Duration::from_millis(after_ms))
        };
        assert_eq!([admitted("A", 0), admitted("A", 0), admitted("B", 0)], [100, 0, 500]);
        assert_eq!([admitted("A", 250), admitted("A", 60_000)], [25, 100]);
    }
}
