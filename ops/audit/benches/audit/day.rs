//! A trading day of any number of commands, on a book that stays the same size.

use std::collections::VecDeque;
use std::path::Path;

use prost::Message;
use tamarack_calendar::{Calendar, scenario_start};
use tamarack_codec::encode;
use tamarack_engine::{DrawStream, Draws, Price, Seed};
use tamarack_machine::{BEHAVIOUR_VERSION, Machine, Market};
use tamarack_proto::stored::v1::{Entry, Founding, Item, SessionBatch, item::Kind};
use tamarack_proto::v1::{
    AmendOrder, Batch, CancelOrder, Command, Listing, NewOrder, OpenSession, Side, TimeInForce,
};
use tamarack_store::journal::{JournalWriter, checkpoints};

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

    let mut flow =
        Flow { draws: Draws::new(&Seed::default()), orders: 0, resting: VecDeque::new() };
    let entries = commands / ENTRY_COMMANDS;
    for entry in 0..entries {
        let mut commands: Vec<_> = (0..ENTRY_COMMANDS).map(|_| flow.next()).collect();
        if let Some(planted) = planted(entry, entries) {
            commands[0] = planted.into();
        }
        let acknowledged = entry * ENTRY_COMMANDS;
        let batch = Some(Batch { first_sequence: acknowledged + 1, commands, acknowledged });
        let time_ns = day.open.0 + (day.close.0 - day.open.0) / entries as i64 * entry as i64;
        commit(
            time_ns,
            vec![],
            Some(Kind::Batch(SessionBatch {
                session: "flow".into(),
                instance: 0,
                batch,
                short_of_disk: false,
            })),
        )?;
    }
    while commit(day.end.0, vec![], None)? {}
    writer.sync()?;
    Ok(bytes)
}

/// The orders to explain, and those that fill them. `brief` fills at once, `all-day` at the end,
/// `piecemeal` ten times in between, and `dark` never.
fn planted(entry: u64, entries: u64) -> Option<NewOrder> {
    let plant = |name: &str, symbol: &str, side, cents, lots| {
        order(name.into(), 0, symbol.into(), side, cents, lots)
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

/// Mostly orders and cancels near the quote; one command in twenty takes, and one amends.
struct Flow {
    draws: Draws,
    orders: u64,
    /// Some of these have filled, and their cancels are rejected.
    resting: VecDeque<u64>,
}

impl Flow {
    fn below(&mut self, count: u64) -> u64 {
        self.draws.between(DrawStream::Slices, 0, count - 1)
    }

    fn next(&mut self) -> Command {
        let (choice, lots) = (self.below(20), 1 + self.below(10));
        if choice > 0 && self.resting.len() >= RESTING_MAX {
            let index = self.below(RESTING_MAX as u64) as usize;
            let (broker, client_order_id) =
                (broker(self.resting[index]), format!("o{}", self.resting[index]));
            if choice <= 2 {
                return AmendOrder {
                    broker,
                    client_order_id,
                    quantity: Some(100 * lots),
                    ..Default::default()
                }
                .into();
            }
            self.resting.swap_remove_back(index);
            return CancelOrder { broker, client_order_id }.into();
        }
        self.orders += 1;
        let (buys, takes, distance) = (self.below(2) == 0, choice == 0, 1 + self.below(10) as i64);
        let cents = if buys == takes { 1_000 + distance } else { 1_000 - distance };
        let (symbol, side) =
            (format!("S{}", self.below(SYMBOLS)), if buys { Side::Buy } else { Side::Sell });
        let mut order = order(format!("o{}", self.orders), self.orders, symbol, side, cents, lots);
        if takes {
            order.set_time_in_force(TimeInForce::ImmediateOrCancel);
        } else {
            order.long_life = self.below(10) == 0;
            self.resting.push_back(self.orders);
        }
        order.into()
    }
}

fn broker(order: u64) -> String {
    format!("{:03}", 2 + order % 30)
}

fn order(
    client_order_id: String,
    number: u64,
    symbol: String,
    side: Side,
    cents: i64,
    lots: u64,
) -> NewOrder {
    let (broker, price) = (broker(number), Price::cents(cents).to_string());
    NewOrder {
        broker,
        client_order_id,
        symbol,
        side: side.into(),
        quantity: 100 * lots,
        price,
        ..Default::default()
    }
}
