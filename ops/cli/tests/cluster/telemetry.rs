//! One node's probes, metrics, traces and log, as a collector and a scraper see them.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use opentelemetry::Context;
use opentelemetry::context::FutureExt;
use opentelemetry::trace::{SpanContext, TraceContextExt, TraceFlags, TraceId};
use opentelemetry_proto::tonic::collector::metrics::v1 as metrics;
use opentelemetry_proto::tonic::collector::trace::v1 as trace;
use opentelemetry_proto::tonic::trace::v1::Span;
use rustix::process::Signal;
use tamarack_client::{Client, Token};
use tamarack_proto::v1::order_entry_service_client::OrderEntryServiceClient;
use tamarack_proto::v1::trade_request::Kind;
use tamarack_proto::v1::{AccessRole, Credential, NewOrder, OpenSession, Side, TradeRequest};
use tempfile::TempDir;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

use self::metrics::metrics_service_server::{MetricsService, MetricsServiceServer};
use self::trace::trace_service_server::{TraceService, TraceServiceServer};
use crate::support::*;

const TOKEN: &str = "a-token-that-must-stay-secret";

struct Node {
    process: Child,
    dir: TempDir,
    port: u16,
}

impl Node {
    fn command(dir: &TempDir, port: u16, variables: &[(&str, &str)]) -> Command {
        let address = |offset| format!("127.0.0.1:{}", port + offset);
        fs::write(dir.path().join("token"), TOKEN).unwrap();
        fs::write(dir.path().join("listings"), "symbol,close,long_life\nXYZ,10.00,yes\n").unwrap();
        let mut command = program();
        command.current_dir(dir).env_clear().envs(variables.iter().copied());
        command.args(["serve", "--supervised", "--name=n", "--data-dir=data", "--clock=manual"]);
        command.args(["--operator-token-file=token", "--listings=listings", "--log-format=json"]);
        command.args(["--listen", &address(0), "--peer-listen", &address(1)]);
        command.args(["--http-listen", &address(2), &format!("--peers=n={}", address(1))]);
        command
    }

    fn spawn(dir: TempDir, port: u16, mut command: Command) -> Self {
        let log = File::create(dir.path().join("log")).unwrap();
        Self { process: command.stdin(Stdio::piped()).stderr(log).spawn().unwrap(), dir, port }
    }

    /// An open market, with a trader's client and token.
    async fn open(variables: &[(&str, &str)]) -> (Self, Client, Token) {
        let (dir, port) = (TempDir::new().unwrap(), free_ports());
        let command = Self::command(&dir, port, variables);
        let node = Self::spawn(dir, port, command);
        node.answers("/readyz", 200).await;
        let client = Client::builder([format!("127.0.0.1:{port}")]).timeout(PATIENCE);
        let operator = client.clone().token(TOKEN).build().unwrap();
        accept(&operator, clock_to("10:00:00")).await;
        let (name, broker) = ("desk".to_owned(), "A".to_owned());
        let desk = Credential { name, broker, role: AccessRole::Trader.into() };
        let token = Token::generate().unwrap();
        operator.create_credential(desk, &token).await.unwrap();
        (node, client.token(token.secret()).build().unwrap(), token)
    }

    fn get(&self, path: &str) -> Option<String> {
        let (mut socket, mut answer) =
            (TcpStream::connect(("127.0.0.1", self.port + 2)).ok()?, String::new());
        write!(socket, "GET {path} HTTP/1.1\r\nHost: node\r\n\r\n").ok()?;
        socket.read_to_string(&mut answer).ok().map(|_| answer)
    }

    async fn answers(&self, path: &str, code: u16) -> String {
        let status = format!("HTTP/1.1 {code}");
        eventually(path, async || self.get(path).filter(|answer| answer.starts_with(&status))).await
    }

    /// Waits until a series has reached `least`, and returns its value.
    async fn reaches(&self, series: &str, least: u64) -> u64 {
        let value = |line: &str| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok();
        let look = async || self.get("/metrics")?.lines().find_map(value).filter(|&it| it >= least);
        eventually(series, look).await
    }

