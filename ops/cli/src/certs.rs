//! `tamarack certs`.

use std::path::PathBuf;

use crate::output;

/// Make a certificate authority, nodes' certificates and an operator's token, for a trial
///
/// It writes ca.pem, NAME.pem and NAME.key for each node, and operator.token, and overwrites
/// nothing. The authority's key is thrown away, so that it can never sign another peer.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tamarack certs --dir certs a=10.0.0.1 b=10.0.0.2 c=c.example.com"
)]
pub struct Certs {
    /// Each node, with the hosts at which it is reached. Its name and loopback are always included
    #[arg(value_name = "NAME[=HOST,...]", default_values = ["node1", "node2", "node3"])]
    nodes: Vec<String>,
    /// Where to write
    #[arg(long, default_value = "certs")]
    dir: PathBuf,
    /// How long the certificates last
    #[arg(long, default_value_t = 365, value_parser = clap::value_parser!(u32).range(1..=3_650))]
    days: u32,
}

impl Certs {
    pub fn run(self) -> anyhow::Result<()> {
        let paths = tamarack_cluster::certificates::write(&self.dir, &self.nodes, self.days)?;
        Ok(paths.iter().try_for_each(|path| output::line(path.display()))?)
    }
}
