//! What a run has counted.

use std::time::Duration;

use hdrhistogram::Histogram;

const LATENCY_MAX_US: u64 = 3_600_000_000;

/// What a run has counted.
pub struct Tally {
    latencies_us: Histogram<u64>,
    /// From the first command to the last report.
    pub elapsed: Duration,
    /// Commands that were rejected.
    pub rejected: u64,
    /// Execution reports that arrived.
    pub reports: u64,
    /// Those of them that were fills.
    pub fills: u64,
    /// Items that the readers of market data got.
    pub market_updates: u64,
}

impl Default for Tally {
    fn default() -> Self {
        let latencies_us = Histogram::new_with_max(LATENCY_MAX_US, 3).expect("valid bounds");
        let elapsed = Duration::ZERO;
        Self { latencies_us, elapsed, rejected: 0, reports: 0, fills: 0, market_updates: 0 }
    }
}

impl Tally {
    pub(crate) fn count(&mut self, latency: Duration) {
        self.latencies_us.saturating_record(latency.as_micros() as u64);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.rejected += other.rejected;
        self.reports += other.reports;
        self.fills += other.fills;
        self.latencies_us += &other.latencies_us;
    }

    /// How many commands were timed.
    pub fn commands(&self) -> u64 {
        self.latencies_us.len()
    }

    /// The time within which this fraction of them were done.
    pub fn latency_ms(&self, quantile: f64) -> f64 {
        self.latencies_us.value_at_quantile(quantile) as f64 / 1_000.0
    }
}
