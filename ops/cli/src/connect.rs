//! The options with which commands reach a cluster.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use tamarack_client::{Client, ClientBuilder};

use crate::input;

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
    #[arg(long, global = true, value_name = "SECONDS", env = "TAMARACK_TIMEOUT", default_value_t = 15, value_parser = clap::value_parser!(u64).range(1..=86_400))]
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

    pub async fn connect(&self) -> Result<Client> {
        Ok(self.builder()?.connect().await?)
    }
}

impl Access {
    pub fn builder(&self, addresses: &[String]) -> Result<ClientBuilder> {
        let mut builder = Client::builder(addresses).timeout(Duration::from_secs(self.timeout));
        if let Some(token) =
            self.token_file.as_deref().map(input::small_text).transpose()?.or(self.token.clone())
        {
            builder = builder.token(token);
        }
        if let Some(file) = &self.ca {
            builder = builder.ca_certificate(input::small_text(file)?);
        }
        Ok(builder)
    }
}
