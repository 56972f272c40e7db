//! A data folder that a release wrote, with every kind of command and event in it, opens whole.
//! `ops/release/upgrade/write_fixture.py` has a release write one.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use prost_reflect::{DescriptorPool, DynamicMessage, Kind, Value};
use tamarack_client::{Client, Token};
use tamarack_proto::v1::{AccessRole, Credential, InspectRequest, OrderRef};
use tamarack_store::journal::{JournalReader, RecordInput};
use tempfile::TempDir;

use crate::support::*;

/// The messages whose `kind` says what was asked or what happened.
const KINDS: [&str; 4] = ["stored.v1.Item", "v1.Command", "v1.OperatorCommand", "v1.Event"];
/// The enums that divide those kinds further.
const SUBKINDS: [&str; 8] = [
    "CancelReason",
    "CrossKind",
    "Phase",
    "RepriceReason",
    "RequestKind",
    "Tier",
    "TimeInForce",
    "TradeKind",
];

fn fixture(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/0.1.0").join(file)
}

/// Adds the full name of each field that is set, and of each enum value, at any depth.
fn note_names(message: &DynamicMessage, names: &mut BTreeSet<String>) {
    for (field, value) in message.fields() {
        names.insert(field.full_name().to_owned());
        for value in value.as_list().unwrap_or(std::slice::from_ref(value)) {
            match (value, field.kind()) {
                (Value::Message(inner), _) => note_names(inner, names),
                (Value::EnumNumber(number), Kind::Enum(values)) => {
                    names.insert(values.get_value(*number).unwrap().full_name().to_owned());
                }
                _ => {}
            }
        }
    }
}

#[test]
fn the_folder_holds_every_kind_of_command_and_event_that_its_schema_has() {
    let schema = DescriptorPool::decode(&fs::read(fixture("schema.binpb")).unwrap()[..]).unwrap();
    let message = |name| schema.get_message_by_name(&format!("tamarack.{name}")).unwrap();
    let mut wanted = BTreeSet::new();
    for name in KINDS {
        let kind = message(name).oneofs().find(|oneof| oneof.name() == "kind").unwrap();
        wanted.extend(kind.fields().map(|field| field.full_name().to_owned()));
    }
    for name in SUBKINDS {
        let values = schema.get_enum_by_name(&format!("tamarack.v1.{name}")).unwrap();
        let set = values.values().filter(|value| value.number() != 0);
        wanted.extend(set.map(|value| value.full_name().to_owned()));
    }

    let mut found = BTreeSet::new();
    let mut journal = JournalReader::open(&fixture("data/journal"), 1).unwrap();
    while let Some(sealed) = journal.read().unwrap() {
        let entry = RecordInput::of(&sealed.record).entry;
        for (name, bytes) in [("stored.v1.Record", sealed.record), ("stored.v1.Entry", entry)] {
            note_names(&DynamicMessage::decode(message(name), bytes).unwrap(), &mut found);
        }
    }
    assert_eq!(&wanted - &found, BTreeSet::new());
}

/// As `expected.txt` has them: by broker, and then in order of entry.
async fn open_orders(auditor: &Client) -> String {
    let asked = InspectRequest { symbol: "XYZ".to_owned(), orders: true };
    let open = auditor.inspect(asked).await.unwrap().orders.into_iter();
    let mut orders: Vec<_> = open.map(|open| (open.order.unwrap(), open.open_quantity)).collect();
    orders.sort_by_key(|(order, _)| order.broker.clone());
    let line = |(order, open): &(OrderRef, u64)| {
        format!("{} {} {open}\n", order.broker, order.client_order_id)
    };
    orders.iter().map(line).collect()
}

#[tokio::test]
async fn the_folder_replays_to_the_same_bytes_opens_and_goes_on() {
    let dir = TempDir::new().unwrap();
    let data = dir.path().join("data");
    let copy = Command::new("cp").arg("-R").arg(fixture("data")).arg(&data).status();
    assert!(copy.unwrap().success());
    let head = chain_head(&data);

    let port = free_ports();
    let [address, peer] = [port, port + 1].map(|port| format!("127.0.0.1:{port}"));
    let mut node = program();
    node.args(["serve", "--supervised", "--name=a", "--listen", &address, "--peer-listen", &peer]);
    node.arg(format!("--peers=a={peer}")).arg("--data-dir").arg(&data);
    let mut node = node.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();

    let client = Client::builder([&address]).timeout(PATIENCE);
    let token = fs::read_to_string(fixture("operator.token")).unwrap();
    let operator = client.clone().token(&token).connect().await.unwrap();
    let (name, role) = ("reader".to_owned(), AccessRole::Auditor.into());
    let (credential, token) = (Credential { name, role, ..Default::default() }, Token::generate());
    let token = token.unwrap();
    operator.create_credential(credential, &token).await.unwrap();
    let auditor = client.token(token.secret()).build().unwrap();
    let expected = fs::read_to_string(fixture("expected.txt")).unwrap();
    assert_eq!(format!("{head}\n{}", open_orders(&auditor).await), expected);

    let token_file = format!("--token-file={}", fixture("operator.token").display());
    let later = ["market", "advance-clock", "2026-06-01T10:00", "--cluster", &address, &token_file];
    tamarack(&later).ok();
    assert_eq!(open_orders(&auditor).await, "");
    assert!(node.wait().unwrap().success());
    assert_ne!(chain_head(&data), head);
}
