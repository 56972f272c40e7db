//! Brokers' limits on message rate, as token buckets. They are the leader's own, not replicated:
//! what they refuse never reaches the log.

use std::collections::HashMap;

use parking_lot::Mutex;
use tamarack_proto::v1::Command;
use tokio::time::Instant;

use super::admission::broker_of;
use crate::replica::Participants;

#[derive(Default)]
pub(crate) struct Throttle(Mutex<HashMap<String, Bucket>>);

struct Bucket {
    commands: f64,
    filled: Instant,
}

impl Throttle {
    /// How many of `commands`, from the first, are within their brokers' rates at `now`.
    pub fn admit(
        &self,
        participants: &Participants,
        commands: &mut [Command],
        now: Instant,
    ) -> usize {
        let rates = &participants.commands_per_second;
        if rates.is_empty() {
            return commands.len();
        }
        let mut buckets = self.0.lock();
        let over = commands.iter_mut().position(|command| {
            let Some((broker, &rate)) =
                broker_of(command).and_then(|broker| rates.get_key_value(broker))
            else {
                return false;
            };
            let full = || Bucket { commands: rate.into(), filled: now };
            !buckets.entry(broker.clone()).or_insert_with(full).take(rate.into(), now)
        });
        over.unwrap_or(commands.len())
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

    use tamarack_proto::v1::CancelOrder;

    use super::*;

    #[test]
    fn a_broker_gets_a_seconds_burst_and_then_its_rate_and_others_are_not_held_back() {
        let participants = Participants {
            commands_per_second: [("A".to_owned(), 100)].into(),
            ..Default::default()
        };
        let (throttle, start) = (Throttle::default(), Instant::now());
        let admitted = |broker: &str, after_ms| {
            let cancel =
                Command::from(CancelOrder { broker: broker.to_owned(), ..Default::default() });
            throttle.admit(
                &participants,
                &mut vec![cancel; 500],
                start + Duration::from_millis(after_ms),
            )
        };
        assert_eq!([admitted("A", 0), admitted("A", 0), admitted("B", 0)], [100, 0, 500]);
        assert_eq!([admitted("A", 250), admitted("A", 60_000)], [25, 100]);
    }
}
