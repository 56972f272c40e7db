//! A trading day of any number of commands, on a book that stays the same size.

use std::path::Path;

use prost::Message;
use tamarack_calendar::{Calendar, scenario_start};
use tamarack_codec::encode;
use tamarack_engine::Price;
use tamarack_machine::{BEHAVIOUR_VERSION, Machine, Market};
use tamarack_proto::stored::v1::{Entry, Founding, Item, SessionBatch, item::Kind};
use tamarack_proto::v1::{Batch, Listing, NewOrder, OpenSession, Side};
use tamarack_store::journal::{JournalWriter, checkpoints};
use tamarack_workload::{Flow, Profile, Random, Spread, instructions, names, to_wire};

use crate::Result;

pub const SYMBOL: &str = "S0";
const SYMBOLS: u64 = 20;
/// The flow leaves this one alone.
const QUIET_SYMBOL: &str = "S20";
const RESTING_MAX: usize = 10_000;
const ENTRY_COMMANDS: u64 = 250;
/// As a node has them.
const CHECKPOINT_BYTES: u64 = 64 << 20;

/// Writes the day as a journal under `root`, and returns its size.
pub fn write(root: &Path, commands: u64) -> Result<u64> {
    let folder = tamarack_store::journal_folder(root);
    let (mut machine, mut writer) =
        (Machine::new(), JournalWriter::open(&folder, Default::default())?);
    let mut bytes = 0;
    let mut commit = |time_ns, days, kind| -> Result<bool> {
        let entry = Entry { time_ns, days, items: vec![Item { kind, ..Default::default() }] };
        let sealed = machine.replay(machine.chain().entries, entry.encode_to_vec().into())?;
        writer.append(&sealed)?;
        let intervals = bytes / CHECKPOINT_BYTES;
        bytes += sealed.record.len() as u64;
        if bytes / CHECKPOINT_BYTES > intervals {
            checkpoints::write(&folder, sealed.after.entries, &machine.freeze().encode())?;
        }
        Ok(machine.market().is_some_and(Market::owes_work))
    };

    let day = Calendar::default().first_day(scenario_start()).ok_or("there is no first day")?;
    let listing = |number| Listing {
        symbol: format!("S{number}"),
        previous_close: "10.00".into(),
        long_life: true,
        market_on_close: true,
        ..Default::default()
    };
    let (listings, time_ns) = ((0..=SYMBOLS).map(listing).collect(), day.pre_open.0);
    let founding =
        Founding { behaviour_version: BEHAVIOUR_VERSION, time_ns, listings, ..Default::default() };
    commit(time_ns, vec![], Some(Kind::Founding(founding)))?;
    let open = OpenSession { name: "flow".into(), ..Default::default() };
    commit(day.open.0, vec![encode::trading_day(&day)], Some(Kind::OpenSession(open)))?;

    // Mostly orders and cancels near the quote. One command in twenty takes, and one amends.
    let profile = Profile {
        symbols: names("S", 0..SYMBOLS),
        brokers: (2..32)
            .map(|number| tamarack_workload::name("", format!("{number:03}")))
            .collect(),
        cancels: 0,
        amendments: 10,
        takers: 10,
        resting_max: RESTING_MAX,
        depth: Spread(1..=10, 1),
        reach: Spread(1..=10, 1),
        kinds: vec![(10, instructions::long_life)],
        ..Profile::plain()
    };
    let mut flow = Flow::new(profile, Random::new(0));
    let entries = commands / ENTRY_COMMANDS;
    for entry in 0..entries {
        let mut commands: Vec<_> = (0..ENTRY_COMMANDS).map(|_| to_wire(flow.command())).collect();
        if let Some(planted) = planted(entry, entries) {
            commands[0] = planted.into();
        }
        let acknowledged = entry * ENTRY_COMMANDS;
        let batch = Some(Batch { first_sequence: acknowledged + 1, commands, acknowledged });
        let time_ns = day.open.0 + (day.close.0 - day.open.0) / entries as i64 * entry as i64;
        let batch = SessionBatch { session: "flow".into(), batch, ..Default::default() };
        commit(time_ns, vec![], Some(Kind::Batch(batch)))?;
    }
    while commit(day.end.0, vec![], None)? {}
    writer.sync()?;
    Ok(bytes)
}

/// The orders to explain, and those that fill them. `brief` fills at once, `all-day` at the end,
/// `piecemeal` ten times in between, and `dark` never.
fn planted(entry: u64, entries: u64) -> Option<NewOrder> {
    let plant = |name: &str, symbol: &str, side: Side, cents, lots: u64| NewOrder {
        broker: "002".into(),
        client_order_id: name.into(),
        symbol: symbol.into(),
        side: side.into(),
        quantity: 100 * lots,
        price: Price::cents(cents).to_string(),
        ..Default::default()
    };
    Some(match entry {
        0 => plant("all-day", SYMBOL, Side::Sell, 1_030, 1),
        1 => plant("piecemeal", QUIET_SYMBOL, Side::Sell, 1_000, 100),
        2 => NewOrder { dark: true, ..plant("dark", SYMBOL, Side::Buy, 980, 1) },
        _ if entry == entries * 3 / 4 => plant("brief", SYMBOL, Side::Buy, 1_012, 20),
        _ if entry == entries - 1 => plant("sweep", SYMBOL, Side::Buy, 1_030, 100_000),
        _ if entry % (entries / 10) == 7 => plant("nibble", QUIET_SYMBOL, Side::Buy, 1_000, 1),
        _ => return None,
    })
}
