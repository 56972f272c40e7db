//! The trace that a command is part of.

use std::collections::HashMap;

use opentelemetry::Context;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry_sdk::propagation::TraceContextPropagator;

/// The one that the `TRACEPARENT` and `TRACESTATE` variables name, if they do.
pub fn inherited() -> Context {
    let field = |name: &str| Some((name.to_owned(), std::env::var(name.to_uppercase()).ok()?));
    let fields: HashMap<_, _> =
        ["traceparent", "tracestate"].into_iter().filter_map(field).collect();
    TraceContextPropagator::new().extract(&fields)
}
