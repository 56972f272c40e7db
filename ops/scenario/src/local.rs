//! The replicas' state machine, with no log, disk or network around it.

use std::mem;

use tamarack_calendar::{Calendar, scenario_start};
use tamarack_codec::{decode, encode};
use tamarack_engine::{Seed, Timestamp, TradingDay};
use tamarack_machine::{BEHAVIOUR_VERSION, EntryError, Machine, Market, Reply};
use tamarack_proto::stored::v1::{self as stored, Entry, Founding, Item, item};
use tamarack_proto::v1::{ClockMode, Command, InspectResponse, command, operator_command};

use crate::run::{Exchange, Progress};

type Days = Vec<stored::TradingDay>;

/// A fresh exchange with a manual clock, in this process. Each command runs as it is sent.
#[derive(Default)]
pub struct LocalExchange {
    machine: Machine,
    arrived: Progress,
}

impl LocalExchange {
    /// An exchange that has taken no command.
    pub fn new() -> Self {
        Self::default()
    }

    fn apply(&mut self, days: Days, kind: item::Kind) -> Result<Vec<Reply>, EntryError> {
        let items = vec![Item { kind: Some(kind), ..Default::default() }];
        let applied = self.machine.apply(&Entry { days, items, ..Default::default() })?;
        self.arrived.events.extend(applied.events);
        // A cluster holds back a session's next command in the same way, so none is postponed here.
        while self.machine.market().is_some_and(Market::owes_work) {
            self.arrived.events.extend(self.machine.apply(&Entry::default())?.events);
        }
        Ok(applied.replies)
    }

    /// The days that a leader would log with `command`. Only a move of the clock can reach any.
    fn days_due(&self, command: &Command) -> Option<Days> {
        let Some(command::Kind::Operator(operator)) = &command.kind else { return None };
        let Some(operator_command::Kind::AdvanceClockToNs(until)) = operator.kind else {
            return None;
        };
        let market = self.machine.market()?;
        let (engine, settings) = (market.engine(), market.settings());
        let calendar = settings.calendar.as_ref().map(Calendar::from_wire).transpose().ok()?;
        // A leader would draw each seed at random, but a scenario must give the same output twice.
        let seeded = |day: TradingDay| {
            let seed = Seed::for_scenario(settings.scenario_seed(), day.date);
            encode::trading_day(&TradingDay { seed, ..day })
        };
        let (through, now) = (engine.scheduled_through(), engine.now());
        let due = calendar.unwrap_or_default().days_due(through, now, Timestamp(until));
        Some(due.into_iter().map(seeded).collect())
    }
}

impl Exchange for LocalExchange {
    type Error = EntryError;

    fn send(&mut self, command: Command) -> Result<(), EntryError> {
        if self.machine.market().is_none() {
            let founding = Founding {
                behaviour_version: BEHAVIOUR_VERSION,
                clock: ClockMode::Manual.into(),
                time_ns: scenario_start().0,
                ..Default::default()
            };
            self.apply(Vec::new(), item::Kind::Founding(founding))?;
        }
        let days = self.days_due(&command).unwrap_or_default();
        for reply in self.apply(days, item::Kind::Command(command))? {
            if let Reply::Outcomes(outcomes) = reply {
                self.arrived.outcomes.extend(outcomes);
            }
        }
        Ok(())
    }

    fn poll(&mut self) -> Result<Progress, EntryError> {
        Ok(mem::take(&mut self.arrived))
    }

    fn drain(&mut self) -> Result<Progress, EntryError> {
        self.poll()
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<InspectResponse, EntryError> {
        let symbol = decode::symbol(symbol).ok();
        Ok(self.machine.market().map(|market| market.inspect(symbol, orders)).unwrap_or_default())
    }
}
