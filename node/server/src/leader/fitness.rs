//! Whether an elected leader should be taking commands, and who should if not.

use tamarack_engine::Timestamp;
use tamarack_proto::v1::ClockMode;

use crate::context::Context;
use crate::guards::Room;
use crate::host;

/// Why a leader takes no commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unfit {
    /// Raft lets it go on believing in itself, but its clients should look for the new one.
    CutOff,
    /// Its history is in dispute, as another leader's would be.
    Disputed,
    /// Its clock is not known to agree with a majority's.
    Clock,
    /// Its disk is exhausted, or is short while a majority's are not.
    Disk,
}

/// This node's clock, if it is fit to stamp an entry with.
pub(super) fn trusted_time(context: &Context) -> Option<Timestamp> {
    let time = host::wall_clock();
    in_step(context, time).contains(context.raft.node_id()).then_some(time)
}

pub(super) fn check(context: &Context) -> Result<(), Unfit> {
    if !context.is_in_touch() {
        return Err(Unfit::CutOff);
    }
    if context.is_disputed() {
        return Err(Unfit::Disputed);
    }
    trusted_time(context).ok_or(Unfit::Clock)?;
    match context.disk.room() {
        Room::Enough => Ok(()),
        Room::Short if !context.majority_has_room() || successors(context).is_empty() => Ok(()),
        Room::Short | Room::Exhausted => Err(Unfit::Disk),
    }
}

/// The other voters that would be fit to lead.
pub(crate) fn successors(context: &Context) -> Vec<u64> {
    let mut voters = in_step(context, host::wall_clock());
    voters.retain(|&id| context.survey.count(&[id], |said| !said.short_of_room) == 1);
    voters
}

/// Under a manual clock, that is every voter.
fn in_step(context: &Context, time: Timestamp) -> Vec<u64> {
    let founded = context.replica.schedule().borrow().as_ref().map(|now| now.settings.clock());
    let voters = context.voters();
    if founded.unwrap_or(context.config.market.clock) == ClockMode::Manual {
        return voters;
    }
    context.survey.in_step(&voters, *context.raft.node_id(), time, context.config.clock_skew_max)
}
