//! The options with which commands reach a cluster.

use std::path::PathBuf;
use std::pin::pin;
use std::time::Duration;

use anyhow::Result;
use tamarack_client::{Client, ClientBuilder};

use crate::{input, output};

/// Longer than a failover, so that only a cluster that is down or elsewhere draws the remark.
const CONNECT_REMARK_DELAY: Duration = Duration::from_secs(2);

/// What a group of commands takes if they call a cluster and print its answer.
#[derive(clap::Args)]
pub struct CallOptions {
    /// Print JSON
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Connection")]
pub struct Connection {
    /// Where to reach the cluster's nodes; one is enough
    #[arg(
        long,
        global = true,
        value_name = "ADDR,...",
        value_delimiter = ',',
        env = "TAMARACK_CLUSTER",
        default_value = "127.0.0.1:7400,127.0.0.1:7401,127.0.0.1:7402"
    )]
    cluster: Vec<String>,
    #[command(flatten)]
    access: Access,
}

/// All of a connection but its addresses.
#[derive(clap::Args)]
pub struct Access {
    /// How long a call may take, retries included
    #[arg(long, global = true, value_name = "SECONDS", env = "TAMARACK_TIMEOUT")]
    #[arg(default_value_t = 15, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    /// The credential's token. Other users can see a flag, so prefer the variable or --token-file
    #[arg(long, global = true, env = "TAMARACK_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// A file that holds the token; it wins over --token
    #[arg(long, global = true, value_name = "FILE", env = "TAMARACK_TOKEN_FILE")]
    token_file: Option<PathBuf>,
    /// Use TLS, and trust the authority in this PEM file. An `https://` address trusts the system's
    #[arg(long, global = true, value_name = "FILE", env = "TAMARACK_CA")]
    ca: Option<PathBuf>,
}

impl Connection {
    pub fn builder(&self) -> Result<ClientBuilder> {
        self.access.builder(&self.cluster)
    }

    pub fn timeout(&self) -> Duration {
        Duration::from_secs(self.access.timeout)
    }

    /// Waits for a cluster that may be starting, but not in silence.
    pub async fn connect(&self) -> Result<Client> {
        let mut connecting = pin!(self.builder()?.connect());
        if let Ok(client) = tokio::time::timeout(CONNECT_REMARK_DELAY, &mut connecting).await {
            return Ok(client?);
        }
        output::note(format_args!(
            "waiting for {}; check --cluster and --ca, or start a cluster with `tamarack dev`",
            self.cluster.join(",")
        ));
        Ok(connecting.await?)
    }
}

impl Access {
    pub fn builder(&self, addresses: &[String]) -> Result<ClientBuilder> {
        let mut builder = Client::builder(addresses).timeout(Duration::from_secs(self.timeout));
        let from_file = self.token_file.as_deref().map(input::small_text).transpose()?;
        if let Some(token) = from_file.or(self.token.clone()) {
            builder = builder.token(token);
        }
        if let Some(file) = &self.ca {
            builder = builder.ca_certificate(input::small_text(file)?);
        }
        Ok(builder)
    }
}
