//! The schedule of an open loop. It has a thread, because Tokio's timers tick in whole
//! milliseconds, which would be most of the latency.

use std::ops::Range;
use std::thread;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::Instant;

/// Commands that fall due within this time go together. Their wait counts as latency.
const BEAT_MIN: Duration = Duration::from_micros(200);
const BEAT_COMMANDS_MAX: usize = 1_024;

/// Hands the commands that are due to each of `count` connections in turn, as the times at which
/// they were due, until the period is over.
pub(crate) fn start(
    rate: u64,
    period: Range<Instant>,
    count: u32,
) -> Vec<mpsc::Receiver<Vec<Instant>>> {
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..count).map(|_| mpsc::channel(64)).unzip();
    let due =
        move |number: u64| period.start + Duration::from_secs_f64(number as f64 / rate as f64);
    let mut times = (0..).map(due).take_while(move |&time| time < period.end).peekable();
    thread::spawn(move || {
        for connection in senders.iter().cycle() {
            let Some(next) = times.peek() else { return };
            thread::sleep(next.saturating_duration_since(Instant::now()));
            let now = Instant::now();
            let due =
                std::iter::from_fn(|| times.next_if(|&time| time <= now)).take(BEAT_COMMANDS_MAX);
            let due: Vec<_> = due.collect();
            let is_behind = due.len() == BEAT_COMMANDS_MAX;
            // A cluster that cannot keep up is not sent the backlog after the period.
            if connection.blocking_send(due).is_err() || now >= period.end {
                return;
            }
            if !is_behind && times.peek().is_some_and(|&next| next < now + BEAT_MIN) {
                thread::sleep(BEAT_MIN);
            }
        }
    });
    receivers
}
