//! TLS for clients, mutual TLS between peers, and new certificates without a restart.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use tamarack_client::Client;
use tamarack_proto::raft::v1::IdentifyRequest;
use tamarack_proto::raft::v1::peer_service_client::PeerServiceClient;
use tempfile::TempDir;
use tonic::transport::Identity;

use crate::support::*;

fn identity(dir: &Path) -> Identity {
    let read = |name| fs::read(dir.join(name)).unwrap();
    Identity::from_pem(read("node.pem"), read("node.key"))
}

async fn admits_peer(secured: &Secured, identity: Option<Identity>) -> bool {
    let tls = identity.into_iter().fold(secured.trust(), |tls, identity| tls.identity(identity));
    PeerServiceClient::new(secured.channel_with(3, tls)).identify(IdentifyRequest {}).await.is_ok()
}

#[tokio::test]
async fn strangers_are_refused_until_their_authority_replaces_ours_without_a_restart() {
    let mut secured = Secured::start(&[]).await;
    let other = TempDir::new().unwrap();
    Secured::make_certificates(other.path());
    let (ours, theirs) = (identity(&secured.file("")), identity(other.path()));
    let token = fs::read_to_string(secured.file("operator.token")).unwrap();
    let address = secured.cluster.address(0);
    let builder = || Client::builder([&address]).token(&token).timeout(Duration::from_secs(1));
    let trusting_theirs = builder().ca_certificate(fs::read(other.path().join("ca.pem")).unwrap());
    assert!(builder().connect().await.is_err(), "it spoke without TLS");
    assert!(trusting_theirs.connect().await.is_err());
    assert!(admits_peer(&secured, Some(ours.clone())).await);
    assert!(!admits_peer(&secured, Some(theirs.clone())).await);
    assert!(!admits_peer(&secured, None).await);

    fs::write(secured.file("node.pem"), "half written").unwrap();
    let noticed =
        async || secured.cluster.log(0).contains("keeping the certificates").then_some(());
    eventually("the node sees the bad file", noticed).await;
    secured.client(&token).status(&address).await.unwrap();

    for name in ["ca.pem", "node.pem", "node.key"] {
        fs::copy(other.path().join(name), secured.file(name)).unwrap();
    }
    let open_connections = secured.operator.clone();
    secured.operator = secured.client(&token);
    let leader = secured.all_ready().await;
    assert!(admits_peer(&secured, Some(theirs)).await);
    assert!(!admits_peer(&secured, Some(ours)).await);
    accept(&open_connections, clock_to("10:01")).await;

    // The others must now call and answer it with their new certificates.
    secured.cluster.kill(&[leader]);
    secured.cluster.start(leader);
    secured.all_ready().await;
    accept(&secured.operator, clock_to("10:02")).await;
}

#[test]
fn certs_keeps_secrets_private_and_overwrites_nothing() {
    let dir = TempDir::new().unwrap();
    let certs = |nodes: &[&str]| {
        tamarack(&[&["certs", "--dir", dir.path().to_str().unwrap()], nodes].concat())
    };
    certs(&["../up"]).fails(2, "not a host name");
    certs(&["a=no spaces"]).fails(2, "not a host name");
    certs(&["ca"]).fails(2, "two files");
    assert_eq!(certs(&["a=10.0.0.1,*.example.com", "b"]).ok().lines().count(), 6);
    for secret in ["a.key", "operator.token"] {
        assert_eq!(fs::metadata(dir.path().join(secret)).unwrap().permissions().mode() & 0o77, 0);
    }
    certs(&["c"]).fails(2, "ca.pem exists");
    assert!(!dir.path().join("c.pem").exists());
}
