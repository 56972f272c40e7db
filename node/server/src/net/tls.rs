//! Certificates, read again whenever their files change. Connections that are open carry on.

use std::error::Error;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fs, io};

use tokio::sync::watch;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::Audience;
use crate::TlsConfig;
use crate::host::{self, Io};

/// Polling also sees a file that is replaced by swapping a link, as Kubernetes does.
const RELOAD_INTERVAL: Duration = Duration::from_secs(1);
const FILE_BYTES_MAX: u64 = 1 << 20;

impl TlsConfig {
    /// A hash of all the files, to tell when any has changed.
    fn fingerprint(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for path in [&self.cert, &self.key, &self.peer_cert, &self.peer_key, &self.peer_ca] {
            hasher.update(&read(path).unwrap_or_default());
        }
        hasher.finalize()
    }

    fn load(&self) -> io::Result<Loaded> {
        let mut roots = RootCertStore::empty();
        for authority in certificates(&self.peer_ca)? {
            roots.add(authority).map_err(in_file(&self.peer_ca))?;
        }
        #[allow(
            deprecated,
            reason = "its successor, which has post-quantum key exchange, is a far larger C build"
        )]
        let (roots, crypto) = (Arc::new(roots), Arc::new(ring::default_provider()));
        let server = ServerConfig::builder_with_provider(Arc::clone(&crypto))
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
        let client = ClientConfig::builder_with_provider(Arc::clone(&crypto))
            .with_safe_default_protocol_versions()
            .map_err(io::Error::other)?;
        let verifier = WebPkiClientVerifier::builder_with_provider(Arc::clone(&roots), crypto);
        let verifier = verifier.build().map_err(in_file(&self.peer_ca))?;
        let (peer_chain, peer_key) = (certificates(&self.peer_cert)?, private_key(&self.peer_key)?);

        let mut clients = server
            .clone()
            .with_no_client_auth()
            .with_single_cert(certificates(&self.cert)?, private_key(&self.key)?)
            .map_err(in_file(&self.key))?;
        let mut peers = server
            .with_client_cert_verifier(verifier)
            .with_single_cert(peer_chain.clone(), peer_key.clone_key())
            .map_err(in_file(&self.peer_key))?;
        let mut outgoing = client
            .with_root_certificates(roots)
            .with_client_auth_cert(peer_chain, peer_key)
            .map_err(in_file(&self.peer_key))?;
        [clients.alpn_protocols, peers.alpn_protocols, outgoing.alpn_protocols] =
            [0; 3].map(|_| vec![b"h2".to_vec()]);
        let chains = [&self.cert, &self.peer_cert, &self.peer_ca].map(|path| certificates(path));
        crate::telemetry::certificates_loaded(chains.map(Result::unwrap_or_default));
        Ok(Loaded { clients: clients.into(), peers: peers.into(), outgoing: outgoing.into() })
    }
}

fn in_file<E: Error>(path: &Path) -> impl Fn(E) -> io::Error {
    move |error| io::Error::other(format!("{}: {error}", path.display()))
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let too_large = fs::metadata(path).is_ok_and(|file| file.len() > FILE_BYTES_MAX);
    let read =
        if too_large { Err(io::Error::other("it is larger than 1 MiB")) } else { fs::read(path) };
    read.map_err(in_file(path))
}

fn certificates(path: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
    let all = all.map_err(in_file(path))?;
    let none = || in_file(path)(io::Error::other("it holds no PEM certificate"));
    if all.is_empty() { Err(none()) } else { Ok(all) }
}

fn private_key(path: &Path) -> io::Result<PrivateKeyDer<'static>> {
    PrivateKeyDer::from_pem_slice(&read(path)?)
        .map_err(|_| in_file(path)(io::Error::other("it holds no unencrypted PEM private key")))
}

struct Loaded {
    clients: Arc<ServerConfig>,
    peers: Arc<ServerConfig>,
    outgoing: Arc<ClientConfig>,
}

/// The certificates of the moment.
#[derive(Clone)]
pub(crate) struct Tls(watch::Receiver<Loaded>);

impl Tls {
    /// Reads the files, and returns the task that keeps up with them too.
    pub fn load(
        config: &TlsConfig,
    ) -> io::Result<(Self, impl Future<Output = io::Result<()>> + use<>)> {
        let config = Arc::new(config.clone());
        let mut seen = config.fingerprint();
        let (publish, current) = watch::channel(config.load()?);
        let reload = async move {
            loop {
                tokio::time::sleep(RELOAD_INTERVAL).await;
                let config = Arc::clone(&config);
                let reloaded;
                (seen, reloaded) = host::blocking(move || {
                    let now = config.fingerprint();
                    Ok((now, (now != seen).then(|| config.load())))
                })
                .await?;
                match reloaded {
                    Some(Ok(loaded)) => {
                        publish.send_replace(loaded);
                        tracing::info!("reloaded the certificates");
                    }
                    // Perhaps only one of a pair has been replaced so far.
                    Some(Err(error)) => tracing::warn!(%error, "keeping the certificates in use"),
                    None => {}
                }
            }
        };
        Ok((Self(current), reload))
    }

    pub(super) fn acceptor(&self, audience: Audience) -> TlsAcceptor {
        let loaded = self.0.borrow();
        TlsAcceptor::from(Arc::clone(match audience {
            Audience::Clients => &loaded.clients,
            Audience::Peers => &loaded.peers,
        }))
    }

    pub(super) async fn connect(&self, host: &str, socket: Box<dyn Io>) -> io::Result<Box<dyn Io>> {
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let connector = TlsConnector::from(Arc::clone(&self.0.borrow().outgoing));
        Ok(Box::new(connector.connect(name, socket).await?))
    }
}
