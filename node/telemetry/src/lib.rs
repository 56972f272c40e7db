//! Where a node's metrics and traces go. Nothing leaves the process unless `OTEL_` variables ask.
//!
//! This crate is a part of the `tamarack` program, and has no stable interface.

mod variables;

use std::error::Error;
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::{Meter, MeterProvider};
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{ExporterBuildError, MetricExporter, SpanExporter, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkError;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};
use opentelemetry_sdk::trace::{Sampler, SdkTracer, SdkTracerProvider};
use prometheus::{Registry, TextEncoder};
use tonic::transport::{Certificate, ClientTlsConfig, Identity};

const NAME: &str = "tamarack";
/// How long a stopping node waits for its collector.
const FLUSH_TIME_MAX: Duration = Duration::from_secs(1);

/// Reads a certificate or a key that a variable names, or says why it cannot.
pub type ReadPem = fn(&str) -> Result<String, String>;

/// A node's exporters.
pub struct Telemetry {
    registry: Registry,
    meters: SdkMeterProvider,
    tracers: Option<SdkTracerProvider>,
}

impl Telemetry {
    /// Calls `install` with what the node is to record with, if it is `scraped` or has somewhere to
    /// export to.
    pub fn start(
        node: &str,
        scraped: bool,
        pem: ReadPem,
        install: fn(Meter, Option<SdkTracer>),
    ) -> Result<Self, OTelSdkError> {
        variables::warn_of_unknown_values();
        let (resource, registry) = (resource(node), Registry::new());
        let mut meters = SdkMeterProvider::builder().with_resource(resource.clone());
        if scraped {
            let reader = opentelemetry_prometheus::exporter().scope_info_enabled(false);
            meters = meters.with_reader(reader.with_registry(registry.clone()).build()?);
        }
        let metrics =
            exporter("METRICS", pem, MetricExporter::builder().with_tonic(), |it| it.build());
        let recorded = scraped || metrics.is_some();
        if let Some(exporter) = metrics {
            meters = meters.with_periodic_exporter(exporter);
        }
        let spans = exporter("TRACES", pem, SpanExporter::builder().with_tonic(), |it| it.build());
        let tracers = spans.map(|exporter| {
            let tracers = SdkTracerProvider::builder().with_resource(resource);
            tracers.with_sampler(sampler()).with_batch_exporter(exporter).build()
        });
        let meters = meters.build();
        if recorded || tracers.is_some() {
            install(meters.meter(NAME), tracers.as_ref().map(|tracers| tracers.tracer(NAME)));
        }
        Ok(Self { registry, meters, tracers })
    }

    /// Gives the metrics as Prometheus reads them.
    pub fn scraper(&self) -> impl Fn() -> String + use<> {
        let registry = self.registry.clone();
        move || TextEncoder::new().encode_to_string(&registry.gather()).unwrap_or_default()
    }

    /// Sends what is left, unless the collector is slow.
    pub async fn stop(self) {
        let Self { meters, tracers, .. } = self;
        let traces = tokio::task::spawn_blocking(|| tracers.map(|tracers| tracers.shutdown()));
        let metrics = tokio::task::spawn_blocking(move || meters.shutdown());
        tokio::time::timeout(FLUSH_TIME_MAX, async { tokio::join!(traces, metrics) }).await.ok();
    }
}

/// The variables win over our defaults.
fn resource(node: &str) -> Resource {
    let ours = [("service.version", env!("CARGO_PKG_VERSION")), ("service.instance.id", node)];
    let name = variables::get("OTEL_SERVICE_NAME").map(|name| KeyValue::new("service.name", name));
    Resource::builder_empty()
        .with_service_name(NAME)
        .with_attributes(ours.map(|(key, value)| KeyValue::new(key, value.to_owned())))
        .with_detector(Box::new(TelemetryResourceDetector))
        .with_detector(Box::new(EnvResourceDetector::new()))
        .with_attributes(name)
        .build()
}

/// The SDK's own reading minds the case of the name, and takes any number for a ratio.
fn sampler() -> Sampler {
    let name = variables::get("OTEL_TRACES_SAMPLER").unwrap_or("parentbased_always_on".to_owned());
    let name = name.to_lowercase();
    let ratio = variables::get("OTEL_TRACES_SAMPLER_ARG").and_then(|ratio| ratio.parse().ok());
    let root = match name.trim_start_matches("parentbased_") {
        "always_off" => Sampler::AlwaysOff,
        "traceidratio" => Sampler::TraceIdRatioBased(ratio.unwrap_or(1.0)),
        _ => Sampler::AlwaysOn,
    };
    if name.starts_with("parentbased_") { Sampler::ParentBased(Box::new(root)) } else { root }
}

/// The exporter of `signal`, if it or an endpoint for it has been named. If its endpoint or its
/// certificates cannot be used there is none: a default in their place could send data astray.
fn exporter<B: WithTonicConfig, E>(
    signal: &str,
    pem: ReadPem,
    builder: B,
    build: impl FnOnce(B) -> Result<E, ExporterBuildError>,
) -> Option<E> {
    let wanted = match variables::get(&format!("OTEL_{signal}_EXPORTER")) {
        _ if is_true(variables::get("OTEL_SDK_DISABLED")) => false,
        Some(name) => name.eq_ignore_ascii_case("otlp"),
        None => setting(signal, "ENDPOINT").is_some(),
    };
    let built: Result<E, Box<dyn Error>> =
        wanted.then(|| Ok(build(secured(signal, pem, builder)?)?))?;
    let signal = signal.to_lowercase();
    built
        .inspect_err(|error| {
            tracing::warn!("OTEL_EXPORTER_OTLP_*: not exporting {signal}: {error}")
        })
        .ok()
}

fn secured<B: WithTonicConfig>(signal: &str, pem: ReadPem, builder: B) -> Result<B, String> {
    let setting = |name| setting(signal, name);
    // An endpoint with no scheme is a secure one, unless it is said not to be.
    let secure = setting("ENDPOINT").is_some_and(|endpoint| match endpoint.split_once("://") {
        Some((scheme, _)) => scheme.eq_ignore_ascii_case("https"),
        None => !is_true(setting("INSECURE")),
    });
    if !secure {
        return Ok(builder);
    }

    let mut tls = match setting("CERTIFICATE") {
        Some(file) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem(&file)?)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    if let Some((chain, key)) = setting("CLIENT_CERTIFICATE").zip(setting("CLIENT_KEY")) {
        tls = tls.identity(Identity::from_pem(pem(&chain)?, pem(&key)?));
    }
    Ok(builder.with_tls_config(tls))
}

/// A setting of the exporter for `signal`, or else of all exporters.
fn setting(signal: &str, name: &str) -> Option<String> {
    variables::get(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
        .or_else(|| variables::get(&format!("OTEL_EXPORTER_OTLP_{name}")))
}

fn is_true(value: Option<String>) -> bool {
    value.is_some_and(|value| value.eq_ignore_ascii_case("true"))
}
