//! The options with which commands reach a cluster.

use std::time::Duration;

use anyhow::Result;
use tamarack_client::{Client, ClientBuilder};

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
    #[arg(long, global = true, value_name = "SECONDS", default_value_t = 15, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
}

impl Connection {
    pub fn builder(&self) -> Result<ClientBuilder> {
        self.access.builder(&self.cluster)
    }

    pub async fn connect(&self) -> Result<Client> {
        Ok(self.builder()?.connect().await?)
    }
}

impl Access {
    pub fn builder(&self, addresses: &[String]) -> Result<ClientBuilder> {
        Ok(Client::builder(addresses).timeout(Duration::from_secs(self.timeout)))
    }
}
