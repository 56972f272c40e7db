//! What all symbols share: the clock, the rules, the orders and the brokers.

mod brokers;
mod entry_lists;
mod held;
mod image;
mod order;
mod orders;
mod queue_nodes;
mod schedule;
mod work;

pub(crate) use brokers::{BrokerId, Brokers};
pub(crate) use entry_lists::{Class, EntryLists, Scope, Walk};
pub use held::{Change, Held};
pub(crate) use held::{HeldKey, HeldRequests};
pub use image::OrderImage;
pub use order::Location;
pub(crate) use order::{Handles, Order, Part, Shares, Size};
pub(crate) use orders::{OrderMut, Orders};
pub(crate) use queue_nodes::{BROKER_LIST, LEVEL_LIST, Queue, QueueNodes};
pub use schedule::{Schedule, Stage};
pub use work::Task;
pub(crate) use work::{Allowance, Reservations, Reserved, Work};

pub use crate::model::{Condition, Kind, Pricing, Terms};

use crate::collections::Slot;
use crate::model::*;
use crate::random::Draws;

/// A listed symbol's number, which is reused once it is delisted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SymbolId(pub u16);

pub(crate) struct State {
    pub behaviour: Behaviour,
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
            behaviour: Behaviour::LATEST,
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

    /// When the next held request or stage is due.
    pub fn next_deadline(&self) -> Option<Timestamp> {
        let held = self.held.next().map(|(due, _)| due);
        held.into_iter().chain(self.upcoming_stages().next()).min()
    }

    /// Whether a timer that is due has not fired, or has not finished.
    pub fn is_overdue(&self) -> bool {
        self.owes_stage() || self.next_deadline().is_some_and(|due| due <= self.now)
    }

    pub fn owes_stage(&self) -> bool {
        self.owed.as_ref().is_some_and(|work| matches!(work.task, Task::Stage))
    }

    pub fn upcoming_stages(&self) -> impl Iterator<Item = Timestamp> {
        self.schedule.upcoming(self.schedule.stage == Stage::Night && self.owes_stage())
    }

    /// An order's symbol, if it is open.
    pub fn symbol_of(&self, order: &EnteredOrder) -> Option<SymbolId> {
        let slot = self.brokers.order(&self.orders, &order.broker, &order.client_id)?;
        // The name may belong to a later order by now.
        Some(&self.orders[slot]).filter(|open| open.id == order.id).map(|open| open.symbol)
    }

    /// Where a task's orders are to be found, in one symbol or in all.
    pub fn scope(&self, task: &Task, only: Option<SymbolId>) -> Scope {
        let (broker, classes) = match task {
            Task::MassCancel(broker, side) => (broker, Class::of(*side)),
            Task::KillSwitch(broker) => (broker, Class::ALL),
            _ => return only.map_or(Scope::Nothing, Scope::Symbol),
        };
        match (self.brokers.find(broker), only) {
            (None, _) => Scope::Nothing,
            (Some(broker), None) => Scope::Broker(broker, classes),
            (Some(broker), Some(symbol)) => Scope::BrokerInSymbol(broker, symbol, classes),
        }
    }

    /// Stores the newest order, which is in no book yet.
    #[inline(always)]
    pub fn admit(&mut self, order: Order, terms: Option<&Terms>, name_hash: u32) -> Slot {
        let slot = self.store(order, terms, name_hash);
        self.brokers.entry_lists.add(&mut self.orders.nodes, &order, slot);
        slot
    }

    /// Stores an order, and lets its broker find it by name.
    #[inline(always)]
    pub fn store(&mut self, mut order: Order, terms: Option<&Terms>, name_hash: u32) -> Slot {
        order.handles.name_hash = name_hash;
        let slot = self.orders.insert(order, terms);
        self.brokers[order.broker].open.insert(name_hash, slot);
        slot
    }
}
