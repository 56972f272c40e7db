//! The metrics that are recorded as things happen.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Instant;

use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Gauge, Histogram, Meter};
use tamarack_engine::Timestamp;

const SECONDS: [f64; 16] = [
    0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5,
    5.0, 10.0,
];
const ENTRIES: [f64; 8] = [0.0, 1.0, 4.0, 16.0, 100.0, 1e3, 1e4, 1e5];

static INSTALLED: OnceLock<Instruments> = OnceLock::new();

pub(super) struct Instruments {
    pub meter: Meter,
    pub commit: Histogram<f64>,
    pub request: Histogram<f64>,
    pub commands: Counter<u64>,
    pub rejections: Counter<u64>,
    pub certificate_expiry: Gauge<i64>,
    fsync: Histogram<f64>,
    apply: Histogram<f64>,
    timer_lateness: Histogram<f64>,
    feed_lag: Histogram<u64>,
    refusals: Counter<u64>,
    /// The deadline that was last measured, which stays next until its entry has been applied.
    timer_measured: AtomicI64,
}

pub(super) fn install(meter: Meter) {
    let seconds = |name, what| {
        let histogram = meter.f64_histogram(name).with_unit("s").with_description(what);
        histogram.with_boundaries(SECONDS.to_vec()).build()
    };
    let counter = |name, what| meter.u64_counter(name).with_description(what).build();
    INSTALLED.get_or_init(|| Instruments {
        fsync: seconds("tamarack.fsync", "A sync of the Raft log"),
        commit: seconds("tamarack.commit", "From proposing an entry until it is being applied"),
        apply: seconds("tamarack.apply", "Matching one entry and making its record"),
        request: seconds("tamarack.request", "From queueing a request until it is answered"),
        timer_lateness: seconds("tamarack.timer.lateness", "From a deadline to its entry's stamp"),
        feed_lag: meter
            .u64_histogram("tamarack.feed.lag.entries")
            .with_description("How many entries were still ahead of a feed's reader")
            .with_boundaries(ENTRIES.to_vec())
            .build(),
        commands: counter("tamarack.commands", "Commands answered"),
        rejections: counter("tamarack.rejections", "Commands answered with a rejection"),
        refusals: counter("tamarack.refusals", "Calls that ended in an error"),
        certificate_expiry: meter
            .i64_gauge("tamarack.certificate.expiry")
            .with_unit("s")
            .with_description("When the certificates in use expire, in Unix time")
            .build(),
        timer_measured: AtomicI64::new(0),
        meter: meter.clone(),
    });
}

pub(super) fn installed() -> Option<&'static Instruments> {
    INSTALLED.get()
}

/// Wraps the callback of an fsync that is about to start.
pub(crate) fn timed_fsync(done: impl FnOnce(io::Result<()>)) -> impl FnOnce(io::Result<()>) {
    let began = Instant::now();
    move |result| {
        done(result);
        installed().inspect(|to| to.fsync.record(began.elapsed().as_secs_f64(), &[]));
    }
}

pub(crate) fn timed_apply<T>(apply: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let applied = apply();
    installed().inspect(|to| to.apply.record(began.elapsed().as_secs_f64(), &[]));
    applied
}

/// An entry was given `time_ns`, and so fires the next timer if that is due.
pub(crate) fn stamped(time_ns: i64, next_timer: Option<Timestamp>) {
    if let Some((to, due)) = installed().zip(next_timer.filter(|due| due.0 <= time_ns))
        && to.timer_measured.swap(due.0, Ordering::Relaxed) != due.0
    {
        to.timer_lateness.record(time_ns.saturating_sub(due.0) as f64 / 1e9, &[]);
    }
}

/// A reader is taking `record`. One in sixteen is measured, since there may be a thousand readers.
pub(crate) fn feed_read(record: u64, latest: impl FnOnce() -> u64) {
    if let Some(to) = installed().filter(|_| record.is_multiple_of(16)) {
        to.feed_lag.record(latest().saturating_sub(record), &[]);
    }
}

/// `reason` must be one of the API's constants.
pub(crate) fn refused(reason: &str) {
    installed().inspect(|to| to.refusals.add(1, &[KeyValue::new("reason", reason.to_lowercase())]));
}
