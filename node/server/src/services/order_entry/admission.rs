//! Decides which of a caller's commands may go to the log, and makes them its own.

use tamarack_codec::{decode, direct};
use tamarack_engine::Broker;
use tamarack_machine::{DISK_REPORTS_VERSION, needs_room};
use tamarack_proto::limits::BATCH_COMMANDS_MAX;
use tamarack_proto::stored::v1::{SessionBatch, item};
use tamarack_proto::v1::{Batch, Command, OpenSession, command};
use tokio::time::Instant;

use super::OrderEntry;
use super::streams::Proposed;
use crate::services::{Caller, Error, Result, roles};

impl OrderEntry {
    /// Proposes a batch as it came, if [`Self::send_batch`] would find nothing in it to refuse,
    /// fill in or hold back.
    pub(super) fn pass_batch(
        &self,
        caller: &Caller,
        session: &OpenSession,
        request: &[u8],
    ) -> Option<Result<Proposed>> {
        use tamarack_engine::Command;
        let encoded = direct::requested_batch(request)?;
        let direct::Batch { first_sequence, commands, .. } = direct::Batch::read(encoded)?;
        check_numbers(first_sequence, commands.len()).ok()?;
        self.require_disk().ok()?;
        let mut checked = None;
        for command in &commands {
            let broker = match &direct::command(command) {
                Some(Command::Enter(order)) => order.broker,
                Some(Command::Cancel(cancel)) => cancel.broker,
                Some(Command::Amend(amend)) => amend.broker,
                _ => return None,
            };
            if checked.replace(broker) != Some(broker) && !self.trades_freely(caller, broker) {
                return None;
            }
        }
        let entry = direct::entry_of_batch(caller.name(), &session.name, session.instance, encoded);
        let reply = self.await_reply(self.proposals.submit_encoded(caller.name(), entry));
        Some(reply.map(|reply| Proposed {
            reply,
            first_sequence,
            commands: commands.len(),
            then_end: None,
        }))
    }

    /// Whether the caller may trade for `broker`, and at any rate.
    fn trades_freely(&self, caller: &Caller, broker: Broker) -> bool {
        caller.may(roles::TRADE)
            && caller.acting_for(broker.as_str()).is_ok()
            && !self.replica.participants().borrow().has_rate_limit(broker.as_str())
    }

    pub(super) fn send_batch(
        &self,
        caller: &Caller,
        session: &OpenSession,
        mut batch: Batch,
    ) -> Result<Proposed> {
        let first_sequence = batch.first_sequence;
        let number = |position: usize| first_sequence.saturating_add(position as u64);
        check_numbers(first_sequence, batch.commands.len())?;
        for (position, command) in batch.commands.iter_mut().enumerate() {
            check_command(caller, command, || format!("batch.commands[{position}]"))
                .map_err(|error| error.at_command(number(position)))?;
        }
        let commands = self.within_rate(&mut batch.commands);
        let over_rate = Error::RateLimited { sequence: Some(number(commands)) };
        if commands == 0 {
            return Err(over_rate);
        }
        // Those within the rate go through, or a batch larger than the rate never could.
        let then_end = (commands < batch.commands.len()).then_some(over_rate);
        batch.commands.truncate(commands);
        let short_of_disk = self.mark_short_of_disk(&mut batch.commands);
        let (session, instance) = (session.name.clone(), session.instance);
        let sent = SessionBatch { session, instance, batch: Some(batch), short_of_disk };
        Ok(Proposed {
            reply: self.propose(caller, item::Kind::Batch(sent))?,
            first_sequence,
            commands,
            then_end,
        })
    }

    /// How many of `commands`, from the first, their brokers' rates allow now.
    pub(super) fn within_rate(&self, commands: &mut [Command]) -> usize {
        self.throttle.admit(&self.replica.participants().borrow(), commands, Instant::now())
    }

    /// Says whether a session's batch is to be marked as short of disk, so that the machine rejects
    /// all but its cancels. A resend of what has already run still gets its outcome.
    fn mark_short_of_disk(&self, commands: &mut [Command]) -> bool {
        if self.health.has_disk_for_orders() {
            return false;
        }
        // Older behaviour knows no such mark, so then the commands are emptied, and leave no report.
        let can_mark = self.replica.behaviour_version() >= DISK_REPORTS_VERSION;
        for command in commands.iter_mut().filter(|command| !can_mark && needs_room(command)) {
            command.kind = None;
        }
        can_mark
    }
}

fn check_numbers(first_sequence: u64, commands: usize) -> Result<()> {
    if !(1..=BATCH_COMMANDS_MAX).contains(&commands) {
        let problem = format!("a batch must have from 1 to {BATCH_COMMANDS_MAX} commands");
        return Err(Error::malformed("batch.commands", problem));
    }
    if first_sequence == 0 {
        return Err(Error::malformed("batch.first_sequence", "commands are numbered from 1"));
    }
    Ok(())
}

/// Makes `command` the caller's own, and finds what is forbidden or malformed in it.
pub(super) fn check_command(
    caller: &Caller,
    command: &mut Command,
    path: impl FnOnce() -> String,
) -> Result<()> {
    let has_kind = command.kind.is_some();
    match broker_of(command) {
        Some(broker) => {
            caller.require_to(roles::TRADE, "enter or change orders")?;
            *broker = caller.acting_for(broker)?.to_owned();
        }
        None if has_kind => caller.require_to(roles::OPERATE, "operate the market")?,
        // It is refused as malformed.
        None => {}
    }
    Ok(decode::command(command).map(drop).map_err(|error| error.within(&path()))?)
}

/// The broker of a command that is about orders.
pub(super) fn broker_of(command: &mut Command) -> Option<&mut String> {
    match command.kind.as_mut()? {
        command::Kind::NewOrder(order) => Some(&mut order.broker),
        command::Kind::Cancel(cancel) => Some(&mut cancel.broker),
        command::Kind::Amend(amend) => Some(&mut amend.broker),
        command::Kind::Cross(cross) => Some(&mut cross.broker),
        command::Kind::MassCancel(cancel) => Some(&mut cancel.broker),
        command::Kind::AwayQuote(_)
        | command::Kind::WithdrawAwayQuotes(_)
        | command::Kind::Operator(_) => None,
    }
}
