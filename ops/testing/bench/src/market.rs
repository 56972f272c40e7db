//! An engine in continuous trading, driven as a replica drives it.

use std::hint::black_box;

use tamarack_calendar::{Calendar, scenario_start};
use tamarack_engine::*;
use tamarack_workload::name;

use crate::Laps;

/// Commands between two moves of the clock, as in one log entry.
pub const BATCH_LENGTH: usize = 64;
const BATCH_TIME: Nanos = Nanos::millis(3);

/// Commands, and the symbols that they need.
pub struct Flow {
    /// What is listed first.
    pub listings: Vec<Listing>,
    /// What follows the open.
    pub commands: Vec<Command>,
}

/// An engine and its events.
pub struct Market {
    /// The engine.
    pub engine: Engine,
    /// Its only day.
    pub day: TradingDay,
    events: Vec<Event>,
}

impl Market {
    /// These symbols, just opened.
    pub fn open(listings: &[Listing]) -> Self {
        let day = Calendar::default().first_day(scenario_start()).expect("a Monday");
        let mut engine = Engine::new(Rules::default()).expect("the default rules are valid");
        engine.schedule(day);
        let mut market = Self { engine, day, events: Vec::new() };
        market.advance(day.open);
        market.require(&Command::Operator(OperatorCommand::List(listings.to_vec())));
        market
    }

    /// Carries out a command, and gives its events.
    #[inline]
    pub fn apply(&mut self, command: &Command) -> &[Event] {
        self.events.clear();
        black_box(self.engine.apply(command, &mut self.events));
        black_box(&self.events)
    }

    /// Carries out a command that a measure would be wrong without.
    pub fn require(&mut self, command: &Command) {
        self.events.clear();
        assert_eq!(self.engine.apply(command, &mut self.events), Outcome::Accepted, "{command:?}");
    }

    /// Moves the clock, and gives the timers' events.
    pub fn advance(&mut self, to: Timestamp) -> &[Event] {
        self.events.clear();
        self.engine.advance(to, &mut self.events);
        black_box(&self.events)
    }

    /// Moves the clock as far as it goes between two batches.
    pub fn tick(&mut self) {
        self.advance(self.engine.now() + BATCH_TIME);
    }

    /// Moves the clock, then carries out a batch. A profiler can count from here.
    #[inline(never)]
    pub fn play(&mut self, batch: &[Command]) {
        self.tick();
        for command in batch {
            self.apply(command);
        }
    }

    /// Plays `commands` on the clock. Each batch is first copied, off it, because a replica applies
    /// commands that it has just decoded.
    pub fn time(&mut self, commands: &[Command], laps: &mut Laps) {
        let mut fresh = Vec::new();
        for batch in commands.chunks(BATCH_LENGTH) {
            batch.clone_into(&mut fresh);
            laps.time(batch.len(), || self.play(&fresh));
        }
    }
}

/// The symbol with this number.
pub fn symbol(number: usize) -> Symbol {
    name("S", number)
}

/// The broker with this number.
pub fn broker(number: usize) -> Broker {
    name("B", number)
}

/// The client id with this number.
pub fn client_id(number: usize) -> ClientOrderId {
    name("o", number)
}

/// The order with this number: 100 shares of the first symbol, from the first broker.
pub fn order(number: usize, side: Side, cents: i64) -> NewOrder {
    let limit = Limit::At(Price::cents(cents));
    NewOrder::plain(broker(0), client_id(number), symbol(0), side, Quantity(100), limit)
}
