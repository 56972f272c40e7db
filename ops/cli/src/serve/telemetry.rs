//! Where a node's metrics and traces go. Nothing leaves the process unless `OTEL_` variables ask.

use std::env;
use std::time::Duration;

use anyhow::Result;
use opentelemetry::KeyValue;
use opentelemetry::metrics::MeterProvider;
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{MetricExporter, SpanExporter, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};
use opentelemetry_sdk::trace::SdkTracerProvider;
use prometheus::{Registry, TextEncoder};
use tonic::transport::{Certificate, ClientTlsConfig, Identity};

use crate::failure::bad_input;

const NAME: &str = "tamarack";
/// How long a stopping node waits for its collector.
const FLUSH_TIME_MAX: Duration = Duration::from_secs(1);

pub struct Telemetry {
    registry: Registry,
    meters: SdkMeterProvider,
    tracers: Option<SdkTracerProvider>,
}

impl Telemetry {
    /// Has the node record, if it is `scraped` or has somewhere to export to.
    pub fn start(node: &str, scraped: bool) -> Result<Self> {
        let (resource, registry) = (resource(node), Registry::new());
        let mut meters = SdkMeterProvider::builder().with_resource(resource.clone());
        if scraped {
            let reader = opentelemetry_prometheus::exporter().scope_info_enabled(false);
            meters = meters.with_reader(reader.with_registry(registry.clone()).build()?);
        }
        let metrics = exporter("METRICS", || MetricExporter::builder().with_tonic())?;
        let recorded = scraped || metrics.is_some();
        if let Some(exporter) = metrics {
            meters = meters.with_periodic_exporter(exporter.build().map_err(bad_input)?);
        }
        let spans = exporter("TRACES", || SpanExporter::builder().with_tonic())?;
        let spans = spans.map(|exporter| exporter.build().map_err(bad_input)).transpose()?;
        let tracers = spans.map(|exporter| {
            SdkTracerProvider::builder()
                .with_resource(resource)
                .with_batch_exporter(exporter)
                .build()
        });
        let meters = meters.build();
        if recorded || tracers.is_some() {
            let tracer = tracers.as_ref().map(|tracers| tracers.tracer(NAME));
            tamarack_server::telemetry::install(meters.meter(NAME), tracer);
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
    Resource::builder_empty()
        .with_service_name(NAME)
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")))
        .with_attribute(KeyValue::new("service.instance.id", node.to_owned()))
        .with_detectors(&[
            Box::new(TelemetryResourceDetector),
            Box::new(EnvResourceDetector::new()),
        ])
        .with_attributes(
            variable("OTEL_SERVICE_NAME").map(|name| KeyValue::new("service.name", name)),
        )
        .build()
}

/// The exporter of `signal`, if it or an endpoint for it has been named.
fn exporter<B: WithTonicConfig>(signal: &str, builder: impl FnOnce() -> B) -> Result<Option<B>> {
    let setting = |name| {
        variable(&format!("OTEL_EXPORTER_OTLP_{signal}_{name}"))
            .or_else(|| variable(&format!("OTEL_EXPORTER_OTLP_{name}")))
    };
    let is_true = |value: String| value.eq_ignore_ascii_case("true");
    let (choice, endpoint) = (format!("OTEL_{signal}_EXPORTER"), setting("ENDPOINT"));
    let wanted = match variable(&choice).map(|names| names.to_lowercase()).as_deref() {
        _ if variable("OTEL_SDK_DISABLED").is_some_and(is_true) => false,
        None => endpoint.is_some(),
        Some("otlp") => true,
        Some("none") => false,
        Some(other) => {
            return Err(bad_input(format!("{choice} must be otlp or none, not {other:?}")));
        }
    };
    if !wanted {
        return Ok(None);
    }
    if let Some(other) = setting("PROTOCOL").filter(|name| !name.eq_ignore_ascii_case("grpc")) {
        return Err(bad_input(format!(
            "OTEL_EXPORTER_OTLP_PROTOCOL must be grpc, not {other:?}; collectors take it on port 4317"
        )));
    }
    // An endpoint with no scheme is a secure one, unless it is said not to be.
    let secure = endpoint.is_some_and(|endpoint| match endpoint.split_once("://") {
        Some((scheme, _)) => scheme.eq_ignore_ascii_case("https"),
        None => !setting("INSECURE").is_some_and(is_true),
    });
    if !secure {
        return Ok(Some(builder()));
    }
    let pem = |file: String| crate::input::small_text(file.as_ref());
    let mut tls = match setting("CERTIFICATE") {
        Some(file) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem(file)?)),
        None => ClientTlsConfig::new().with_native_roots(),
    };
    if let Some((chain, key)) = setting("CLIENT_CERTIFICATE").zip(setting("CLIENT_KEY")) {
        tls = tls.identity(Identity::from_pem(pem(chain)?, pem(key)?));
    }
    Ok(Some(builder().with_tls_config(tls)))
}

/// An empty variable counts as not set.
fn variable(name: &str) -> Option<String> {
    env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}
