//! Each way of tampering with a journal, and what finds it out.

use std::fs;
use std::path::Path;

use tamarack_audit::{Agreement, AuditError, Journal, Verified, compare, verify, verify_against};
use tamarack_proto::raft::v1::SnapshotManifest;
use tamarack_proto::stored::v1::Record;
use tamarack_proto::v1::event::Kind;
use tamarack_store::journal::{checkpoints, segment_path, state_at};
use tamarack_store::{Snapshot, Snapshots};
use tempfile::TempDir;

use crate::support::*;

/// Two days, in which order number `odd_one` is larger than the rest.
fn history(odd_one: usize) -> Vec<Record> {
    let order = |number| {
        let (side, lots) = (["buy", "sell"][number % 2], 1 + usize::from(number == odd_one));
        let night = if number == 30 {
            "at 17:00\nwait 1s\nwait 1s\nwait 1s\nwait 1s\nwait 1s\nwait 1s\nnext-day\nat 10:00\n"
        } else {
            ""
        };
        format!("{night}{side} o{number} {lots}00 10.00\n")
    };
    History::of(&format!(
        "symbol XYZ close=10\nat 10:00\n{}at 17:00",
        String::from_iter((1..60).map(order))
    ))
    .records
}

fn verified(root: &Path) -> Verified {
    verify(root, |_| ()).unwrap()
}

fn fault(root: &Path) -> AuditError {
    verify(root, |_| ()).unwrap_err()
}

fn state(root: &TempDir, after: u64) -> Vec<u8> {
    state_at(&root.path().join("journal"), after).unwrap().freeze().encode()
}

fn keep_checkpoints(root: &TempDir, of: &TempDir, after: &[u64]) {
    after.iter().for_each(|&at| {
        checkpoints::write(&root.path().join("journal"), at, &state(of, at)).unwrap()
    });
}

#[test]
fn an_honest_journal_verifies_alike_with_checkpoints_anywhere() {
    let records = history(0);
    let root = chained(&records);
    let plain = verified(root.path());
    let events = records.iter().map(|record| record.events.len() as u64).sum();
    assert_eq!((plain.entries, plain.events, plain.seeds), (records.len() as u64, events, 2));

    keep_checkpoints(&root, &root, &Vec::from_iter(1..=plain.entries));
    let mut expected = plain;
    expected.states = plain.entries;
    assert_eq!(verified(root.path()), expected);
}

#[test]
fn a_forger_who_recomputes_the_chain_is_named_at_the_first_entry_touched() {
    let honest = chained(&history(0));
    let first_wrong = |forge: fn(&mut Vec<Record>)| {
        let mut records = history(0);
        forge(&mut records);
        let root = chained(&records);
        keep_checkpoints(&root, &honest, &[4, 8]);
        fault(root.path()).entry()
    };
    fn renumber(records: &mut [Record]) {
        records.iter_mut().zip(1..).for_each(|(record, number)| record.number = number);
    }
    assert_eq!(first_wrong(|records| records[5].events[0].time_ns += 1), Some(6));
    assert_eq!(first_wrong(|records| records[5].events.clear()), Some(6));
    assert_eq!(first_wrong(|records| records[4].entry = history(8)[4].entry.clone()), Some(5));
    assert_eq!(first_wrong(|records| drop(records.remove(5))), Some(6));
    assert_eq!(
        first_wrong(|records| {
            records.remove(5);
            renumber(records)
        }),
        Some(6)
    );
    assert_eq!(
        first_wrong(|records| {
            records.swap(5, 6);
            renumber(records)
        }),
        Some(6)
    );
}

#[test]
fn a_changed_byte_or_a_lost_segment_is_named() {
    let root = chained(&history(0));
    let segment = segment_path(&root.path().join("journal"), 4);
    let mut bytes = fs::read(&segment).unwrap();
    bytes[100] ^= 1;
    fs::write(&segment, bytes).unwrap();
    assert_eq!(fault(root.path()).entry(), Some(4));
    fs::remove_file(segment).unwrap();
    assert_eq!(fault(root.path()).entry(), Some(4));
}

