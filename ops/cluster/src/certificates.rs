//! A certificate authority, nodes' certificates and an operator's token, for a trial.

use std::fs::{self, File};
use std::io::Write;
use std::net::IpAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, ServerAuth};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, KeyUsagePurpose,
};
use tamarack_client::Token;

use crate::error::{ClusterError::BadInput, Result, cannot};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const LOOPBACK: [&str; 3] = ["localhost", "127.0.0.1", "::1"];

/// Writes the files for `nodes`, each `NAME[=HOST,...]`, and returns their paths. It writes none if
/// one is there already. The authority's key is thrown away, so that it can never sign another peer.
pub fn write(dir: &Path, nodes: &[String], days: u32) -> Result<Vec<PathBuf>> {
    let files = make(nodes, days)?;
    let paths: Vec<_> = files.iter().map(|(name, _)| dir.join(name)).collect();
    for (position, (path, (name, _))) in paths.iter().zip(&files).enumerate() {
        if paths[..position].contains(path) {
            return Err(BadInput(format!("two files would be called {name}; rename a node")));
        }
        if path.exists() {
            return Err(BadInput(format!("{} exists; choose another --dir", path.display())));
        }
    }
    fs::create_dir_all(dir).map_err(cannot("create", dir))?;
    for (path, (name, text)) in paths.iter().zip(files) {
        let mode = if name.ends_with(".pem") { 0o644 } else { 0o600 };
        let file = File::options().write(true).create_new(true).mode(mode).open(path);
        file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(cannot("write", path))?;
    }
    Ok(paths)
}

/// Each file's name and text.
fn make(nodes: &[String], days: u32) -> Result<Vec<(String, String)>> {
    let mut authority = subject("Tamarack trial authority", Vec::new(), days)?;
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    let mut files = vec![("ca.pem".to_owned(), authority.pem())];
    for node in nodes {
        let (name, hosts) = node.split_once('=').unwrap_or((node, node));
        let mut hosts: Vec<_> = hosts.split(',').chain([name]).chain(LOOPBACK).collect();
        if let Some(host) = hosts.iter().find(|host| !is_host(host)) {
            return Err(BadInput(format!("{host:?} is not a host name or an IP address")));
        }
        hosts.sort_unstable();
        hosts.dedup();
        let mut subject = subject(name, hosts.into_iter().map(Into::into).collect(), days)?;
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

fn subject(name: &str, hosts: Vec<String>, days: u32) -> Result<CertificateParams> {
    let mut subject = CertificateParams::new(hosts)?;
    subject.distinguished_name.push(DnType::CommonName, name);
    // From yesterday, for machines whose clocks are behind.
    subject.not_before = (SystemTime::now() - DAY).into();
    subject.not_after = (SystemTime::now() + DAY * days).into();
    Ok(subject)
}

fn is_host(text: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    text.parse::<IpAddr>().is_ok() || text.trim_start_matches("*.").split('.').all(is_label)
}
