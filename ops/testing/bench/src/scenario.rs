//! A scenario file as flow.

use std::io;

use tamarack_codec::decode;
use tamarack_engine::{Command, OperatorCommand};
use tamarack_proto::v1;
use tamarack_scenario::{Exchange, LocalExchange, Progress, Scenario, run};

use crate::Flow;

/// Runs a scenario, and keeps the commands that reach the engine.
struct Recorder {
    exchange: LocalExchange,
    flow: Flow,
}

impl Exchange for Recorder {
    type Error = <LocalExchange as Exchange>::Error;

    fn send(&mut self, command: v1::Command) -> Result<(), Self::Error> {
        match decode::command(&command) {
            Ok(Some(Command::Operator(OperatorCommand::List(listings)))) => {
                self.flow.listings.extend(listings);
            }
            Ok(command) => self.flow.commands.extend(command),
            Err(_) => {}
        }
        self.exchange.send(command)
    }

    fn poll(&mut self) -> Result<Progress, Self::Error> {
        self.exchange.poll()
    }

    fn drain(&mut self) -> Result<Progress, Self::Error> {
        self.exchange.drain()
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<v1::InspectResponse, Self::Error> {
        self.exchange.inspect(symbol, orders)
    }
}

impl Flow {
    /// A scenario's symbols and commands, without its rules and its moves of the clock.
    pub fn of_scenario(text: &[u8]) -> anyhow::Result<Self> {
        let flow = Self { listings: Vec::new(), commands: Vec::new() };
        let mut recorder = Recorder { exchange: LocalExchange::new(), flow };
        run(&Scenario::parse(text)?, &mut recorder, &mut io::sink())?;
        Ok(recorder.flow)
    }
}
