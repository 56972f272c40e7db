//! `tamarack serve`.

mod market;
mod settings;

use std::io::{self, IsTerminal};
use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;
use tamarack_server::telemetry::install;
use tamarack_server::{Config, Monitor, Node, NodeError};
use tamarack_telemetry::Telemetry;
use tracing_subscriber::EnvFilter;

pub use self::market::{CalendarSettings, Clock};
use self::settings::{LogFormat, Settings};

use crate::failure::{bad_input, logged};
use crate::{input, signals};

/// openraft reports each failed call to a peer, many times a second, as an error.
const DEFAULT_FILTER: &str = "warn,tamarack=info,openraft=off";

/// Run one node of a cluster
///
/// A flag wins over its environment variable, and that over the file, whose keys are the flags'
/// names. SIGINT or SIGTERM hands leadership over and stops the node.
#[derive(clap::Args)]
#[command(after_help = "Example:
  tamarack serve --name a --data-dir data/a --listen 127.0.0.1:7400 --peer-listen 127.0.0.1:7403 \\
    --peers a=127.0.0.1:7403,b=127.0.0.1:7404,c=127.0.0.1:7405")]
pub struct Serve {
    /// A TOML file of settings
    #[arg(long, value_name = "FILE", env = "TAMARACK_CONFIG")]
    config: Option<PathBuf>,
    /// Check the settings and print them, without starting
    #[arg(long)]
    check: bool,
    /// Stop when standard input closes, so that a node never outlives the program that started it
    #[arg(long, hide = true)]
    supervised: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Serve {
    pub async fn run(self) -> Result<()> {
        let from_file = self.config.as_deref().map(Settings::read).transpose()?;
        let settings = self.settings.or(from_file.unwrap_or_default());
        let (http, log_format) = (settings.http_listen, settings.log_format);
        let config = settings.into_config()?;
        config.check().map_err(bad_input)?;
        if self.check {
            return Ok(crate::output::line(format_args!("{config:#?}"))?);
        }
        let log_format = log_format.unwrap_or_default();
        start_log(log_format);
        let pem = |file: &str| input::small_text(file.as_ref()).map_err(|error| error.to_string());
        let telemetry = Telemetry::start(&config.name, http.is_some(), pem, install)?;
        let signalled = signals::stop_requested()?;
        let stop = async {
            tokio::select! {
                () = signalled => {}
                () = input_closed(), if self.supervised => {}
            }
        };
        let served = serve(config, http, &telemetry, stop).await;
        telemetry.stop().await;
        let failure = match served {
            Ok(()) => return Ok(()),
            Err(NodeError::Config(error)) => bad_input(error),
            Err(other) => other.into(),
        };
        Err(if matches!(log_format, LogFormat::Json) { logged(failure) } else { failure })
    }
}

async fn serve(
    config: Config,
    http: Option<SocketAddr>,
    telemetry: &Telemetry,
    stop: impl Future<Output = ()>,
) -> Result<(), NodeError> {
    // Probes are answered while the node starts, which can take a long replay.
    let monitor = match http {
        Some(address) => Some(Monitor::bind(address, telemetry.scraper()).await?),
        None => None,
    };
    let node = Node::start(config).await?;
    monitor.as_ref().inspect(|monitor| node.report_to(monitor));
    node.run_until(stop).await
}

async fn input_closed() {
    tokio::io::copy(&mut tokio::io::stdin(), &mut tokio::io::sink()).await.ok();
}

/// A node's log goes to standard error.
fn start_log(format: LogFormat) {
    let filter = EnvFilter::try_from_env("TAMARACK_LOG").unwrap_or_else(|_| DEFAULT_FILTER.into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr);
    match format {
        LogFormat::Text => log.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
}
