//! Plays a scenario on an exchange.
//!
//! Commands are pipelined, and the output must not depend on when answers arrive. So lines come
//! either from the events, in their order, or from the runner itself at a point where it has
//! drained the pipeline; and whether it drains never depends on what has arrived.

use std::collections::VecDeque;
use std::io::{self, Write};

use tamarack_calendar::scenario_start;
use tamarack_engine::{RejectReason, Timestamp};
use tamarack_machine::CLOCK_STEP_MAX;
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, Event, InspectResponse, Outcome, OutcomeStatus, command,
    operator_command,
};

use crate::owners::Owners;
use crate::parse::{Action, HOUSE_BROKER, Origin, Scenario, Step};
use crate::print::{self, Printer};

const COMMANDS_BETWEEN_POLLS: usize = 256;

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
    fn drain(&mut self) -> Result<Progress, Self::Error>;

    /// A symbol's statistics and, if asked, its open orders. It always follows [`Self::drain`].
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

/// Why a scenario did not run to its end.
#[derive(Debug, thiserror::Error)]
pub enum RunError<E> {
    /// The exchange failed.
    #[error(transparent)]
    Exchange(E),
    /// The exchange would not start a scenario or move its clock, and gave this advice.
    #[error("the exchange cannot run the scenario. {0}")]
    Refused(String),
    /// The output failed.
    #[error("the output cannot be written: {0}")]
    Output(#[from] io::Error),
}

type Ran<X> = Result<(), RunError<<X as Exchange>::Error>>;

/// Runs `scenario` on a fresh `exchange`, and writes its lines as they happen. It flushes `output`
/// often enough for that to be buffered.
pub fn run<X: Exchange>(scenario: &Scenario, exchange: &mut X, output: &mut impl Write) -> Ran<X> {
    run_watched(scenario, exchange, output, &mut |_| {})
}

/// The same, showing each of the scenario's commands to `watch` as it is sent.
pub fn run_watched<X: Exchange>(
    scenario: &Scenario,
    exchange: &mut X,
    output: &mut impl Write,
    watch: &mut dyn FnMut(&Command),
) -> Ran<X> {
    // The second is only sent once the first shows the exchange to be fresh. It begins the first
    // day, which a cluster may or may not have done by itself, so no event is printed yet.
    let start = operator_command::Kind::StartScenario(scenario.start.clone());
    for command in [start.into(), clock_move(scenario_start())] {
        exchange.send(command).map_err(RunError::Exchange)?;
        exchange.drain().map_err(RunError::Exchange)?.outcomes.iter().try_for_each(required)?;
    }
    let mut runner = Runner {
        exchange,
        watch,
        printer: Printer { output, stamp: None },
        owners: Owners::default(),
        unanswered: VecDeque::new(),
        refusals: Vec::new(),
        unpolled: 0,
        clock: scenario_start(),
        drained_at: scenario_start(),
    };
    scenario.steps().try_for_each(|step| runner.take(step))?;
    runner.drain()
}

struct Runner<'a, X, W> {
    exchange: &'a mut X,
    watch: &'a mut dyn FnMut(&Command),
    printer: Printer<&'a mut W>,
    owners: Owners,
    unanswered: VecDeque<(Origin, OnRefusal)>,
    /// Refusals that made no event, to print once the pipeline is drained.
    refusals: Vec<(Origin, i32)>,
    unpolled: usize,
    clock: Timestamp,
    drained_at: Timestamp,
}

/// What follows if a command is refused.
#[derive(Clone, Copy)]
enum OnRefusal {
    MakesEvent,
    NeedsLine,
    EndsRun,
}

