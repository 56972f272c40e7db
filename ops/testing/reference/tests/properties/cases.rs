//! The written cases hold on the naive engine too, which ties it to the rule book.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::{fs, mem};

use tamarack_calendar::{Calendar, scenario_start};
use tamarack_codec::{decode, encode};
use tamarack_engine::{Event, Outcome, Seed, Timestamp, TradingDay};
use tamarack_proto::v1::{self, command, operator_command};
use tamarack_reference::Engine;
use tamarack_scenario::{Exchange, Progress, Scenario, check, run};

struct NaiveExchange {
    engine: Engine,
    calendar: Calendar,
    seed: u64,
    arrived: Progress,
}

impl NaiveExchange {
    fn new(start: &v1::StartScenario) -> Self {
        let rules = start.rules.as_ref().map(|rules| decode::rules(rules).unwrap());
        let mut engine = Engine::new(rules.unwrap_or_default()).unwrap();
        engine.advance(scenario_start(), &mut Vec::new());
        let calendar = start.calendar.as_ref().map(|wire| Calendar::from_wire(wire).unwrap());
        Self {
            engine,
            calendar: calendar.unwrap_or_default(),
            seed: start.seed,
            arrived: Progress::default(),
        }
    }

    fn move_clock(&mut self, to: Timestamp, events: &mut Vec<Event>) {
        for day in self.calendar.days_due(self.engine.scheduled_through(), self.engine.now(), to) {
            self.engine
                .schedule(TradingDay { seed: Seed::for_scenario(self.seed, day.date), ..day });
        }
        self.engine.advance(to, events);
    }
}

impl Exchange for NaiveExchange {
    type Error = Infallible;

    fn send(&mut self, command: v1::Command) -> Result<(), Infallible> {
        let (mut outcome, mut events) = (Outcome::Accepted, Vec::new());
        if let Some(command) = decode::command(&command).unwrap() {
            outcome = self.engine.apply(&command, &mut events);
        } else if let Some(command::Kind::Operator(operator)) = command.kind {
            match operator.kind {
                Some(operator_command::Kind::StartScenario(start)) => *self = Self::new(&start),
                Some(operator_command::Kind::AdvanceClockToNs(to)) => {
                    self.move_clock(Timestamp(to), &mut events);
                }
                other => panic!("a scenario does not send {other:?}"),
            }
        }
        self.arrived.outcomes.push(encode::outcome(outcome));
        self.arrived.events.extend(events.iter().map(encode::event));
        Ok(())
    }

    fn poll(&mut self) -> Result<Progress, Infallible> {
        Ok(mem::take(&mut self.arrived))
    }

    fn drain(&mut self) -> Result<Progress, Infallible> {
        self.poll()
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<v1::InspectResponse, Infallible> {
        let symbol = decode::symbol(symbol).unwrap();
        let book = self.engine.book(symbol).filter(|_| orders);
        Ok(v1::InspectResponse {
            statistics: self.engine.statistics(symbol).as_ref().map(encode::statistics),
            orders: book.iter().flatten().map(encode::open_order).collect(),
            ..Default::default()
        })
    }
}

fn cases_under(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| cases_under(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter((path.extension() == Some("scn".as_ref())).then_some(path)),
    }
}

fn failure(path: &Path) -> Option<String> {
    let (case, mut output) = (fs::read_to_string(path).unwrap(), Vec::new());
    let mut exchange = NaiveExchange::new(&v1::StartScenario::default());
    run(&Scenario::parse(case.as_bytes()).unwrap(), &mut exchange, &mut output).unwrap();
    let mismatch = check(&case, &String::from_utf8(output).unwrap()).err()?;
    Some(format!("{}: {mismatch}", path.display()))
}

#[test]
fn every_case_holds_on_the_naive_engine() {
    let cases = cases_under("../../scenario/scenarios".into());
    assert!(!cases.is_empty(), "no case was found");
    let failures: Vec<_> = cases.iter().filter_map(|path| failure(path)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