#[test]
fn a_seed_other_than_the_one_promised_is_named() {
    let mut records = history(0);
    let ends_day = |record: &&mut Record| {
        record.events.iter().any(|it| matches!(it.kind, Some(Kind::DayEnded(_))))
    };
    let record = records.iter_mut().find(ends_day).unwrap();
    for event in &mut record.events {
        if let Some(Kind::DayEnded(day)) = &mut event.kind {
            day.seed = vec![7; 32].into();
        }
    }
    let number = record.number;
    assert_eq!(fault(chained(&records).path()).entry(), Some(number));
}

#[test]
fn only_a_published_head_or_a_replica_exposes_a_cut_off_or_rewritten_journal() {
    let records = history(0);
    let published =
        records.iter().flat_map(|it| &it.events).filter_map(|event| match &event.kind {
            Some(Kind::ChainHead(head)) => tamarack_machine::Hash::from_slice(&head.hash),
            _ => None,
        });
    let heads: Vec<_> = published.collect();
    let [honest, cut_off, rewritten] = [&records[..], &records[..7], &history(8)].map(chained);
    let vouched = verify_against(honest.path(), &heads, |_| ()).unwrap().vouched_through;
    assert_eq!(vouched, Some(records.len() as u64 - 1));
    for forged in [&cut_off, &rewritten] {
        let refusal = verify_against(forged.path(), &heads, |_| ());
        assert!(matches!(refusal, Err(AuditError::UnknownHead { .. })), "{refusal:?}");
    }
    let beside_honest = |other: &TempDir| {
        compare((honest.path(), &verified(honest.path())), (other.path(), &verified(other.path())))
    };
    assert_eq!(beside_honest(&cut_off).unwrap(), Agreement::Through(7));
    assert_eq!(beside_honest(&rewritten).unwrap_err().entry(), Some(5));
}

#[test]
fn a_snapshot_or_checkpoint_must_be_the_replayed_state() {
    let [honest, other, cut_off] = [&history(0)[..], &history(8), &history(0)[..5]].map(chained);
    let snapshot = |root: &TempDir, of: &TempDir| {
        let snapshots = Snapshots::open(&root.path().join("snapshots")).unwrap();
        snapshots.write(&Snapshot::new(SnapshotManifest::default(), state(of, 6).into())).unwrap();
        snapshots.path(0)
    };
    let path = snapshot(&honest, &honest);
    let touched = || fs::metadata(path.join("db")).unwrap().modified().unwrap();
    let before = touched();
    assert_eq!((verified(honest.path()).states, touched()), (1, before));

    snapshot(&cut_off, &honest);
    assert_eq!(fault(cut_off.path()).entry(), Some(6));
    snapshot(&other, &honest);
    assert!(matches!(fault(other.path()), AuditError::WrongState { after: 6, .. }));
    keep_checkpoints(&honest, &other, &[7]);
    assert!(matches!(fault(honest.path()), AuditError::WrongState { after: 7, .. }));
}

#[test]
fn a_day_exports_as_an_archive_that_verifies_alone_and_agrees_with_its_source() {
    let records = history(0);
    let (source, shelf) = (chained(&records), TempDir::new().unwrap());
    let journal = Journal::open(source.path()).unwrap();
    for date in ["2026-01-05", "2026-01-06"] {
        let (day, to) = (journal.day(Some(date)).unwrap(), shelf.path().join(date));
        let archive = journal.archive(&day, &to).unwrap();
        assert!(archive.is_whole_day && !archive.has_live_seed && archive.verified.first_entry > 1);
        assert_eq!((verified(&to), archive.verified.seeds), (archive.verified, 1));
        let last = &records[archive.verified.entries as usize - 1];
        assert!(matches!(last.events[0].kind, Some(Kind::ChainHead(_))));
        let agreement =
            compare((&to, &archive.verified), (source.path(), &verified(source.path())));
        assert_eq!(agreement.unwrap(), Agreement::Through(archive.verified.entries));

        let alone = Journal::open(&to).unwrap();
        let own_day = alone.day(None).unwrap();
        assert_eq!(
            alone.scenario(&own_day, "XYZ").unwrap().text,
            journal.scenario(&day, "XYZ").unwrap().text
        );
        assert!(journal.archive(&day, &to).unwrap_err().is_bad_input());
    }
}
