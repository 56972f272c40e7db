//! Plays a scenario into a journal, in batches as a client would send it.

use std::path::Path;

use prost::Message;
use serde_json::Value;
use tamarack_audit::{Day, Journal};
use tamarack_calendar::{Calendar, scenario_start};
use tamarack_codec::encode;
use tamarack_engine::{Seed, Timestamp, TradingDay};
use tamarack_machine::{BEHAVIOUR_VERSION, Chain, EntryError, Machine, Reply};
use tamarack_proto::stored::v1::{Entry, Founding, Item, Record, SessionBatch, item::Kind};
use tamarack_proto::v1::{
    Batch, ClockMode, Command, InspectResponse, OpenSession, command, operator_command,
};
use tamarack_scenario::{Exchange, LocalExchange, Progress, Scenario};
use tamarack_store::journal::JournalWriter;
use tempfile::TempDir;

const BATCH_COMMANDS: usize = 7;

#[derive(Default)]
struct Listening(LocalExchange, Vec<Command>);

impl Exchange for Listening {
    type Error = EntryError;

    fn send(&mut self, command: Command) -> Result<(), EntryError> {
        self.1.push(command.clone());
        self.0.send(command)
    }

    fn poll(&mut self) -> Result<Progress, EntryError> {
        self.0.poll()
    }

    fn drain(&mut self) -> Result<Progress, EntryError> {
        self.0.drain()
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<InspectResponse, EntryError> {
        self.0.inspect(symbol, orders)
    }
}

#[derive(Default)]
pub struct History {
    pub machine: Machine,
    pub records: Vec<Record>,
}

impl History {
    /// Every batch but the first repeats the command before it, as after a lost connection.
    pub fn of(scenario: &str) -> Self {
        let mut heard = Listening::default();
        let scenario = Scenario::parse(scenario.as_bytes()).unwrap();
        tamarack_scenario::run(&scenario, &mut heard, &mut std::io::sink()).unwrap();

        let mut history = Self::default();
        history.add(Kind::Founding(Founding {
            behaviour_version: BEHAVIOUR_VERSION,
            clock: ClockMode::Manual.into(),
            time_ns: scenario_start().0,
            ..Default::default()
        }));
        history.add(Kind::Command(heard.1.remove(0)));
        history.add(Kind::OpenSession(OpenSession { name: "s".into(), ..Default::default() }));
        for start in (0..heard.1.len()).step_by(BATCH_COMMANDS) {
            let first = start.saturating_sub(1);
            let commands = heard.1[first..heard.1.len().min(start + BATCH_COMMANDS)].to_vec();
            let batch =
                Batch { first_sequence: first as u64 + 1, commands, acknowledged: first as u64 };
            history.add(Kind::Batch(SessionBatch {
                session: "s".into(),
                instance: 0,
                batch: Some(batch),
                short_of_disk: false,
            }));
            if history.machine.market().unwrap().settings().chain_head_owed {
                history.add(Kind::PublishChainHead(Default::default()));
            }
        }
        history
    }

    /// Logs an item again for as long as it is postponed, as a leader does.
    pub fn add(&mut self, kind: Kind) {
        while self.add_once(kind.clone()) == [Reply::Postponed] {}
    }

    pub fn add_once(&mut self, kind: Kind) -> Vec<Reply> {
        let mut entry = Entry::default();
        if let (Some(market), Kind::Batch(sent)) = (self.machine.market(), &kind) {
            let moves = sent.batch.iter().flat_map(|it| &it.commands).filter_map(|it| {
                let Some(command::Kind::Operator(operator)) = &it.kind else { return None };
                let Some(operator_command::Kind::AdvanceClockToNs(to)) = operator.kind else {
                    return None;
                };
                Some(Timestamp(to))
            });
            let (engine, settings) = (market.engine(), market.settings());
            let calendar =
                Calendar::from_wire(&settings.calendar.clone().unwrap_or_default()).unwrap();
            let due = calendar.days_due(
                engine.scheduled_through(),
                engine.now(),
                moves.max().unwrap_or(engine.now()),
            );
            let seeded = |day: TradingDay| TradingDay {
                seed: Seed::for_scenario(settings.scenario_seed(), day.date),
                ..day
            };
            entry.days = due.into_iter().map(|day| encode::trading_day(&seeded(day))).collect();
        }
        entry.items.push(Item { kind: Some(kind), ..Default::default() });
        let (index, mut replies) = (self.records.len() as u64, Vec::new());
        let sealed = self.machine.commit(index, &entry.encode_to_vec(), |_, given| replies = given);
        self.records.push(Record::decode(sealed.unwrap().record).unwrap());
        replies
    }
}

/// A folder whose journal holds `records` under a sound chain.
pub fn chained(records: &[Record]) -> TempDir {
    let root = TempDir::new().unwrap();
    let mut writer = JournalWriter::open(&root.path().join("journal"), Chain::default()).unwrap();
    for record in records {
        writer.append(&writer.chain().seal(record.encode_to_vec().into())).unwrap();
    }
    writer.flush().unwrap();
    root
}

pub struct Traded {
    root: TempDir,
    pub journal: Journal,
    /// The first.
    pub day: Day,
}

impl Traded {
    pub fn path(&self) -> &Path {
        self.root.path()
    }
}

pub fn traded(scenario: &str) -> Traded {
    let root = chained(&History::of(scenario).records);
    let journal = Journal::open(root.path()).unwrap();
    Traded { day: journal.day(Some("2026-01-05")).unwrap(), journal, root }
}

pub fn json(answer: impl serde::Serialize) -> Value {
    serde_json::to_value(answer).unwrap()
}

/// Some columns of a table, as a line for each row.
pub fn rows(table: &Value, columns: &str) -> Vec<String> {
    let line = |row: &Value| {
        let cells: Vec<_> =
            columns.split(' ').map(|name| row.get(name).unwrap().to_string()).collect();
        cells.join(" ").replace('"', "")
    };
    table.as_array().unwrap().iter().map(line).collect()
}

#[track_caller]
pub fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in\n{text}");
    }
}
