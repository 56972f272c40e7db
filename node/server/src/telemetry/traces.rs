//! Traces of requests, which continue their callers'.
//!
//! Many requests share an entry, so no span is open while it is committed. A sampled request's
//! stages are written afterwards, from the entry's times.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use http::{HeaderMap, Request};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Span as _, SpanKind, Status, TraceContextExt, Tracer};
use opentelemetry::{Context, KeyValue};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, Span};
use parking_lot::Mutex;

/// A caller decides whether its trace is sampled, so its wishes need a limit.
const TRACES_PER_SECOND_MAX: u32 = 100;
const HEADER_BYTES_MAX: usize = 512;
const SLOW: Duration = Duration::from_millis(250);

static TRACING: OnceLock<Tracing> = OnceLock::new();

tokio::task_local! {
    static CALL: Option<Call>;
}

struct Tracing {
    tracer: SdkTracer,
    /// When the present second began, and how many traces it has had.
    second: Mutex<(Instant, u32)>,
}

#[derive(Clone)]
struct Call {
    method: &'static str,
    parent: Context,
}

pub(super) fn install(tracer: SdkTracer) {
    TRACING.get_or_init(|| Tracing { tracer, second: Mutex::new((Instant::now(), 0)) });
}

/// Answers `request`. If its path is among `traced`, what it queues is part of its caller's trace.
pub(crate) fn in_call<B, F: Future, A: FnOnce(Request<B>) -> F>(
    traced: &[&'static str],
    request: Request<B>,
    answer: A,
) -> impl Future<Output = F::Output> + use<B, F, A> {
    let path = TRACING.get().and_then(|_| traced.iter().find(|&&it| it == request.uri().path()));
    let call = path.map(|path| Call {
        method: path.trim_start_matches('/'),
        parent: TraceContextPropagator::new()
            .extract_with_context(&Context::new(), &trace_headers(request.headers())),
    });
    CALL.scope(call, answer(request))
}

/// Keeps `task` in the present call, for a stream that outlasts its handler.
pub(crate) fn in_this_call<F: Future>(task: F) -> impl Future<Output = F::Output> {
    CALL.scope(CALL.try_with(Clone::clone).ok().flatten(), task)
}

/// The headers of W3C trace context, but for any that is too long.
fn trace_headers(headers: &HeaderMap) -> HashMap<String, String> {
    let read = |name: &str| {
        let value = headers.get(name).filter(|value| value.len() <= HEADER_BYTES_MAX)?;
        Some((name.to_owned(), value.to_str().ok()?.to_owned()))
    };
    ["traceparent", "tracestate"].into_iter().filter_map(read).collect()
}

/// A sampled request. One that is dropped before its end was never answered.
pub(super) struct Trace {
    tracer: &'static SdkTracer,
    span: Span,
    began: SystemTime,
}

impl Trace {
    pub fn sample() -> Option<Box<Self>> {
        let tracing = TRACING.get()?;
        CALL.try_with(|call| tracing.sample(call.as_ref()?)).ok()?
    }

    /// Takes the times at which the request reached each point.
    pub fn end(mut self: Box<Self>, [queued, proposed, committed, answered]: [Instant; 4]) {
        let (ids, began) = (self.span.span_context().clone(), self.began);
        let time = |instant: Instant| began + (instant - queued);
        let parent = Context::new().with_remote_span_context(ids.clone());
        for (name, from, to) in [
            ("batch", queued, proposed),
            ("commit", proposed, committed),
            ("apply", committed, answered),
        ] {
            let stage = self.tracer.span_builder(name).with_start_time(time(from));
            stage.start_with_context(self.tracer, &parent).end_with_timestamp(time(to));
        }
        self.span.end_with_timestamp(time(answered));
        let (trace_id, span_id, took) = (ids.trace_id(), ids.span_id(), answered - queued);
        if took < SLOW {
            tracing::debug!(%trace_id, %span_id, ?took, "answered a request");
        } else {
            tracing::warn!(%trace_id, %span_id, ?took, "a request was slow");
        }
    }
}

impl Drop for Trace {
    fn drop(&mut self) {
        if self.span.is_recording() {
            self.span.set_status(Status::error("its outcome is unknown"));
            let ids = self.span.span_context();
            let (trace_id, span_id) = (ids.trace_id(), ids.span_id());
            tracing::info!(%trace_id, %span_id, "a request's outcome is unknown");
        }
    }
}

impl Tracing {
    fn sample(&'static self, call: &Call) -> Option<Box<Trace>> {
        let (second, traces) = &mut *self.second.lock();
        if second.elapsed() >= Duration::from_secs(1) {
            (*second, *traces) = (Instant::now(), 0);
        }
        if *traces >= TRACES_PER_SECOND_MAX {
            return None;
        }
        let began = SystemTime::now();
        let span = self.tracer.span_builder(call.method).with_kind(SpanKind::Server);
        let mut span = span.with_start_time(began).start_with_context(&self.tracer, &call.parent);
        span.is_recording().then(|| {
            *traces += 1;
            span.set_attribute(KeyValue::new("rpc.system.name", "grpc"));
            span.set_attribute(KeyValue::new("rpc.method", call.method));
            Box::new(Trace { tracer: &self.tracer, span, began })
        })
    }
}
