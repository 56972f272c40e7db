//! A cluster with TLS and credentials, set up as the manual says.

use std::fs;
use std::path::{Path, PathBuf};

use prost::Message;
use tamarack_client::{Client, Token};
use tamarack_proto::stored::v1::{Entry, Item, Record};
use tamarack_proto::v1::journal_piece::Kind;
use tamarack_proto::v1::{
    AccessRole, Credential, Listing, Listings, NodeRole, OutcomeStatus, operator_command,
};
use tempfile::TempDir;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};

use super::{Cluster, PATIENCE, accept, clock_to, eventually, tamarack};

/// It lists XYZ, and its manual clock stands at 10:00.
pub struct Secured {
    pub cluster: Cluster,
    pub operator: Client,
    certs: TempDir,
}

impl Secured {
    pub async fn start(flags: &[&str]) -> Self {
        let certs = TempDir::new().unwrap();
        Self::make_certificates(certs.path());
        let files = [
            ("tls-cert", "node.pem"),
            ("tls-key", "node.key"),
            ("peer-tls-ca", "ca.pem"),
            ("operator-token-file", "operator.token"),
        ]
        .map(|(flag, file)| format!("--{flag}={}", certs.path().join(file).display()));
        let files = files.each_ref().map(String::as_str);
        let mut cluster = Cluster::planned(&[&["--clock=manual"], &files[..], flags].concat());
        (0..3).for_each(|node| cluster.start(node));
        let token = fs::read_to_string(certs.path().join("operator.token")).unwrap();
        let operator = client(&cluster, certs.path(), &token);
        let secured = Self { cluster, operator, certs };
        secured.all_ready().await;
        let xyz = Listing {
            symbol: "XYZ".into(),
            previous_close: "10.00".into(),
            long_life: true,
            ..Default::default()
        };
        let list = operator_command::Kind::List(Listings { listings: vec![xyz] });
        accept(&secured.operator, list).await;
        accept(&secured.operator, clock_to("10:00")).await;
        secured
    }

    pub fn make_certificates(dir: &Path) {
        tamarack(&["certs", "node", "--dir", dir.to_str().unwrap()]).ok();
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.certs.path().join(name)
    }

    /// Waits until every node is ready, and returns the leader.
    pub async fn all_ready(&self) -> usize {
        eventually("every node is ready", async || {
            let mut leader = None;
            for node in 0..3 {
                let status = self.operator.status(&self.cluster.address(node)).await.ok();
                if status.filter(|status| status.ready)?.role() == NodeRole::Leader {
                    leader = Some(node);
                }
            }
            leader
        })
        .await
    }

    pub fn client(&self, token: &str) -> Client {
        client(&self.cluster, self.certs.path(), token)
    }

    /// Creates a credential, and returns its token.
    pub async fn token(&self, name: &str, role: AccessRole, broker: &str) -> String {
        let credential = Credential { name: name.into(), role: role.into(), broker: broker.into() };
        let token = Token::generate().unwrap();
        let outcome = self.operator.create_credential(credential, &token).await.unwrap();
        assert_eq!(outcome.status(), OutcomeStatus::Accepted, "{outcome:?}");
        token.secret().to_owned()
    }

    pub async fn participant(&self, name: &str, role: AccessRole, broker: &str) -> Client {
        self.client(&self.token(name, role, broker).await)
    }

    pub fn trust(&self) -> ClientTlsConfig {
        let authority = Certificate::from_pem(fs::read(self.file("ca.pem")).unwrap());
        ClientTlsConfig::new().ca_certificate(authority)
    }

    /// A bare connection to a node's port for clients, or from 3 to 5 to its port for peers.
    pub fn channel_with(&self, port: usize, tls: ClientTlsConfig) -> Channel {
        let endpoint = Endpoint::from_shared(format!("https://{}", self.cluster.address(port)));
        endpoint.unwrap().tls_config(tls).unwrap().connect_lazy()
    }

    pub fn channel(&self, node: usize) -> Channel {
        self.channel_with(node, self.trust())
    }

    /// All that callers have asked, as the journal has it.
    pub async fn journal(&self) -> Vec<Item> {
        let (mut pieces, mut frames) = (self.operator.read_journal(0).await.unwrap(), Vec::new());
        while let Some(piece) = pieces.next().await.unwrap() {
            if let Some(Kind::Frames(bytes)) = piece.kind {
                frames.extend_from_slice(&bytes);
            }
        }
        let (mut rest, mut items) = (&frames[..], Vec::new());
        while let Some((length, after)) = rest.split_first_chunk() {
            let record;
            (record, rest) = after.split_at(u64::from_le_bytes(*length) as usize);
            items.extend(Entry::decode(Record::decode(record).unwrap().entry).unwrap().items);
        }
        items
    }
}

fn client(cluster: &Cluster, certs: &Path, token: &str) -> Client {
    let builder = Client::builder(cluster.addresses().split(',')).timeout(PATIENCE);
    builder.ca_certificate(fs::read(certs.join("ca.pem")).unwrap()).token(token).build().unwrap()
}
