//! What a scenario needs of an exchange.

use tamarack_proto::v1::{Command, Event, InspectResponse, Outcome};

/// An exchange with a manual clock that carries out commands in the order sent.
pub trait Exchange {
    /// Why it cannot go on.
    type Error: std::error::Error + 'static;

    /// Queues a command without waiting for its outcome. It waits only while too many are
    /// unanswered, which keeps the output in step with the work.
    fn send(&mut self, command: Command) -> Result<(), Self::Error>;

    /// Takes what has arrived so far, without waiting.
    fn poll(&mut self) -> Result<Progress, Self::Error>;

    /// Takes the rest, once every command is answered and all of their events have arrived.
    fn settle(&mut self) -> Result<Progress, Self::Error>;

    /// A symbol's statistics and, if asked, its open orders. It always follows [`Self::settle`].
    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<InspectResponse, Self::Error>;
}

/// What has arrived since it was last taken. Either list may be ahead of the other.
#[derive(Debug, Default)]
pub struct Progress {
    /// One for each command, in the order sent.
    pub outcomes: Vec<Outcome>,
    /// All events in order, and never part of a step.
    pub events: Vec<Event>,
}