    /// Stops it, and returns its log.
    fn stop(mut self) -> String {
        signal(self.process.id(), Signal::TERM);
        assert!(self.process.wait().unwrap().success());
        fs::read_to_string(self.dir.path().join("log")).unwrap()
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

#[derive(Clone, Default)]
struct Collector {
    spans: Arc<Mutex<Vec<Span>>>,
    metric_names: Arc<Mutex<Vec<String>>>,
}

impl Collector {
    /// Returns its endpoint too.
    fn start() -> (Self, String) {
        let socket = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap();
        let (this, endpoint) =
            (Self::default(), format!("http://{}", socket.local_addr().unwrap()));
        let server = Server::builder()
            .add_service(TraceServiceServer::new(this.clone()))
            .add_service(MetricsServiceServer::new(this.clone()));
        tokio::spawn(server.serve_with_incoming(socket));
        (this, endpoint)
    }

    async fn trace(&self, id: u128) -> [Span; 4] {
        eventually("a whole trace arrives", async || {
            let mut spans = self.spans.lock().unwrap().clone();
            spans.retain(|span| span.trace_id == id.to_be_bytes());
            spans.first_chunk().cloned()
        })
        .await
    }
}

#[tonic::async_trait]
impl TraceService for Collector {
    async fn export(
        &self,
        request: Request<trace::ExportTraceServiceRequest>,
    ) -> Result<Response<trace::ExportTraceServiceResponse>, Status> {
        let scopes = request.into_inner().resource_spans.into_iter().flat_map(|it| it.scope_spans);
        self.spans.lock().unwrap().extend(scopes.flat_map(|scope| scope.spans));
        Ok(Response::new(Default::default()))
    }
}

#[tonic::async_trait]
impl MetricsService for Collector {
    async fn export(
        &self,
        request: Request<metrics::ExportMetricsServiceRequest>,
    ) -> Result<Response<metrics::ExportMetricsServiceResponse>, Status> {
        let resources = request.into_inner().resource_metrics.into_iter();
        let metrics = resources.flat_map(|it| it.scope_metrics).flat_map(|scope| scope.metrics);
        self.metric_names.lock().unwrap().extend(metrics.map(|metric| metric.name));
        Ok(Response::new(Default::default()))
    }
}

fn traceparent(trace: u128) -> String {
    format!("00-{trace:032x}-0000000000000007-01")
}

fn within_span(trace: u128, flags: TraceFlags) -> Context {
    let ids = SpanContext::new(trace.into(), 7.into(), flags, false, Default::default());
    Context::new().with_remote_span_context(ids)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_collector_gets_an_orders_whole_trace_and_neither_it_nor_the_log_gets_a_secret() {
    let (collector, endpoint) = Collector::start();
    let (node, client, token) = Node::open(&[
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &endpoint),
        ("OTEL_BSP_SCHEDULE_DELAY", "10"),
        ("OTEL_METRIC_EXPORT_INTERVAL", "100"),
        ("TAMARACK_LOG", "debug"),
    ])
    .await;
    accept(&client, bid("unsampled")).with_context(within_span(1, TraceFlags::NOT_SAMPLED)).await;
    let dark = NewOrder { dark: true, ..bid("unseen-order") };
    accept(&client, dark).with_context(within_span(2, TraceFlags::SAMPLED)).await;

    let [batch, commit, apply, call] = &collector.trace(2).await;
    assert_eq!(call.name, "tamarack.v1.OrderEntryService/Submit");
    assert_eq!(call.parent_span_id, 7_u64.to_be_bytes());
    let mut reached = call.start_time_unix_nano;
    for (stage, name) in [(batch, "batch"), (commit, "commit"), (apply, "apply")] {
        assert_eq!((&stage.name[..], &stage.parent_span_id), (name, &call.span_id));
        assert!(stage.start_time_unix_nano == reached && stage.end_time_unix_nano > reached);
        reached = stage.end_time_unix_nano;
    }
    assert_eq!(reached, call.end_time_unix_nano);

    let address = format!("127.0.0.1:{}", node.port);
    let mut order = program();
    order.args(["order", "buy", "XYZ", "100", "9.90", "--timeout=90", "--cluster", &address]);
    order.env("TAMARACK_TOKEN", token.secret()).env("TRACEPARENT", traceparent(3));
    assert!(order.output().unwrap().status.success());
    collector.trace(3).await;

    let open = Kind::Open(OpenSession { name: "s".to_owned(), ..Default::default() });
    let mut stream = Request::new(tokio_stream::once(TradeRequest { kind: Some(open) }));
    let bearer = format!("Bearer {}", token.secret());
    for (key, value) in [("traceparent", traceparent(4)), ("authorization", bearer)] {
        stream.metadata_mut().insert(key, value.parse().unwrap());
    }
    let mut entry = OrderEntryServiceClient::connect(format!("http://{address}")).await.unwrap();
    entry.trade(stream).await.unwrap().into_inner().message().await.unwrap();
    assert_eq!(collector.trace(4).await[3].name, "tamarack.v1.OrderEntryService/Trade");

    let spans = collector.spans.lock().unwrap().clone();
    assert!(spans.iter().all(|span| span.trace_id != 1_u128.to_be_bytes()));
    let is_exported = |name: &str| collector.metric_names.lock().unwrap().contains(&name.into());
    eventually("metrics arrive", async || is_exported("tamarack.request").then_some(())).await;

    let log = node.stop();
    let lines: Vec<serde_json::Value> = log.lines().map(|line| line.parse().unwrap()).collect();
    assert!(lines.iter().any(|line| line["trace_id"] == TraceId::from(2).to_string()));
    for secret in [TOKEN, token.secret(), "unseen-order"] {
        assert!(!log.contains(secret) && !format!("{spans:?}").contains(secret), "{secret}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_metrics_count_what_happened_while_a_collector_never_answers() {
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", silent.local_addr().unwrap());
    let (node, client, _) = Node::open(&[("OTEL_EXPORTER_OTLP_ENDPOINT", &endpoint)]).await;
    accept(&client, NewOrder { long_life: true, ..bid("kept") }).await;
    accept(&client, bid("ordinary")).await;
    accept(&client, order("seller", Side::Sell, 100, "9.90")).await;
    accept(&client, NewOrder { long_life: true, ..bid("held") }).await;
    let (broker, client_order_id) = ("A".to_owned(), "held".to_owned());
    client.submit(tamarack_proto::v1::CancelOrder { broker, client_order_id }).await.unwrap();
    for _ in 0..2 {
        client.submit(NewOrder { symbol: "NOPE".to_owned(), ..bid("lost") }).await.unwrap();
    }
    let stranger = Client::builder([format!("127.0.0.1:{}", node.port)]).build().unwrap();
    stranger.submit(bid("refused")).await.unwrap_err();
    for (series, value) in
        [("leader", 1), ("orders_total", 4), ("trades_total", 1), ("held_requests", 1)]
    {
        assert_eq!(node.reaches(&format!("tamarack_{series}"), value).await, value, "{series}");
    }
    // These count answers, and a client resends to a node that is slow.
    node.reaches("tamarack_commands_total", 9).await;
    node.reaches(r#"tamarack_rejections_total{reason="unknown_symbol"}"#, 2).await;
    node.reaches(r#"tamarack_refusals_total{reason="bad_token"}"#, 1).await;
    node.stop();
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_without_a_majority_is_unready_but_alive_even_in_a_crowd() {
    let (dir, port) = (TempDir::new().unwrap(), free_ports());
    let mut command = Node::command(&dir, port, &[]);
    command.arg(format!("--peers=absent=127.0.0.1:{}", port + 3));
    let node = Node::spawn(dir, port, command);
    node.answers("/startupz", 200).await;
    assert!(node.answers("/readyz", 503).await.ends_with("not in touch with a majority\n"));
    let idle = |_| TcpStream::connect(("127.0.0.1", port + 2)).unwrap();
    let _crowd: Vec<_> = (0..200).map(idle).collect();
    assert!(node.get("/livez").unwrap().starts_with("HTTP/1.1 200"));
    assert_eq!(node.reaches("tamarack_ready", 0).await, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_is_alive_however_long_it_takes_to_start() {
    let (dir, port) = (TempDir::new().unwrap(), free_ports());
    // Reading a pipe that nobody writes to stands in for a long recovery.
    assert!(Command::new("mkfifo").arg(dir.path().join("slow")).status().unwrap().success());
    let mut command = Node::command(&dir, port, &[]);
    command.args(["--tls-cert=slow", "--tls-key=slow", "--peer-tls-ca=slow"]);
    let node = Node::spawn(dir, port, command);
    for (path, code) in [("/livez", 200), ("/metrics", 200), ("/startupz", 503), ("/readyz", 503)] {
        node.answers(path, code).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_unknown_value_in_any_variable_gets_a_warning_and_is_ignored() {
    let unknown = [
        ("OTEL_TRACES_EXPORTER", "zipkin"),
        ("OTEL_METRICS_EXPORTER", "prometheus, OTLP"),
        ("OTEL_SDK_DISABLED", "maybe"),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "http/protobuf"),
        ("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", "smoke"),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip"),
        ("OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE", "often"),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "10s"),
        ("OTEL_EXPORTER_OTLP_HEADERS", TOKEN),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "-1"),
        ("OTEL_TRACES_SAMPLER_ARG", "-1"),
    ];
    let (collector, endpoint) = Collector::start();
    let known = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &endpoint[..]),
        ("OTEL_TRACES_SAMPLER", "TraceIdRatio"),
        ("OTEL_BSP_SCHEDULE_DELAY", "10"),
        ("OTEL_METRIC_EXPORT_INTERVAL", "100"),
    ];
    let (node, client, _) = Node::open(&[&unknown[..], &known].concat()).await;
    client.submit(bid("traced")).with_context(within_span(1, TraceFlags::SAMPLED)).await.unwrap();
    collector.trace(1).await;
    eventually("metrics arrive", async || collector.metric_names.lock().unwrap().pop()).await;
    let log = node.stop();
    let warnings = |name| log.matches(&format!("{name}: ignoring")).count();
    assert_eq!(unknown.map(|(name, _)| warnings(name)), unknown.map(|_| 1), "{log}");
    assert_eq!(known.map(|(name, _)| warnings(name)), known.map(|_| 0), "{log}");
    assert!(!log.contains(TOKEN));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_node_runs_without_an_exporter_whose_endpoint_or_certificate_cannot_be_used() {
    let secure = format!("https://127.0.0.1:{}", free_ports());
    let (node, ..) = Node::open(&[
        ("OTEL_EXPORTER_OTLP_METRICS_ENDPOINT", "http://not an address"),
        ("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT", &secure),
        ("OTEL_EXPORTER_OTLP_CERTIFICATE", "absent.pem"),
    ])
    .await;
    let log = node.stop();
    for said in ["not exporting metrics", "not an address", "not exporting traces", "absent.pem"] {
        assert!(log.contains(said), "{log}");
    }
}

#[test]
fn the_error_that_ends_a_node_is_json_like_the_rest_of_its_log() {
    let (dir, port) = (TempDir::new().unwrap(), free_ports());
    let _taken = std::net::TcpListener::bind(("127.0.0.1", port)).unwrap();
    let output = Node::command(&dir, port, &[]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    let log = String::from_utf8(output.stderr).unwrap();
    let lines: Vec<serde_json::Value> =
        log.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    let last = lines.last().unwrap();
    assert_eq!(last["level"], "ERROR");
    assert!(last["message"].as_str().unwrap().starts_with("cannot listen on"), "{last}");
}
