//! A node's log, on standard error.

use std::io::{self, IsTerminal};

use tracing_subscriber::EnvFilter;

/// openraft reports each failed call to a peer, many times a second, as an error.
const DEFAULT_FILTER: &str = "warn,tamarack=info,openraft=off";

#[derive(Clone, Copy, Default, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LogFormat {
    /// For people
    #[default]
    Text,
    /// One object a line
    Json,
}

pub fn start(format: LogFormat) {
    let filter = EnvFilter::try_from_env("TAMARACK_LOG").unwrap_or_else(|_| DEFAULT_FILTER.into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr);
    match format {
        LogFormat::Text => log.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => log.json().flatten_event(true).init(),
    }
}
