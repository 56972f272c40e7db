//! `tamarack serve`.

mod settings;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::Result;
use tamarack_server::{Node, NodeError};
use tracing_subscriber::EnvFilter;

use self::settings::Settings;
pub use self::settings::{CalendarSettings, Clock};
use crate::failure::bad_input;
use crate::signals;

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
        let config = self.settings.or(from_file.unwrap_or_default()).into_config()?;
        config.check().map_err(bad_input)?;
        if self.check {
            return Ok(crate::output::line(format_args!("{config:#?}"))?);
        }
        start_logging();
        let signalled = signals::stop_requested()?;
        let stop = async {
            tokio::select! {
                () = signalled => {}
                () = input_closed(), if self.supervised => {}
            }
        };
        let node = Node::start(config).await.map_err(|error| match error {
            NodeError::Config(error) => bad_input(error),
            other => other.into(),
        })?;
        Ok(node.run_until(stop).await?)
    }
}

async fn input_closed() {
    tokio::io::copy(&mut tokio::io::stdin(), &mut tokio::io::sink()).await.ok();
}

fn start_logging() {
    // openraft reports each failed call to a peer, many times a second, as an error.
    let quiet = || EnvFilter::new("warn,tamarack=info,openraft=off");
    tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_env("TAMARACK_LOG").unwrap_or_else(|_| quiet()))
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .init();
}
