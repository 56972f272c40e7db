//! Ways to run a scenario that several tests share.
#![allow(dead_code)]

use std::collections::VecDeque;

use tamarack_machine::EntryError;
use tamarack_proto::v1::{Command, Event, InspectResponse, Outcome};
use tamarack_scenario::{Exchange, LocalExchange, Progress, Scenario, run};
use tamarack_workload::Random;

pub fn output(text: &str) -> String {
    output_on(&mut LocalExchange::new(), text)
}

pub fn output_on(exchange: &mut impl Exchange, text: &str) -> String {
    let mut output = Vec::new();
    run(&Scenario::parse(text.as_bytes()).unwrap(), exchange, &mut output).unwrap();
    String::from_utf8(output).unwrap()
}

/// An exchange that records all that passes, and whose answers lag by a random amount.
pub struct Watched {
    pub commands: Vec<Command>,
    pub events: Vec<Event>,
    pub drains: usize,
    local: LocalExchange,
    late_outcomes: VecDeque<Outcome>,
    delivered_events: usize,
    random: Random,
}

impl Watched {
    pub fn run(seed: u64, text: &str) -> (Self, String) {
        let mut watched = Self {
            commands: Vec::new(),
            events: Vec::new(),
            drains: 0,
            local: LocalExchange::new(),
            late_outcomes: VecDeque::new(),
            delivered_events: 0,
            random: Random::new(seed),
        };
        let output = output_on(&mut watched, text);
        (watched, output)
    }

    fn deliver(&mut self, outcomes: usize, events_end: usize) -> Progress {
        let events = self.events[self.delivered_events..events_end].to_vec();
        self.delivered_events = events_end;
        Progress { outcomes: self.late_outcomes.drain(..outcomes).collect(), events }
    }
}

impl Exchange for Watched {
    type Error = EntryError;

    fn send(&mut self, command: Command) -> Result<(), EntryError> {
        self.commands.push(command.clone());
        self.local.send(command)?;
        let progress = self.local.drain()?;
        self.late_outcomes.extend(progress.outcomes);
        self.events.extend(progress.events);
        Ok(())
    }

    fn poll(&mut self) -> Result<Progress, EntryError> {
        let outcomes = self.random.between(0..=self.late_outcomes.len());
        let mut end = self.random.between(self.delivered_events..=self.events.len());
        while self.events.get(end).is_some_and(|event| !event.begins_step) {
            end += 1;
        }
        Ok(self.deliver(outcomes, end))
    }

    fn drain(&mut self) -> Result<Progress, EntryError> {
        self.drains += 1;
        Ok(self.deliver(self.late_outcomes.len(), self.events.len()))
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<InspectResponse, EntryError> {
        assert!(self.late_outcomes.is_empty(), "inspected before draining");
        self.local.inspect(symbol, orders)
    }
}
