//! What all symbols share: the clock, the rules, the orders and the brokers.

mod brokers;
mod held;
mod holdings;
mod order;
mod orders;
mod schedule;
mod seats;
mod work;

pub(crate) use brokers::{BrokerId, Brokers};
pub use held::{Change, Held};
pub(crate) use held::{HeldRequests, Ticket};
pub(crate) use holdings::{Class, Holdings, Scope, Walk};
pub use order::Place;
pub(crate) use order::{Order, Part, Shares, Size, Wiring};
pub(crate) use orders::{OrderMut, Orders};
pub use schedule::{Schedule, Stage};
pub(crate) use seats::{Links, OF_BROKER, OF_LEVEL, Seats};
pub use work::Task;
pub(crate) use work::{Allowance, Reserved, Work};

pub use crate::{Condition, Kind, Pricing, Terms};

use crate::collections::Slot;
use crate::{Draws, Rules, Seed, Switches, Timestamp};

/// A listed symbol's number, which is reused once it is delisted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SymbolId(pub u16);

pub(crate) struct State {
    pub now: Timestamp,
    pub rules: Rules,
    pub switches: Switches,
    pub next_rules: Option<Rules>,
    pub schedule: Schedule,
    pub draws: Draws,
    pub counters: Counters,
    pub orders: Orders,
    pub brokers: Brokers,
    pub held: HeldRequests,
    pub owed: Option<Work>,
    /// A snapshot leaves it out, since each entry is granted its own.
    pub allowance: Allowance,
}

/// The last number given out of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// To an order or cross.
    pub order: u64,
    /// As a time priority.
    pub priority: u64,
    /// To a held request.
    pub held: u64,
    /// To work that was left owed.
    pub work: u64,
}

pub(crate) fn next_number(counter: &mut u64) -> u64 {
    *counter += 1;
    *counter
}

impl State {
    pub fn new(rules: Rules) -> Self {
        Self {
            now: Timestamp(0),
            rules,
            switches: rules.switches(),
            next_rules: None,
            schedule: Schedule::default(),
            draws: Draws::new(&Seed::default()),
            counters: Counters::default(),
            orders: Orders::default(),
            brokers: Brokers::default(),
            held: HeldRequests::default(),
            owed: None,
            allowance: Allowance::of(usize::MAX),
        }
    }

    /// Stores the newest order, which is in no book yet.
    #[inline(always)]
    pub fn admit(&mut self, order: Order, terms: Option<&Terms>, name_hash: u32) -> Slot {
        let slot = self.store(order, terms, name_hash);
        self.brokers.holdings.add(&order, slot);
        slot
    }

    /// Stores an order, and lets its broker find it by name.
    #[inline(always)]
    pub fn store(&mut self, mut order: Order, terms: Option<&Terms>, name_hash: u32) -> Slot {
        order.wiring.name_hash = name_hash;
        let slot = self.orders.insert(order, terms);
        self.brokers[order.broker].open.insert(name_hash, slot);
        slot
    }
}
