//! A node's settings, declared once for flags, environment variables and the TOML file.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use clap::builder::BoolishValueParser;
use serde::Deserialize;
use tamarack_import::{ParseError, text};
use tamarack_server::{Config, TlsConfig};

use super::market::MarketSettings;
use crate::failure::bad_input;
use crate::input;

const FILE_BYTES_MAX: usize = 1 << 20;

#[derive(Default, clap::Args, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Settings {
    /// This node's name, one of --peers
    #[arg(long, env = "TAMARACK_NAME")]
    name: Option<String>,
    /// Where it keeps its data
    #[arg(long, value_name = "DIR", env = "TAMARACK_DATA_DIR")]
    data_dir: Option<PathBuf>,
    /// Where it listens for clients [default: 127.0.0.1:7400]
    #[arg(long, value_name = "IP:PORT", env = "TAMARACK_LISTEN")]
    listen: Option<SocketAddr>,
    /// Where clients are told to reach it [default: --listen]
    #[arg(long, value_name = "HOST:PORT", env = "TAMARACK_ADVERTISE")]
    advertise: Option<String>,
    /// Where it listens for peers [default: 127.0.0.1:7403]
    #[arg(long, value_name = "IP:PORT", env = "TAMARACK_PEER_LISTEN")]
    peer_listen: Option<SocketAddr>,
    /// Every node's name and peer address, this one's included
    #[arg(long, value_name = "NAME=HOST:PORT,...", value_delimiter = ',', env = "TAMARACK_PEERS")]
    peers: Option<Vec<String>>,
    /// A file with the first operator's token. With it, every call needs a token
    #[arg(long, value_name = "FILE", env = "TAMARACK_OPERATOR_TOKEN_FILE")]
    operator_token_file: Option<PathBuf>,
    /// Its certificate chain, as PEM. With it, clients need TLS and peers mutual TLS
    #[arg(long, value_name = "FILE", env = "TAMARACK_TLS_CERT")]
    tls_cert: Option<PathBuf>,
    /// That chain's private key
    #[arg(long, value_name = "FILE", env = "TAMARACK_TLS_KEY")]
    tls_key: Option<PathBuf>,
    /// The authority that signs peers' certificates, and no others
    #[arg(long, value_name = "FILE", env = "TAMARACK_PEER_TLS_CA")]
    peer_tls_ca: Option<PathBuf>,
    /// Another chain to show to peers [default: --tls-cert]
    #[arg(long, value_name = "FILE", env = "TAMARACK_PEER_TLS_CERT")]
    peer_tls_cert: Option<PathBuf>,
    /// That chain's private key [default: --tls-key]
    #[arg(long, value_name = "FILE", env = "TAMARACK_PEER_TLS_KEY")]
    peer_tls_key: Option<PathBuf>,
    /// Allow listening beyond loopback with no protection
    #[arg(long, env = "TAMARACK_INSECURE", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL")]
    insecure: Option<bool>,
    /// Serve the console to browsers, on the clients' port [default: true]
    #[arg(long, env = "TAMARACK_CONSOLE", num_args = 0..=1, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL")]
    console: Option<bool>,
    /// How often a leader tells its followers that it is alive [default: 40]
    #[arg(long, value_name = "MS", env = "TAMARACK_HEARTBEAT_MS")]
    heartbeat_ms: Option<u64>,
    /// A silent leader is replaced after 1.5 to 2 times this [default: 200]
    #[arg(long, value_name = "MS", env = "TAMARACK_ELECTION_TIMEOUT_MS")]
    election_timeout_ms: Option<u64>,
    /// A quote feed's quotes are withdrawn once it has been silent for this long [default: 5000]
    #[arg(long, value_name = "MS", env = "TAMARACK_QUOTE_TIMEOUT_MS")]
    quote_timeout_ms: Option<u64>,
    /// How long a session with cancel-on-disconnect may be without its client [default: 1000]
    #[arg(long, value_name = "MS", env = "TAMARACK_DISCONNECT_GRACE_MS")]
    disconnect_grace_ms: Option<u64>,
    /// A leader stamps nothing unless its clock is within this of a majority's [default: 100]
    #[arg(long, value_name = "MS", env = "TAMARACK_CLOCK_SKEW_MAX_MS")]
    clock_skew_max_ms: Option<u64>,
    /// How often the leader publishes the chain head [default: 60000]
    #[arg(long, value_name = "MS", env = "TAMARACK_CHAIN_HEAD_INTERVAL_MS")]
    chain_head_interval_ms: Option<u64>,
    /// With less than this free, take only cancels [default: a tenth of the disk, 1 GiB at most]
    #[arg(long, value_name = "N", env = "TAMARACK_DISK_RESERVE_BYTES")]
    disk_reserve_bytes: Option<u64>,
    /// Keep the cluster from activating a newer behaviour than this [default: the build's newest]
    #[arg(long, value_name = "N", env = "TAMARACK_BEHAVIOUR_VERSION_MAX")]
    behaviour_version_max: Option<u32>,
    /// Take a snapshot after this many log entries [default: 100000]
    #[arg(long, value_name = "N", env = "TAMARACK_SNAPSHOT_ENTRIES")]
    snapshot_entries: Option<u64>,
    /// Take a snapshot after this many bytes of journal, or twice the last snapshot's size if that
    /// is more [default: 67108864]
    #[arg(long, value_name = "N", env = "TAMARACK_SNAPSHOT_BYTES")]
    snapshot_bytes: Option<u64>,
    /// Where it serves probes and metrics, over plain HTTP and to anybody [default: nowhere]
    #[arg(long, value_name = "IP:PORT", env = "TAMARACK_HTTP_LISTEN")]
    pub http_listen: Option<SocketAddr>,
    /// How it writes its log, which TAMARACK_LOG filters [default: text]
    #[arg(long, value_name = "FORMAT", env = "TAMARACK_LOG_FORMAT")]
    pub log_format: Option<LogFormat>,
    #[command(flatten, next_help_heading = "The market, used only when the cluster is founded")]
    market: MarketSettings,
}

