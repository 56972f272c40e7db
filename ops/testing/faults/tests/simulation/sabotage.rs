//! Ways to break a promise on purpose, to show that the checker notices.

use std::fs;
use std::path::Path;
use std::time::Duration;

use prost::Message;
use tamarack_client::Client;
use tamarack_faults::SYMBOL;
use tamarack_proto::stored::v1::MachineState;
use tamarack_proto::v1::{NewOrder, Side};
use tamarack_store::{Snapshot, Snapshots};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    None,
    /// Every disk says that an fsync is done before it is.
    AcknowledgeBeforeFsync,
    /// An order runs a second time, as its resend would if nothing recognised it.
    NoDeduplication,
    /// Snapshots come back without the sequence of the latest public update.
    SnapshotLosesAField,
}

impl Sabotage {
    pub const ALL: [Self; 4] = [
        Self::None,
        Self::AcknowledgeBeforeFsync,
        Self::NoDeduplication,
        Self::SnapshotLosesAField,
    ];

    pub fn while_stopped(self, root: &Path) {
        if self != Self::SnapshotLosesAField {
            return;
        }
        let snapshots = Snapshots::open(&root.join("snapshots")).unwrap();
        let Some(newest) = snapshots.generations().unwrap().pop() else { return };
        let snapshot = snapshots.read(newest).unwrap();
        let mut engine = &snapshot.state()[..];
        let state = MachineState {
            public_sequence: 0,
            ..MachineState::decode_length_delimited(&mut engine).unwrap()
        };
        let bytes = [&state.encode_length_delimited_to_vec(), engine].concat();
        fs::remove_dir_all(snapshots.path(newest)).unwrap();
        snapshots.write(&Snapshot::new(snapshot.manifest().clone(), bytes.into())).unwrap();
        // Or the node would notice by itself, on applying again what its journal already has.
        let journal = root.join("journal");
        let end = tamarack_store::journal::JournalReader::open(
            &journal,
            snapshot.manifest().journal_entries + 1,
        )
        .unwrap();
        let (segment, offset) = end.position();
        fs::File::options().write(true).open(segment).unwrap().set_len(offset).unwrap();
    }

    pub async fn while_trading(self, client: &Client) {
        if self == Self::NoDeduplication {
            tokio::time::sleep(Duration::from_secs(2)).await;
            let (broker, client_order_id, symbol) =
                ("B2".to_owned(), "B2-1".to_owned(), SYMBOL.to_owned());
            let again = NewOrder {
                broker,
                client_order_id,
                symbol,
                side: Side::Buy.into(),
                quantity: 100,
                price: "9.00".to_owned(),
                ..Default::default()
            };
            client.submit(again).await.ok();
        }
    }
}