impl<X: Exchange, W: Write> Runner<'_, X, W> {
    fn take(&mut self, Step { origin, action }: Step) -> Ran<X> {
        match action {
            Action::MoveClock(to) => self.move_clock(origin, to),
            Action::Send(command) => self.submit(origin, *command),
            Action::Reject { id, reason } => {
                // The runner's own lines must come after the events of every earlier command.
                self.drain()?;
                Ok(self.printer.line(self.clock, print::rejected(&id, reason as i32))?)
            }
            Action::Show { symbol, book } => {
                self.drain()?;
                let state = self.exchange.inspect(&symbol, book).map_err(RunError::Exchange)?;
                let heading = match &state.statistics {
                    None => print::refused(origin, RejectReason::UnknownSymbol as i32),
                    Some(_) if book => format!("book {symbol}"),
                    Some(statistics) => print::stats(&symbol, statistics),
                };
                let orders = state.orders.iter().filter(|_| book).map(print::open_order);
                for line in [heading].into_iter().chain(orders) {
                    self.printer.line(self.clock, line)?;
                }
                Ok(self.printer.output.flush()?)
            }
        }
    }

    fn move_clock(&mut self, origin: Origin, to: Timestamp) -> Ran<X> {
        while self.clock < to {
            let next = to.min(self.clock + CLOCK_STEP_MAX);
            // One log entry holds only so many days, however many moves are batched into it.
            if next > self.drained_at + CLOCK_STEP_MAX {
                self.drain()?;
            }
            self.clock = next;
            self.send(origin, clock_move(next), OnRefusal::EndsRun)?;
        }
        Ok(())
    }

    fn submit(&mut self, origin: Origin, mut command: Command) -> Ran<X> {
        use command::Kind;
        match &mut command.kind {
            Some(Kind::NewOrder(order)) => self.owners.sent(&order.client_order_id, &order.broker),
            Some(
                Kind::Cancel(CancelOrder { broker, client_order_id })
                | Kind::Amend(AmendOrder { broker, client_order_id, .. }),
            ) => {
                // The line named no broker, so it means whoever has the newest live order.
                if broker == HOUSE_BROKER {
                    if self.owners.is_shared(client_order_id) {
                        self.drain()?;
                    }
                    self.owners.broker_of(client_order_id).clone_into(broker);
                }
            }
            Some(Kind::Cross(_)) => {}
            // Quotes can be most of a file, so their refusals wait until something else drains.
            Some(Kind::AwayQuote(_) | Kind::WithdrawAwayQuotes(_)) => {
                return self.send(origin, command, OnRefusal::NeedsLine);
            }
            // The rest are rare, so each waits to have its refusal printed in its place.
            _ => {
                self.send(origin, command, OnRefusal::NeedsLine)?;
                return self.drain();
            }
        }
        self.send(origin, command, OnRefusal::MakesEvent)
    }

    fn send(&mut self, origin: Origin, command: Command, refusal: OnRefusal) -> Ran<X> {
        (self.watch)(&command);
        self.exchange.send(command).map_err(RunError::Exchange)?;
        self.unanswered.push_back((origin, refusal));
        self.unpolled += 1;
        // A move of the clock can fire any number of timers, whose events should not pile up.
        if self.unpolled >= COMMANDS_BETWEEN_POLLS || matches!(refusal, OnRefusal::EndsRun) {
            let progress = self.exchange.poll().map_err(RunError::Exchange)?;
            self.absorb(progress)?;
        }
        Ok(())
    }

    fn drain(&mut self) -> Ran<X> {
        let progress = self.exchange.drain().map_err(RunError::Exchange)?;
        self.absorb(progress)?;
        self.drained_at = self.clock;
        for (origin, reason) in self.refusals.drain(..) {
            self.printer.line(self.clock, print::refused(origin, reason))?;
        }
        Ok(self.printer.output.flush()?)
    }

    fn absorb(&mut self, progress: Progress) -> Ran<X> {
        self.unpolled = 0;
        progress.events.iter().for_each(|event| self.owners.saw(event));
        self.printer.events(&progress.events)?;
        self.printer.output.flush()?;
        for outcome in &progress.outcomes {
            let Some((origin, refusal)) = self.unanswered.pop_front() else { break };
            let is_silent = match refusal {
                OnRefusal::EndsRun => required(outcome).map(|()| false)?,
                OnRefusal::NeedsLine => outcome.status() == OutcomeStatus::Rejected,
                // A broker that the exchange cannot serve can have no report.
                OnRefusal::MakesEvent => outcome.reason == RejectReason::TooManyBrokers as i32,
            };
            if is_silent {
                self.refusals.push((origin, outcome.reason));
            }
        }
        Ok(())
    }
}

fn clock_move(to: Timestamp) -> Command {
    operator_command::Kind::AdvanceClockToNs(to.0).into()
}

fn required<E>(outcome: &Outcome) -> Result<(), RunError<E>> {
    match outcome.status() {
        OutcomeStatus::Rejected => {
            let advice = RejectReason::from_number(outcome.reason).map(RejectReason::advice);
            Err(RunError::Refused(advice.unwrap_or(&outcome.advice).into()))
        }
        _ => Ok(()),
    }
}
