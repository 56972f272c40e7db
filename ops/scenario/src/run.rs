//! Plays a scenario on an exchange.
//!
//! Commands are pipelined, and the output must not depend on when answers arrive. So lines come
//! either from the events, in their order, or from the runner itself at a point where it has
//! settled; and whether it settles never depends on what has arrived.

use std::collections::VecDeque;
use std::io::{self, Write};

use tamarack_calendar::scenario_start;
use tamarack_engine::{RejectReason, Timestamp};
use tamarack_machine::CLOCK_STEP_MAX;
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, Outcome, OutcomeStatus, command, operator_command,
};

use crate::owners::Owners;
use crate::parse::{Action, Origin, Step};
use crate::print::Printer;
use crate::{Exchange, HOUSE_BROKER, Progress, Scenario};

const COMMANDS_BETWEEN_POLLS: usize = 256;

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

/// Runs `scenario` on a fresh `exchange`, and writes its lines as they happen. It flushes `output`
/// often enough for that to be buffered.
pub fn run<X: Exchange>(
    scenario: &Scenario,
    exchange: &mut X,
    output: &mut impl Write,
) -> Result<(), RunError<X::Error>> {
    // The second is only sent once the first shows the exchange to be fresh. It begins the first
    // day, which a cluster may or may not have done by itself, so no event is printed yet.
    let start = operator_command::Kind::StartScenario(scenario.start().clone());
    for command in [start.into(), clock_move(scenario_start())] {
        exchange.send(command).map_err(RunError::Exchange)?;
        exchange.settle().map_err(RunError::Exchange)?.outcomes.iter().try_for_each(required)?;
    }
    let mut runner = Runner {
        exchange,
        printer: Printer::new(output),
        owners: Owners::default(),
        unanswered: VecDeque::new(),
        refusals: Vec::new(),
        unpolled: 0,
        clock: scenario_start(),
        settled_at: scenario_start(),
    };
    scenario.steps().try_for_each(|step| runner.take(step))?;
    runner.settle()
}

struct Runner<'a, X, W> {
    exchange: &'a mut X,
    printer: Printer<&'a mut W>,
    owners: Owners,
    unanswered: VecDeque<(Origin, Refusal)>,
    /// Refusals that made no event, to print on settling.
    refusals: Vec<(Origin, i32)>,
    unpolled: usize,
    clock: Timestamp,
    settled_at: Timestamp,
}

/// What follows if a command is refused.
#[derive(Clone, Copy)]
enum Refusal {
    MakesEvent,
    NeedsLine,
    EndsRun,
}

impl<X: Exchange, W: Write> Runner<'_, X, W> {
    fn take(&mut self, Step { origin, action }: Step) -> Result<(), RunError<X::Error>> {
        match action {
            Action::MoveClock(to) => self.move_clock(origin, to),
            Action::Send(command) => self.submit(origin, *command),
            Action::Reject { id, reason } => {
                self.settle()?;
                Ok(self.printer.rejected(self.clock, &id, reason as i32)?)
            }
            Action::Show { symbol, book } => {
                self.settle()?;
                let state = self.exchange.inspect(&symbol, book).map_err(RunError::Exchange)?;
                let unlisted = RejectReason::UnknownSymbol as i32;
                match &state.statistics {
                    None => self.printer.refused(self.clock, origin, unlisted),
                    Some(_) if book => self.printer.book(self.clock, &symbol, &state.orders),
                    Some(statistics) => self.printer.stats(self.clock, &symbol, statistics),
                }?;
                Ok(self.printer.flush()?)
            }
        }
    }

    fn move_clock(&mut self, origin: Origin, to: Timestamp) -> Result<(), RunError<X::Error>> {
        while self.clock < to {
            let next = to.min(self.clock + CLOCK_STEP_MAX);
            // One log entry holds only so many days, however many moves are batched into it.
            if next > self.settled_at + CLOCK_STEP_MAX {
                self.settle()?;
            }
            self.clock = next;
            self.send(origin, clock_move(next), Refusal::EndsRun)?;
        }
        Ok(())
    }

    fn submit(&mut self, origin: Origin, mut command: Command) -> Result<(), RunError<X::Error>> {
        use command::Kind;
        match &mut command.kind {
            Some(Kind::NewOrder(order)) => self.owners.sent(&order.client_order_id, &order.broker),
            Some(
                Kind::Cancel(CancelOrder { broker, client_order_id })
                | Kind::Amend(AmendOrder { broker, client_order_id, .. }),
            ) => {
                if broker == HOUSE_BROKER {
                    if self.owners.is_shared(client_order_id) {
                        self.settle()?;
                    }
                    self.owners.broker_of(client_order_id).clone_into(broker);
                }
            }
            Some(Kind::Cross(_)) => {}
            // Quotes can be most of a file, so their refusals wait until something else settles.
            Some(Kind::AwayQuote(_) | Kind::WithdrawAwayQuotes(_)) => {
                return self.send(origin, command, Refusal::NeedsLine);
            }
            _ => {
                self.send(origin, command, Refusal::NeedsLine)?;
                return self.settle();
            }
        }
        self.send(origin, command, Refusal::MakesEvent)
    }

    fn send(
        &mut self,
        origin: Origin,
        command: Command,
        refusal: Refusal,
    ) -> Result<(), RunError<X::Error>> {
        self.exchange.send(command).map_err(RunError::Exchange)?;
        self.unanswered.push_back((origin, refusal));
        self.unpolled += 1;
        // A move of the clock can fire any number of timers, whose events should not pile up.
        if self.unpolled >= COMMANDS_BETWEEN_POLLS || matches!(refusal, Refusal::EndsRun) {
            let progress = self.exchange.poll().map_err(RunError::Exchange)?;
            self.absorb(progress)?;
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<(), RunError<X::Error>> {
        let progress = self.exchange.settle().map_err(RunError::Exchange)?;
        self.absorb(progress)?;
        self.settled_at = self.clock;
        for (origin, reason) in self.refusals.drain(..) {
            self.printer.refused(self.clock, origin, reason)?;
        }
        Ok(self.printer.flush()?)
    }

    fn absorb(&mut self, progress: Progress) -> Result<(), RunError<X::Error>> {
        self.unpolled = 0;
        progress.events.iter().for_each(|event| self.owners.saw(event));
        self.printer.events(&progress.events)?;
        self.printer.flush()?;
        for outcome in &progress.outcomes {
            let Some((origin, refusal)) = self.unanswered.pop_front() else { break };
            let is_silent = match refusal {
                Refusal::EndsRun => required(outcome).map(|()| false)?,
                Refusal::NeedsLine => outcome.status() == OutcomeStatus::Rejected,
                // A broker that the exchange cannot serve can have no report.
                Refusal::MakesEvent => outcome.reason == RejectReason::TooManyBrokers as i32,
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
