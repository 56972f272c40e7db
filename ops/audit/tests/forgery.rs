//! A forger who recomputes the chain is still found out, because the entries are run again.

use prost::Message;
use tamarack_audit::verify;
use tamarack_machine::{BEHAVIOUR_VERSION, Chain, Machine};
use tamarack_proto::stored::v1::{Entry, Founding, Item, Record, item::Kind};
use tamarack_proto::v1::CancelOrder;
use tamarack_store::journal::JournalWriter;
use tempfile::TempDir;

fn entry(kind: Kind) -> Entry {
    Entry { items: vec![Item { kind: Some(kind), ..Default::default() }], ..Default::default() }
}

fn cancel(id: &str) -> Entry {
    entry(Kind::Command(
        CancelOrder { broker: "A".to_owned(), client_order_id: id.to_owned() }.into(),
    ))
}

fn history() -> Vec<Record> {
    let founding = Founding { behaviour_version: BEHAVIOUR_VERSION, ..Default::default() };
    let mut machine = Machine::new();
    let record = |(entry, index): (Entry, u64)| {
        let events = machine.apply(&entry).unwrap().events;
        machine.seal(index, entry.encode_to_vec().into(), events).0
    };
    [entry(Kind::Founding(founding)), cancel("a"), cancel("b"), cancel("c")]
        .into_iter()
        .zip(1..)
        .map(record)
        .collect()
}

fn chained(records: &[Record]) -> TempDir {
    let root = TempDir::new().unwrap();
    let mut writer =
        JournalWriter::open(&tamarack_store::journal_folder(root.path()), Chain::default())
            .unwrap();
    for record in records {
        writer.append(&writer.chain().seal(record.encode_to_vec().into())).unwrap();
    }
    writer.flush().unwrap();
    root
}

fn first_wrong_entry(forge: impl FnOnce(&mut Vec<Record>)) -> Option<u64> {
    let mut records = history();
    forge(&mut records);
    verify(chained(&records).path(), |_| ()).unwrap_err().entry()
}

#[test]
fn an_honest_journal_verifies() {
    let verified = verify(chained(&history()).path(), |_| ()).unwrap();
    assert_eq!((verified.entries, verified.commands, verified.events), (4, 3, 3));
}

#[test]
fn a_changed_event_or_command_is_named() {
    assert_eq!(first_wrong_entry(|records| records[2].events[0].time_ns += 1), Some(3));
    assert_eq!(first_wrong_entry(|records| records[2].events.clear()), Some(3));
    assert_eq!(
        first_wrong_entry(|records| records[1].entry = cancel("z").encode_to_vec().into()),
        Some(2)
    );
}

#[test]
fn a_missing_or_reordered_entry_is_named_even_if_renumbered() {
    let renumber =
        |records: &mut Vec<Record>| records.iter_mut().zip(1..).for_each(|(r, n)| r.number = n);
    assert_eq!(first_wrong_entry(|records| drop(records.remove(1))), Some(2));
    let swapped = first_wrong_entry(|records| {
        records.swap(2, 3);
        renumber(records);
    });
    assert_eq!(swapped, Some(3));
}