#[derive(Clone, Copy, Default, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LogFormat {
    /// For people
    #[default]
    Text,
    /// One object a line
    Json,
}

/// Takes each field from `$first` if it has one, else from `$second`.
macro_rules! merged {
    ($first:expr, $second:expr; $($field:ident),* $(; $nested:ident)?) => {
        Self { $($field: $first.$field.or($second.$field),)* $($nested: $first.$nested.or($second.$nested))? }
    };
}
pub(super) use merged;

impl Settings {
    /// Paths in the file are relative to it.
    pub fn read(file: &Path) -> Result<Self> {
        let mut settings: Self = input::parse_file(file, FILE_BYTES_MAX, |bytes| {
            let text = text::decode(bytes)?;
            // Typographic quotes and spaces are read as plain ones only if the file needs that.
            toml::from_str(&text).or_else(|_| {
                let text = text::plain(&text);
                let line = |offset: usize| text[..offset].matches('\n').count() + 1;
                toml::from_str(&text).map_err(|error| match error.span() {
                    Some(at) => ParseError::at(line(at.start), error.message()),
                    None => ParseError::whole(error.message()),
                })
            })
        })?;
        let folder = file.parent().unwrap_or(Path::new(""));
        let it = &mut settings;
        let own = [&mut it.data_dir, &mut it.operator_token_file, &mut it.market.listings];
        let tls = [&mut it.tls_cert, &mut it.tls_key, &mut it.peer_tls_ca];
        let paths = own.into_iter().chain(tls).chain([&mut it.peer_tls_cert, &mut it.peer_tls_key]);
        for path in paths.flatten() {
            *path = folder.join(&path);
        }
        Ok(settings)
    }

