//! Metrics and traces.
//!
//! A node only records. Where that goes is the program's choice, made through [`install`]; without
//! it nothing is kept. Nothing here may change what a node does, and nothing is done for each
//! command that could be done for each request or entry. No label or span holds a caller's text.

mod certificates;
mod instruments;
mod requests;
mod traces;

use opentelemetry::metrics::Meter;
use opentelemetry_sdk::trace::SdkTracer;

pub(crate) use self::certificates::certificates_loaded;
pub(crate) use self::instruments::{feed_read, refused, stamped, timed_apply, timed_fsync};
pub(crate) use self::requests::{Applied, ProposedEntry, Waiting};
pub(crate) use self::traces::{in_call, in_this_call};

/// Has this process's node record to `meter`, and trace to `tracer`. Call it once, before the node
/// starts.
pub fn install(meter: Meter, tracer: Option<SdkTracer>) {
    instruments::install(meter);
    if let Some(tracer) = tracer {
        traces::install(tracer);
    }
}

pub(crate) fn meter() -> Option<Meter> {
    instruments::installed().map(|instruments| instruments.meter.clone())
}
