//! A symbol's book at any event. The engine can be looked at only between steps, and one step may
//! hold a cascade of takers, so the step's own events carry the book on from there.

use tamarack_proto::v1::Event;
use tamarack_store::journal::checkpoints;

use super::scene::Scene;
use crate::error::Result;
use crate::journal::Journal;
use crate::parallel::Workers;
use crate::replay::Replay;
use crate::{book, events};

/// One symbol's part of a step.
#[derive(Clone, Copy)]
pub(super) struct Staged<'a> {
    before: &'a Scene,
    pub events: &'a [Event],
    /// The position of the event that was asked about.
    pub at: usize,
}

impl Staged<'_> {
    /// The book just before the event at `position`.
    pub fn before(&self, position: usize) -> Scene {
        let mut scene = self.before.clone();
        self.events[..position].iter().for_each(|event| _ = scene.follow(event));
        scene
    }
}

impl Journal {
    /// What `look` makes of the step around each of one symbol's events, which come in order with
    /// their entries. It is nothing if the symbol was not listed before that step.
    pub(super) fn stage<T: Send>(
        &self,
        wanted: &[&(u64, Event)],
        look: impl Fn(Staged) -> Option<T> + Sync,
    ) -> Result<Vec<Option<T>>> {
        // Events that follow the same checkpoint share a replay.
        let kept = checkpoints::list(&self.folder)?;
        let stretch_of = |entry: u64| kept.partition_point(|&after| after < entry);
        let groups: Vec<_> = wanted.chunk_by(|a, b| stretch_of(a.0) == stretch_of(b.0)).collect();
        let work = |group: &&[&(u64, Event)]| self.stage_in_one_replay(group, &look);
        let seen = Workers::REPLAYING.map(&groups, work, Result::is_err);
        Ok(seen.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn stage_in_one_replay<T>(
        &self,
        wanted: &[&(u64, Event)],
        look: impl Fn(Staged) -> Option<T>,
    ) -> Result<Vec<Option<T>>> {
        let mut replay = Replay::after(self, wanted[0].0 - 1)?;
        let (mut before, mut events, mut seen) = (None, Vec::new(), Vec::new());
        for (entry, event) in wanted {
            let position =
                |events: &[Event]| events.iter().position(|it| it.sequence == event.sequence);
            if position(&events).is_none() {
                (before, events) = step_around(&mut replay, *entry, event)?;
            }
            let place = before.as_ref().zip(position(&events));
            seen.push(place.and_then(|(before, at)| look(Staged { before, events: &events, at })));
        }
        Ok(seen)
    }
}

/// The book of an event's symbol before its step, and the symbol's events in that step.
fn step_around(
    replay: &mut Replay,
    entry: u64,
    event: &Event,
) -> Result<(Option<Scene>, Vec<Event>)> {
    let name = events::symbol_of(event);
    let symbol = book::symbol(name.unwrap_or_default())?;
    let (mut before, mut step) =
        replay.seek(entry, event.sequence, |engine| Scene::of(engine, symbol))?;
    step.events.retain(|event| events::symbol_of(event) == name);
    // A new away quote makes no event, and comes before all that it sets off.
    if let Some((before, after)) = before.as_mut().zip(replay.engine()?.symbol_state(symbol)) {
        before.status.away = after.away;
    }
    Ok((before, step.events))
}
