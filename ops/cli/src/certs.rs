//! `tamarack certs`.

use std::fs::{self, File};
use std::io::Write;
use std::net::IpAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, KeyUsagePurpose,
};
use tamarack_client::Token;

use crate::failure::bad_input;
use crate::output;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const LOOPBACK: [&str; 3] = ["localhost", "127.0.0.1", "::1"];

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
    pub fn run(self) -> Result<()> {
        let files = self.make()?;
        for (position, (name, _)) in files.iter().enumerate() {
            let path = self.dir.join(name);
            if files[..position].iter().any(|(earlier, _)| earlier == name) {
                return Err(bad_input(format!("two files would be called {name}; rename a node")));
            }
            if path.exists() {
                return Err(bad_input(format!("{} exists; choose another --dir", path.display())));
            }
        }
        fs::create_dir_all(&self.dir)
            .with_context(|| format!("cannot create {}", self.dir.display()))?;
        for (name, text) in &files {
            let (path, mode) =
                (self.dir.join(name), if name.ends_with(".pem") { 0o644 } else { 0o600 });
            let file = File::options().write(true).create_new(true).mode(mode).open(&path);
            file.and_then(|mut file| file.write_all(text.as_bytes()))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(files.iter().try_for_each(|(name, _)| output::line(self.dir.join(name).display()))?)
    }

    /// Each file's name and text.
    fn make(&self) -> Result<Vec<(String, String)>> {
        let mut authority = self.subject("Tamarack trial authority", Vec::new())?;
        authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
        let mut files = vec![("ca.pem".to_owned(), authority.pem())];
        for node in &self.nodes {
            let (name, hosts) = node.split_once('=').unwrap_or((node, node));
            let mut hosts: Vec<_> = hosts.split(',').chain([name]).chain(LOOPBACK).collect();
            if let Some(host) = hosts.iter().find(|host| !is_host(host)) {
                return Err(bad_input(format!("{host:?} is not a host name or an IP address")));
            }
            hosts.sort_unstable();
            hosts.dedup();
            let mut subject = self.subject(name, hosts.into_iter().map(Into::into).collect())?;
            subject.key_usages = vec![KeyUsagePurpose::DigitalSignature];
            // A node answers its peers and calls them.
            subject.extended_key_usages = vec![ServerAuth, ClientAuth];
            subject.use_authority_key_identifier_extension = true;
            let key = KeyPair::generate()?;
            files.push((format!("{name}.pem"), subject.signed_by(&key, &authority)?.pem()));
            files.push((format!("{name}.key"), key.serialize_pem()));
        }
        files.push(("operator.token".to_owned(), format!("{}\n", Token::generate()?.secret())));
        Ok(files)
    }

    fn subject(&self, name: &str, hosts: Vec<String>) -> Result<CertificateParams> {
        let mut subject = CertificateParams::new(hosts)?;
        subject.distinguished_name.push(DnType::CommonName, name);
        // From yesterday, for machines whose clocks are behind.
        subject.not_before = (SystemTime::now() - DAY).into();
        subject.not_after = (SystemTime::now() + DAY * self.days).into();
        Ok(subject)
    }
}

fn is_host(text: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    text.parse::<IpAddr>().is_ok() || text.trim_start_matches("*.").split('.').all(is_label)
}
