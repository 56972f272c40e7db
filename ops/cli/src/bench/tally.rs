//! What a run has counted.

use std::time::Duration;

use anyhow::Result;
use hdrhistogram::Histogram;

const LATENCY_MAX_US: u64 = 3_600_000_000;

pub struct Tally {
    latencies_us: Histogram<u64>,
    pub rejected: u64,
    pub reports: u64,
    pub fills: u64,
}

impl Default for Tally {
    fn default() -> Self {
        let latencies_us =
            Histogram::new_with_max(LATENCY_MAX_US, 3).expect("the bounds are valid");
        Self { latencies_us, rejected: 0, reports: 0, fills: 0 }
    }
}

impl Tally {
    pub fn count(&mut self, latency: Duration) {
        self.latencies_us.saturating_record(latency.as_micros() as u64);
    }

    pub fn add(&mut self, other: &Self) -> Result<()> {
        self.rejected += other.rejected;
        self.reports += other.reports;
        self.fills += other.fills;
        Ok(self.latencies_us.add(&other.latencies_us)?)
    }

    pub fn commands(&self) -> u64 {
        self.latencies_us.len()
    }

    pub fn latency_ms(&self, quantile: f64) -> f64 {
        self.latencies_us.value_at_quantile(quantile) as f64 / 1_000.0
    }
}
