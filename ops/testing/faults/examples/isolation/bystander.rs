//! A broker that sends one order every few milliseconds, on a thread of its own, and times each.

use std::sync::{Arc, Mutex, PoisonError};

use super::*;

const PAUSE: Duration = Duration::from_millis(3);

/// When each order was sent, and how long it took. The last may still be waiting.
type Times = Vec<(Instant, Option<Duration>)>;

/// It stops when it is dropped.
pub struct Bystander(Arc<Mutex<Times>>);

impl Bystander {
    pub fn start(caller: Caller) -> Self {
        let times = Arc::<Mutex<Times>>::default();
        let written = Arc::downgrade(&times);
        let trade = async move {
            let client = caller.client().ok()?;
            let order = caller.bid("1", "CALM", 900).time_in_force(TimeInForce::ImmediateOrCancel);
            loop {
                let sent = Instant::now();
                written.upgrade()?.lock().ok()?.push((sent, None));
                client.submit(order.clone()).await.ok()?;
                written.upgrade()?.lock().ok()?.last_mut()?.1 = Some(sent.elapsed());
                sleep(PAUSE).await;
            }
        };
        std::thread::spawn(move || -> Option<()> {
            tokio::runtime::Builder::new_current_thread().enable_all().build().ok()?.block_on(trade)
        });
        Self(times)
    }

    /// The median, 99th percentile and longest of its waits.
    pub fn waits_since(&self, since: Instant) -> String {
        let times = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let waits = times.iter().map(|&(sent, took)| (sent, took.unwrap_or(sent.elapsed())));
        let mut waits: Vec<_> =
            waits.filter(|&(sent, took)| sent + took >= since).map(|(_, took)| took).collect();
        waits.sort_unstable();
        let [p50, p99, max] = [50, 99, 100].map(|percent| {
            let wait = waits.get(waits.len().saturating_sub(1) * percent / 100);
            wait.map_or(f64::NAN, |wait| wait.as_secs_f64() * 1e3)
        });
        format!("p50 {p50:.1}, p99 {p99:.1}, max {max:.1} ms")
    }
}
