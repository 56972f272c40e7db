//! Decides which of a caller's commands may go to the log, and makes them its own.

use std::borrow::Cow;

use prost::Message;
use tamarack_codec::entry::{self, Batch};
use tamarack_codec::{decode, requests};
use tamarack_engine::{Broker, Timestamp};
use tamarack_machine::{DISK_REPORTS_VERSION, broker_of, needs_room};
use tamarack_proto::limits::BATCH_COMMANDS_MAX;
use tamarack_proto::v1::{Command, OpenSession, command};
use tokio::time::Instant;

use super::OrderEntry;
use super::streams::Proposed;
use crate::leader::clock_move;
use crate::services::{Caller, Error, Result, roles};

/// A command that may go to the log.
struct Admitted<'a> {
    encoded: Cow<'a, [u8]>,
    broker: Option<Broker>,
    moves_clock_to: Option<Timestamp>,
}

impl OrderEntry {
    /// `request` is the encoded `TradeRequest` that held the batch.
    pub(super) fn propose_batch(
        &self,
        caller: &Caller,
        session: &OpenSession,
        batch: Batch,
        request: &[u8],
    ) -> Result<Proposed> {
        let first_sequence = batch.first_sequence;
        let number = |position: usize| first_sequence.saturating_add(position as u64);
        check_numbers(first_sequence, batch.commands.len())?;
        let (mut admitted, mut unchecked) =
            (Vec::with_capacity(batch.commands.len()), Some(request));
        for (position, &encoded) in batch.commands.iter().enumerate() {
            if let Some(command) = admit_own(caller, encoded) {
                admitted.push(command);
                continue;
            }
            // Decoding would silently drop an instruction that this build does not know.
            unchecked.take().map_or(Ok(()), requests::check_trade)?;
            let mut command =
                Command::decode(encoded).map_err(|it| Error::malformed("kind", it.to_string()))?;
            let broker =
                check_command(caller, &mut command, || format!("batch.commands[{position}]"))
                    .map_err(|error| error.at_command(number(position)))?;
            let (encoded, moves_clock_to) = (command.encode_to_vec().into(), clock_move(&command));
            admitted.push(Admitted { encoded, broker, moves_clock_to });
        }

        let commands = self.within_rate(admitted.iter().map(|it| it.broker));
        let over_rate = Error::RateLimited { sequence: Some(number(commands)) };
        if commands == 0 {
            return Err(over_rate);
        }
        // Those within the rate go through, or a batch larger than the rate never could.
        let then_end = (commands < admitted.len()).then_some(over_rate);
        admitted.truncate(commands);

        // The machine rejects all but the cancels of a batch that is marked as short of disk, and a
        // resend of what has already run still gets its outcome. Older behaviour knows no such mark,
        // so then those commands are emptied, and leave no report.
        let is_short = !self.health.has_disk_for_orders();
        let is_marked = is_short && self.replica.behaviour_version() >= DISK_REPORTS_VERSION;
        let is_emptied =
            |it| is_short && !is_marked && Command::decode(it).is_ok_and(|it| needs_room(&it));
        let logged =
            admitted.iter().map(|it| &*it.encoded).map(|it| if is_emptied(it) { &[] } else { it });

        let batch = Batch { commands: logged.collect(), ..batch };
        let entry = entry::entry_of_batch(caller.name(), session, batch, is_marked);
        let clock_moves = admitted.iter().filter_map(|it| it.moves_clock_to).collect();
        let reply =
            self.await_reply(self.proposals.submit_batch(caller.name(), entry, clock_moves))?;
        Ok(Proposed { reply, first_sequence, commands, then_end })
    }

    /// How many commands of these brokers, from the first, their rates allow now.
    pub(super) fn within_rate(
        &self,
        brokers: impl ExactSizeIterator<Item = Option<Broker>>,
    ) -> usize {
        self.throttle.admit(&self.replica.participants().borrow(), brokers, Instant::now())
    }
}

/// Admits a sound command about the caller's own orders where it lies. Any other command is for
/// [`check_command`], which also finds the words for a refusal.
fn admit_own<'a>(caller: &Caller, encoded: &'a [u8]) -> Option<Admitted<'a>> {
    let own = caller.acting_for("").ok().filter(|own| !own.is_empty());
    let filled_in = own.and_then(|own| entry::with_broker(encoded, own));
    let encoded = filled_in.map_or(Cow::Borrowed(encoded), Cow::Owned);
    let broker = broker_of(decode::encoded_command(&encoded).as_ref().ok()?.as_ref()?)?;
    let is_allowed = caller.may(roles::TRADE) && own.is_none_or(|own| own == broker.as_str());
    is_allowed.then_some(Admitted { encoded, broker: Some(broker), moves_clock_to: None })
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

/// Makes `command` the caller's own, and finds what is forbidden or malformed in it. It gives the
/// command's broker, if it has one.
pub(super) fn check_command(
    caller: &Caller,
    command: &mut Command,
    path: impl FnOnce() -> String,
) -> Result<Option<Broker>> {
    let has_kind = command.kind.is_some();
    match broker_field(command) {
        Some(broker) => {
            caller.require_to(roles::TRADE, "enter or change orders")?;
            *broker = caller.acting_for(broker)?.to_owned();
        }
        None if has_kind => caller.require_to(roles::OPERATE, "operate the market")?,
        // It is refused as malformed.
        None => {}
    }
    let decoded = decode::command(command).map_err(|error| error.within(&path()))?;
    Ok(decoded.as_ref().and_then(broker_of))
}

/// The broker of a command that is about orders.
fn broker_field(command: &mut Command) -> Option<&mut String> {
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