    pub fn or(self, other: Self) -> Self {
        merged!(self, other; name, data_dir, listen, advertise, peer_listen, peers, insecure,
            operator_token_file, tls_cert, tls_key, peer_tls_ca, peer_tls_cert, peer_tls_key,
            heartbeat_ms, election_timeout_ms, quote_timeout_ms, disconnect_grace_ms,
            clock_skew_max_ms, chain_head_interval_ms, disk_reserve_bytes, behaviour_version_max,
            snapshot_entries, snapshot_bytes, console, http_listen, log_format; market)
    }

    pub fn into_config(self) -> Result<Config> {
        let missing =
            |flag| bad_input(format!("give --{flag}, or `{flag}` in the file named by --config"));
        let tls = self.tls()?;
        let name = self.name.ok_or_else(|| missing("name"))?;
        let mut config = Config::new(name, self.data_dir.ok_or_else(|| missing("data-dir"))?);
        for peer in self.peers.ok_or_else(|| missing("peers"))? {
            let (name, address) = peer
                .split_once('=')
                .ok_or_else(|| bad_input(format!("peers: {peer:?} is not NAME=HOST:PORT")))?;
            if config.peers.insert(name.trim().to_owned(), address.trim().to_owned()).is_some() {
                return Err(bad_input(format!("peers: {name:?} is named twice")));
            }
        }
        config.listen = self.listen.unwrap_or(config.listen);
        config.advertise = self.advertise;
        config.peer_listen = self.peer_listen.unwrap_or(config.peer_listen);
        config.insecure = self.insecure.unwrap_or(false);
        config.console = self.console.unwrap_or(config.console);
        config.tls = tls;
        if let Some(file) = &self.operator_token_file {
            let unusable = |problem| bad_input(format!("{}: {problem}", file.display()));
            config.operator_token = Some(input::small_text(file)?.parse().map_err(unusable)?);
        }
        for (setting, given_ms) in [
            (&mut config.heartbeat, self.heartbeat_ms),
            (&mut config.election_timeout, self.election_timeout_ms),
            (&mut config.quote_timeout, self.quote_timeout_ms),
            (&mut config.disconnect_grace, self.disconnect_grace_ms),
            (&mut config.clock_skew_max, self.clock_skew_max_ms),
            (&mut config.chain_head_interval, self.chain_head_interval_ms),
        ] {
            *setting = given_ms.map_or(*setting, Duration::from_millis);
        }
        config.disk_reserve_bytes = self.disk_reserve_bytes;
        config.behaviour_version_max =
            self.behaviour_version_max.unwrap_or(config.behaviour_version_max);
        config.snapshot_entries = self.snapshot_entries.unwrap_or(config.snapshot_entries);
        config.snapshot_bytes = self.snapshot_bytes.unwrap_or(config.snapshot_bytes);
        config.market = self.market.into_config()?;
        Ok(config)
    }

    fn tls(&self) -> Result<Option<TlsConfig>> {
        let shared = [&self.tls_cert, &self.tls_key, &self.peer_tls_ca].map(Clone::clone);
        match (shared, self.peer_tls_cert.clone(), self.peer_tls_key.clone()) {
            ([None, None, None], None, None) => Ok(None),
            ([Some(cert), Some(key), Some(ca)], None, None) => {
                Ok(Some(TlsConfig::new(cert, key, ca)))
            }
            ([Some(cert), Some(key), Some(ca)], Some(peer_cert), Some(peer_key)) => {
                let mut tls = TlsConfig::new(cert, key, ca);
                (tls.peer_cert, tls.peer_key) = (peer_cert, peer_key);
                Ok(Some(tls))
            }
            _ => Err(bad_input(
                "TLS needs all of --tls-cert, --tls-key and --peer-tls-ca, and both or neither of --peer-tls-cert and --peer-tls-key",
            )),
        }
    }
}
