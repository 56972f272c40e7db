//! Holds what clients saw against what the replicas recorded.

use std::collections::HashMap;
use std::path::PathBuf;

use tamarack_client::Error;
use tamarack_codec::feeds;
use tamarack_machine::Hash;
use tamarack_store::StoreError;

use crate::history::{History, Read, Sent, WATCHED};
use crate::replay::{self, Effect, Replay};
use crate::violation::Violation;

/// How far from the true time a stamp may be: the default skew that a leader is allowed, and a
/// little for the simulation's ticks.
const STAMP_ERROR_NS_MAX: i64 = 112_000_000;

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
    let History { commands, reads, .. } = history;
    let replay = Replay::of(longest, &reads.iter().map(|read| read.event_sequence).collect())?;
    let effects = commands.iter().map(|sent| exactly_once(sent, &replay));
    real_time_order(history, &effects.collect::<Result<Vec<_>, _>>()?)?;
    let is_wrong = |it: &&Read| replay.books.get(&it.event_sequence) != Some(&it.open_orders);
    reads
        .iter()
        .find(is_wrong)
        .map_or(Ok(()), |it| Err(Violation::WrongRead(it.event_sequence)))?;

    let reports =
        replay.events.iter().flat_map(feeds::reports).filter(|(broker, _)| *broker == WATCHED);
    same_start("reports", &history.reports, reports.map(|(_, report)| report))?;
    same_start("public", &history.updates, replay.events.iter().filter_map(feeds::market_update))?;
    same_start("regulator's", &history.events, replay.events.iter().cloned())?;
    if !history.served_again {
        return Err(Violation::Stuck);
    }
    let feed_items = history.reports.len() + history.updates.len() + history.events.len();
    Ok(Summary { acknowledged: history.acknowledged(), reads: reads.len(), feed_items, chain_head })
}

/// Every journal must be the start of the longest.
fn agreement(replicas: &[PathBuf]) -> Result<(&PathBuf, Hash), Violation> {
    let heads = replicas.iter().map(|root| replay::heads(root));
    let journals = heads.collect::<Result<Vec<_>, StoreError>>()?;
    let longest = replicas.iter().zip(&journals).max_by_key(|(_, heads)| heads.len());
    let (root, longest) = longest.ok_or(Violation::Stuck)?;
    let differs = |heads: &Vec<Hash>| heads.iter().zip(longest).position(|(a, b)| a != b);
    match journals.iter().find_map(differs) {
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
        // A command that was left in doubt may have run or not, but any other failure says that it did not.
        (None | Some((_, Err(Error::OutcomeUnknown { .. }))), _) | (_, None) => Ok(effect),
        (Some((_, Err(_))), Some(_)) => Err(Violation::Phantom(name(sent))),
    }
}

/// Whatever began after something else had finished must come after it in the journal.
fn real_time_order(history: &History, effects: &[Option<Effect>]) -> Result<(), Violation> {
    let commands = history.commands.iter().zip(effects);
    let ran = commands.filter_map(|(sent, effect)| Some((sent, (*effect)?.event_sequence)));
    // The step at which each command or read finished, and the last event that it reflected.
    let mut finished: Vec<_> =
        history.reads.iter().map(|read| (read.ended.step, read.event_sequence)).collect();
    for (sent, sequence) in ran.clone() {
        if let Some((at, Ok(_))) = sent.answer {
            finished.push((at.step, sequence));
        }
    }
    finished.sort_unstable();
    // With a running maximum, one search finds the latest event that anybody had seen by a step.
    for position in 1..finished.len() {
        finished[position].1 = finished[position].1.max(finished[position - 1].1);
    }
    let before = |step| &finished[..finished.partition_point(|&(at, _)| at < step)];
    let seen_by = |step| before(step).last().map_or(0, |&(_, sequence)| sequence);

    let mut sessions_latest = HashMap::new();
    for (sent, sequence) in ran {
        let previous = sent.session.and_then(|session| sessions_latest.insert(session, sequence));
        if sequence <= seen_by(sent.at.step) || previous > Some(sequence) {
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
