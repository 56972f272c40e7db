//! Every call in the schema, made with every role and with none.

use std::collections::BTreeSet;

use prost_reflect::DescriptorPool;
use tamarack_proto::v1::AccessRole::{
    self, Auditor, DropCopy, MarketData, Operator, QuoteFeed, Trader,
};
use tonic::transport::Channel;
use tonic::{Code, Request, Status};

use crate::support::*;

const MARKET: &[AccessRole] = &[Trader, DropCopy, MarketData, Auditor, Operator];
const ORDERS: &[AccessRole] = &[Trader, DropCopy, Auditor];

/// Who may make each call. A new call must be added here.
const ALLOWED: &[(&str, &[AccessRole])] = &[
    ("AdminService/GetStatus", &[Trader, DropCopy, MarketData, QuoteFeed, Auditor, Operator]),
    ("AdminService/Inspect", &[Auditor, Operator]),
    ("AdminService/ListParticipants", &[Auditor, Operator]),
    ("AdminService/Operate", &[Operator]),
    ("ClusterService/ChangeMembers", &[Operator]),
    ("ClusterService/PruneJournal", &[Operator]),
    ("ClusterService/TakeSnapshot", &[Operator]),
    ("ClusterService/TransferLeadership", &[Operator]),
    ("FeedService/StreamEvents", &[Auditor]),
    ("FeedService/StreamMarketData", MARKET),
    ("FeedService/StreamReports", ORDERS),
    ("JournalService/ReadJournal", &[Auditor, Operator]),
    ("OrderEntryService/Submit", &[Trader, Operator]),
    ("OrderEntryService/Trade", &[Trader, Operator]),
    ("QueryService/GetBook", MARKET),
    ("QueryService/GetOrder", ORDERS),
    ("QueryService/GetStatistics", MARKET),
    ("QueryService/ListOrders", ORDERS),
    ("QueryService/ListSymbols", MARKET),
    ("QuoteFeedService/PublishQuotes", &[QuoteFeed]),
];

const PEERS: &str = "PeerService/";

fn schema() -> DescriptorPool {
    DescriptorPool::decode(tamarack_proto::DESCRIPTORS).unwrap()
}

/// The peers' calls, then the clients'.
fn calls() -> (BTreeSet<String>, BTreeSet<String>) {
    let methods: Vec<_> =
        schema().services().flat_map(|of| of.methods().collect::<Vec<_>>()).collect();
    let calls = methods.iter().map(|it| format!("{}/{}", it.parent_service().name(), it.name()));
    calls.partition(|call| call.starts_with(PEERS))
}

/// Sends one empty message, which every call can decode, and reads up to one back.
async fn try_call(node: Channel, call: &str, token: Option<&str>) -> Result<(), Status> {
    let (mut node, empty) = (tonic::client::Grpc::new(node), tokio_stream::once(()));
    node.ready().await.unwrap();
    let request = match token {
        Some(token) => with_token(token, empty),
        None => Request::new(empty),
    };
    let package = if call.starts_with(PEERS) { "tamarack.raft.v1" } else { "tamarack.v1" };
    let path = format!("/{package}.{call}").parse().unwrap();
    let answers = node.streaming(request, path, tonic_prost::ProstCodec::<(), ()>::default());
    answers.await?.into_inner().message().await.map(drop)
}

async fn code(node: &Channel, call: &str, token: Option<&str>) -> Code {
    eventually(call, async || match try_call(node.clone(), call, token).await {
        Ok(()) => Some(Code::Ok),
        Err(status) => Some(status.code()).filter(|&code| code != Code::Unavailable),
    })
    .await
}

#[test]
fn every_call_has_an_entry() {
    assert_eq!(calls().1, ALLOWED.iter().map(|(call, _)| call.to_string()).collect());
}

#[tokio::test]
async fn each_call_admits_its_roles_and_no_other_on_every_node() {
    let secured = Secured::start(&[]).await;
    let mut holders = Vec::new();
    for value in schema().get_enum_by_name("tamarack.v1.AccessRole").unwrap().values().skip(1) {
        let role = AccessRole::try_from(value.number()).unwrap();
        let broker = if matches!(role, Trader | DropCopy) { "A" } else { "" };
        holders.push((role, secured.token(value.name(), role, broker).await));
    }
    for node in [0, 1, 2].map(|node| secured.channel(node)) {
        for (call, allowed) in ALLOWED {
            for stranger in [None, Some("a token that was never made")] {
                assert_eq!(code(&node, call, stranger).await, Code::Unauthenticated, "{call}");
            }
            for (role, token) in &holders {
                let code = code(&node, call, Some(token)).await;
                let expected: &[_] = match allowed.contains(role) {
                    true => &[Code::Ok, Code::InvalidArgument, Code::FailedPrecondition],
                    false => &[Code::PermissionDenied],
                };
                assert!(expected.contains(&code), "{call} as {role:?}: {code:?}");
            }
        }
        for call in calls().0 {
            for (_, token) in &holders {
                assert_eq!(code(&node, &call, Some(token)).await, Code::Unimplemented, "{call}");
            }
        }
    }
}
