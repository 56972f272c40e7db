//! Holds what clients saw against what the replicas recorded.

use std::collections::HashMap;
use std::path::PathBuf;

use tamarack_client::Error;
use tamarack_codec::feeds;
use tamarack_machine::Hash;
use tamarack_store::StoreError;

use crate::History;
use crate::history::Sent;
use crate::replay::{self, Effect, Replay};
use crate::workload::WATCHED;

/// How far from the true time a stamp may be: the default skew that a leader is allowed, and a
/// little for the simulation's ticks.
const STAMP_ERROR_NS_MAX: i64 = 112_000_000;

/// A broken promise.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Violation {
    #[error("a journal cannot be read: {0}")]
    Unreadable(#[from] StoreError),
    #[error("the replicas' journals differ at entry {entry}")]
    Disagreement { entry: usize },
    #[error("journal entry {entry} is not what replaying gives")]
    Replay { entry: u64 },
    #[error("{0} was acknowledged, and is not in the journal")]
    Lost(String),
    #[error("{0} took effect more than once")]
    Repeated(String),
    #[error("{0} took effect, though its client was told that it had not")]
    Phantom(String),
    #[error("{0} was answered with another outcome than the journal's")]
    WrongOutcome(String),
    #[error(
        "{0} took effect before something that had finished, or been sent in its session, earlier"
    )]
    OutOfOrder(String),
    #[error("{0} was stamped with a time too far from the true one")]
    WrongTime(String),
    #[error("a read that reflected event {0} missed something that had finished before it began")]
    StaleRead(u64),
    #[error("a read that reflected event {0} showed another book than replaying gives")]
    WrongRead(u64),
    #[error("item {position} of the {feed} feed is not the journal's")]
    Feed { feed: &'static str, position: usize },
    #[error("the cluster did not serve again after the faults had ended")]
    Stuck,
}

/// What a run that kept every promise did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    /// Commands that were acknowledged.
    pub acknowledged: usize,
    /// Linearizable reads that were answered.
    pub reads: usize,
    /// Items that came on feeds.
    pub feed_items: usize,
    /// The longest journal's chain head.
    pub chain_head: Hash,
}

/// Checks `history` against the journals in the data folders `replicas`.
pub fn check(history: &History, replicas: &[PathBuf]) -> Result<Summary, Violation> {
    let (longest, chain_head) = agreement(replicas)?;
    let replay =
        Replay::of(longest, &history.reads.iter().map(|read| read.event_sequence).collect())?;
    let effects = history
        .commands
        .iter()
        .map(|sent| exactly_once(sent, &replay))
        .collect::<Result<Vec<_>, _>>()?;
    real_time_order(history, &effects)?;
    if let Some(read) = history
        .reads
        .iter()
        .find(|read| replay.books.get(&read.event_sequence) != Some(&read.open_orders))
    {
        return Err(Violation::WrongRead(read.event_sequence));
    }

    let reports =
        replay.events.iter().flat_map(feeds::reports).filter(|(broker, _)| *broker == WATCHED);
    same_start("reports", &history.reports, reports.map(|(_, report)| report))?;
    same_start("public", &history.updates, replay.events.iter().filter_map(feeds::market_update))?;
    same_start("regulator's", &history.events, replay.events.iter().cloned())?;
    if !history.served_again {
        return Err(Violation::Stuck);
    }
    let feed_items = history.reports.len() + history.updates.len() + history.events.len();
    Ok(Summary {
        acknowledged: history.acknowledged(),
        reads: history.reads.len(),
        feed_items,
        chain_head,
    })
}

/// Every journal must be the start of the longest.
fn agreement(replicas: &[PathBuf]) -> Result<(&PathBuf, Hash), Violation> {
    let journals = replicas
        .iter()
        .map(|root| Ok((root, replay::heads(root)?)))
        .collect::<Result<Vec<_>, StoreError>>()?;
    let (root, longest) =
        journals.iter().max_by_key(|(_, heads)| heads.len()).ok_or(Violation::Stuck)?;
    match journals
        .iter()
        .find_map(|(_, heads)| heads.iter().zip(longest).position(|(ours, theirs)| ours != theirs))
    {
        Some(position) => Err(Violation::Disagreement { entry: position + 1 }),
        None => Ok((root, longest.last().copied().unwrap_or_default())),
    }
}

fn name(sent: &Sent) -> String {
    format!("{:?} {}", sent.id.0, sent.id.1)
}

fn exactly_once(sent: &Sent, replay: &Replay) -> Result<Option<Effect>, Violation> {
    let effect = match replay.effects.get(&sent.id).map_or(&[][..], Vec::as_slice) {
        [] => None,
        [effect] => Some(*effect),
        _ => return Err(Violation::Repeated(name(sent))),
    };
    match (&sent.answer, effect) {
        (Some((_, Ok(_))), None) => Err(Violation::Lost(name(sent))),
        (Some((_, Ok(outcome))), Some(effect)) if outcome.status() != effect.status => {
            Err(Violation::WrongOutcome(name(sent)))
        }
        (Some((answered, Ok(_))), Some(effect)) => {
            let true_times =
                sent.at.time_ns - STAMP_ERROR_NS_MAX..=answered.time_ns + STAMP_ERROR_NS_MAX;
            let on_time = true_times.contains(&(effect.time_ns - replay.clock_shift_ns));
            if on_time { Ok(Some(effect)) } else { Err(Violation::WrongTime(name(sent))) }
        }
        (None | Some((_, Err(Error::OutcomeUnknown { .. }))), _) | (_, None) => Ok(effect),
        (Some((_, Err(_))), Some(_)) => Err(Violation::Phantom(name(sent))),
    }
}

/// Whatever began after something else had finished must come after it in the journal.
fn real_time_order(history: &History, effects: &[Option<Effect>]) -> Result<(), Violation> {
    let placed = || {
        history
            .commands
            .iter()
            .zip(effects)
            .filter_map(|(sent, effect)| Some((sent, (*effect)?.event_sequence)))
    };
    let acknowledged = placed().filter_map(|(sent, place)| match sent.answer {
        Some((at, Ok(_))) => Some((at.step, place)),
        _ => None,
    });
    let mut finished: Vec<_> = acknowledged
        .chain(history.reads.iter().map(|read| (read.ended.step, read.event_sequence)))
        .collect();
    finished.sort_unstable();
    for position in 1..finished.len() {
        finished[position].1 = finished[position].1.max(finished[position - 1].1);
    }
    let seen_by = |step| {
        finished[..finished.partition_point(|&(at, _)| at < step)]
            .last()
            .map_or(0, |&(_, place)| place)
    };

    let mut session_places = HashMap::new();
    for (sent, place) in placed() {
        let previous = sent.session.and_then(|session| session_places.insert(session, place));
        if place <= seen_by(sent.at.step) || previous > Some(place) {
            return Err(Violation::OutOfOrder(name(sent)));
        }
    }
    let stale = history.reads.iter().find(|read| read.event_sequence < seen_by(read.began.step));
    stale.map_or(Ok(()), |read| Err(Violation::StaleRead(read.event_sequence)))
}

fn same_start<T: PartialEq>(
    feed: &'static str,
    seen: &[T],
    mut recorded: impl Iterator<Item = T>,
) -> Result<(), Violation> {
    let differs = seen.iter().position(|item| recorded.next().as_ref() != Some(item));
    differs.map_or(Ok(()), |position| Err(Violation::Feed { feed, position: position + 1 }))
}
