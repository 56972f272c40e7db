//! What a journal says happened, found by executing it again.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use prost::Message;
use tamarack_machine::{Hash, Machine};
use tamarack_proto::stored::v1::Record;
use tamarack_proto::v1::event::Kind;
use tamarack_proto::v1::{CancelReason, Event, OrderRef, OutcomeStatus, RequestKind};
use tamarack_store::journal::{JournalReader, replay_record};
use tamarack_store::{StoreError, journal_folder};
use tamarack_workload::name;

use crate::history::{CommandId, SYMBOL};
use crate::violation::Violation;

/// One time that a command took effect.
#[derive(Clone, Copy)]
pub(crate) struct Effect {
    pub event_sequence: u64,
    pub time_ns: i64,
    pub status: OutcomeStatus,
}

#[derive(Default)]
pub(crate) struct Replay {
    pub events: Vec<Event>,
    pub effects: HashMap<CommandId, Vec<Effect>>,
    /// The open orders after each of the events that were asked about.
    pub books: HashMap<u64, Vec<(String, u64)>>,
    pub clock_shift_ns: i64,
    /// Requests that wait, whose end is a timer's doing and no new effect.
    held: HashSet<CommandId>,
}

/// The chain head after each entry.
pub(crate) fn heads(root: &Path) -> Result<Vec<Hash>, StoreError> {
    let (mut reader, mut heads) = (JournalReader::open(&journal_folder(root), 1)?, Vec::new());
    while let Some(sealed) = reader.read()? {
        heads.push(sealed.after.head);
    }
    Ok(heads)
}

impl Replay {
    pub fn of(root: &Path, books_wanted: &HashSet<u64>) -> Result<Self, Violation> {
        let (mut replay, mut machine) = (Self::default(), Machine::new());
        let mut reader = JournalReader::open(&journal_folder(root), 1)?;
        while let Some(stored) = reader.read()? {
            let wrong = || Violation::Replay { entry: stored.after.entries };
            let record = Record::decode(stored.record.clone()).map_err(|_| wrong())?;
            replay_record(&mut machine, &stored).map_err(|_| wrong())?;
            record.events.iter().for_each(|event| replay.note(event));
            replay.events.extend(record.events);
            let Some(market) = machine.market() else { continue };
            replay.clock_shift_ns = market.settings().clock_shift_ns;
            if books_wanted.contains(&market.event_sequence()) {
                let book = market.engine().book(name(SYMBOL, "")).unwrap_or_default();
                let open = book.iter().map(|open| (open.order.client_id.to_string(), open.open.0));
                replay.books.insert(market.event_sequence(), open.collect());
            }
        }
        Ok(replay)
    }

    fn note(&mut self, event: &Event) {
        use {OutcomeStatus::*, RequestKind::*};
        let id = |order: &Option<OrderRef>| Some(order.as_ref()?.client_order_id.clone());
        let (request, status, name) = match &event.kind {
            Some(Kind::Accepted(it)) => {
                (Order, Accepted, it.order.clone().map(|it| it.client_order_id))
            }
            Some(Kind::Rejected(it)) => (it.request(), Rejected, Some(it.client_order_id.clone())),
            Some(Kind::Held(it)) => (it.request(), Pending, id(&it.order)),
            Some(Kind::Amended(it)) => (Amend, Accepted, id(&it.order)),
            Some(Kind::Cancelled(it)) if it.reason() == CancelReason::Requested => {
                (Cancel, Accepted, id(&it.order))
            }
            _ => return,
        };
        let id = (request, name.unwrap_or_default());
        if status == Pending {
            self.held.insert(id.clone());
        } else if self.held.remove(&id) {
            return;
        }
        let effect = Effect { event_sequence: event.sequence, time_ns: event.time_ns, status };
        self.effects.entry(id).or_default().push(effect);
    }
}
