//! Times each entry while 800,000 orders leave the book, under behaviour versions 2 and 3.
//!
//!     cargo bench -p tamarack-machine

#![allow(clippy::print_stdout)]

use std::time::{Duration, Instant};

use prost::Message;
use tamarack_machine::{Machine, Market};
use tamarack_proto::stored::v1::{Entry, Founding, Item, SessionBatch, TradingDay, item::Kind};
use tamarack_proto::v1::{
    Batch, Command, KillSwitch, Listing, MassCancel, NewOrder, OpenSession, Side, operator_command,
};

/// As the `tamarack` program has it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ORDERS: u64 = 800_000;
const BATCH_ORDERS: u64 = 4_000;
const HOUR: i64 = 3_600_000_000_000;

/// The entry that begins the work.
type Beginning = fn(&Machine) -> Entry;

fn main() {
    let expiry: Beginning = |_| Entry { time_ns: 8 * HOUR, ..Default::default() };
    let cases: [(&str, u64, Beginning); 5] = [
        ("expiry, one symbol", 1, expiry),
        ("expiry, 3,000 symbols", 3_000, expiry),
        ("mass cancel", 3_000, |_| {
            command(MassCancel { broker: "A".into(), ..Default::default() })
        }),
        ("kill switch", 3_000, |_| {
            let kill = KillSwitch { broker: "A".into(), engaged: true };
            command(operator_command::Kind::KillSwitch(kill))
        }),
        ("disconnection", 3_000, |machine| {
            entry(Kind::Disconnection(
                machine.cancel_on_disconnect_sessions().next().expect("it asked for that").1,
            ))
        }),
    ];
    for (what, symbols, beginning) in cases {
        for version in [2, 3] {
            let mut machine = filled(version, symbols);
            let first = beginning(&machine);
            let mut times = vec![commit(&mut machine, &first)];
            while machine.market().is_some_and(Market::owes_work) {
                times.push(commit(&mut machine, &Entry::default()));
            }
            times.sort_unstable();
            let (count, total) = (times.len(), times.iter().sum::<Duration>());
            let (median, longest) = (times[count / 2], times[count - 1]);
            println!(
                "{what:22} version {version}: {count:3} entries in {total:.2?}, \
                 median {median:.1?}, longest {longest:.1?}"
            );
        }
    }
}

/// An open market, whose day ends at eight, with one session's bids.
fn filled(behaviour_version: u32, symbols: u64) -> Machine {
    let mut machine = Machine::new();
    let listing = |number| Listing {
        symbol: format!("S{number}"),
        previous_close: "10".into(),
        ..Default::default()
    };
    let listings = (0..symbols).map(listing).collect();
    let founding = Founding { behaviour_version, listings, ..Default::default() };
    commit(&mut machine, &entry(Kind::Founding(founding)));
    let day = TradingDay {
        next_date: 1,
        imbalance_ns: 4 * HOUR,
        close_ns: 5 * HOUR,
        extension_end_ns: 6 * HOUR,
        special_session_ns: 7 * HOUR,
        end_ns: 8 * HOUR,
        seed: vec![0; 32].into(),
        ..Default::default()
    };
    commit(&mut machine, &Entry { time_ns: HOUR, days: vec![day], ..Default::default() });
    while machine.market().is_some_and(Market::owes_work) {
        commit(&mut machine, &Entry::default());
    }
    let open = OpenSession { name: "s".into(), cancel_on_disconnect: true, ..Default::default() };
    commit(&mut machine, &entry(Kind::OpenSession(open)));
    let bid = |number: u64| NewOrder {
        broker: "A".into(),
        client_order_id: number.to_string(),
        symbol: format!("S{}", number % symbols),
        side: Side::Buy.into(),
        quantity: 100,
        price: format!("9.{}", 50 + number % 47),
        ..Default::default()
    };
    for sent in (0..ORDERS).step_by(BATCH_ORDERS as usize) {
        let commands = (sent..sent + BATCH_ORDERS).map(|number| bid(number).into()).collect();
        let batch = Some(Batch { first_sequence: sent + 1, commands, acknowledged: sent });
        let batch = SessionBatch { session: "s".into(), batch, ..Default::default() };
        commit(&mut machine, &entry(Kind::Batch(batch)));
    }
    assert_eq!(machine.market().map(Market::orders_accepted), Some(ORDERS));
    machine
}

fn command(command: impl Into<Command>) -> Entry {
    entry(Kind::Command(command.into()))
}

fn entry(kind: Kind) -> Entry {
    Entry { items: vec![Item { kind: Some(kind), ..Default::default() }], ..Default::default() }
}

/// How long the entry takes to apply, write as a record and hash.
fn commit(machine: &mut Machine, entry: &Entry) -> Duration {
    let (encoded, start) = (entry.encode_to_vec(), Instant::now());
    machine.replay(0, encoded.into()).expect("the entry is sound");
    start.elapsed()
}
