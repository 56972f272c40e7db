//! This node's copy of the market, and what it tells the rest of the node as entries are applied.

mod journal;
mod participants;
mod recent;
mod scrub;

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use bytes::Bytes;
use tamarack_engine::{Date, Timestamp};
use tamarack_machine::{FrozenMachine, Machine, Market, Reply, Sealed};
use tamarack_proto::stored::v1::MarketSettings;
use tokio::sync::watch;

pub(crate) use self::journal::Journal;
pub(crate) use self::participants::Participants;
pub(crate) use self::recent::Recent;
pub(crate) use self::scrub::scrub;
use crate::host;

pub(crate) struct Replica {
    machine: Mutex<Machine>,
    schedule: watch::Sender<Option<Schedule>>,
    participants: watch::Sender<Participants>,
    /// Readers queue here rather than at the machine's lock, so an entry waits for one at most.
    reading: Arc<tokio::sync::Mutex<()>>,
    journalled_bytes: AtomicU64,
    pub journal: Journal,
    pub recent: Recent,
}

/// What the leader needs in order to stamp entries, without waiting for the machine.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Schedule {
    pub settings: MarketSettings,
    pub scheduled_through: Option<Date>,
    pub next_timer: Option<Timestamp>,
    pub has_cancel_on_disconnect: bool,
}

impl Schedule {
    fn of(machine: &Machine) -> Option<Self> {
        let market = machine.market()?;
        Some(Self {
            settings: market.settings().clone(),
            scheduled_through: market.engine().scheduled_through(),
            next_timer: market.next_timer(),
            has_cancel_on_disconnect: machine.cancel_on_disconnect_sessions().next().is_some(),
        })
    }
}

impl Replica {
    pub fn new(machine: Machine, journal: Journal) -> Self {
        Self {
            schedule: watch::Sender::new(Schedule::of(&machine)),
            participants: watch::Sender::new(Participants::of(&machine)),
            reading: Default::default(),
            recent: Recent::new(machine.chain()),
            machine: Mutex::new(machine),
            journalled_bytes: AtomicU64::new(0),
            journal,
        }
    }

    /// The schedule, once the market is founded. It is up to date before an entry is answered.
    pub fn schedule(&self) -> watch::Receiver<Option<Schedule>> {
        self.schedule.subscribe()
    }

    pub fn participants(&self) -> watch::Receiver<Participants> {
        self.participants.subscribe()
    }

    /// One of the market's settings, once it is founded.
    pub fn setting<T>(&self, read: impl FnOnce(&MarketSettings) -> T) -> Option<T> {
        self.schedule.borrow().as_ref().map(|now| read(&now.settings))
    }

    /// Zero before the market is founded.
    pub fn behaviour_version(&self) -> u32 {
        self.setting(|settings| settings.behaviour_version).unwrap_or(0)
    }

    pub fn is_founded(&self) -> bool {
        self.schedule.borrow().is_some()
    }

    /// How many bytes of records it has made since the node started.
    pub fn journalled_bytes(&self) -> u64 {
        self.journalled_bytes.load(Ordering::Relaxed)
    }

    /// Applies a committed entry, answers it, and only then seals its record. It blocks.
    pub fn apply(
        &self,
        log_index: u64,
        encoded: Bytes,
        answer: impl FnOnce(Vec<Reply>),
    ) -> io::Result<Sealed> {
        let mut machine = self.lock()?;
        let changes = machine.market().map(Market::participant_changes);
        let answer = |machine: &Machine, replies| {
            // Before the reply, so that a caller's next request meets what this one changed.
            self.schedule.send_replace(Schedule::of(machine));
            if machine.market().map(Market::participant_changes) != changes {
                self.participants.send_replace(Participants::of(machine));
            }
            answer(replies);
        };
        let sealed = machine.commit(log_index, &encoded, answer).map_err(io::Error::other)?;
        self.journalled_bytes.fetch_add(sealed.record.len() as u64, Ordering::Relaxed);
        self.recent.push(&sealed);
        Ok(sealed)
    }

    /// Looks at the state between two entries. Matching waits meanwhile, so `look` must be quick.
    pub async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        look: impl FnOnce(&mut Machine) -> T + Send + 'static,
    ) -> io::Result<T> {
        let (this, turn) = (Arc::clone(self), Arc::clone(&self.reading).lock_owned().await);
        host::blocking(host::holding(turn, move || Ok(look(&mut *this.lock()?)))).await
    }

    /// Captures the state for a snapshot. It blocks.
    pub fn freeze(&self) -> io::Result<(FrozenMachine, tamarack_machine::Chain)> {
        let mut machine = self.lock()?;
        let started = Instant::now();
        let frozen = machine.freeze();
        tracing::info!(pause_us = started.elapsed().as_micros(), "froze the state for a snapshot");
        Ok((frozen, machine.chain()))
    }

    /// Jumps to the state of a snapshot, which the journal must already reach. It blocks.
    pub fn replace(&self, restored: Machine) -> io::Result<()> {
        let mut machine = self.lock()?;
        *machine = restored;
        self.schedule.send_replace(Schedule::of(&machine));
        self.participants.send_replace(Participants::of(&machine));
        self.recent.restart_at(machine.chain());
        Ok(())
    }

    /// A panic while applying leaves half an entry in the state, so the poison is never cleared.
    fn lock(&self) -> io::Result<MutexGuard<'_, Machine>> {
        self.machine.lock().map_err(|_| io::Error::other("the state machine has failed"))
    }
}

#[cfg(test)]
mod tests {
    use tamarack_store::journal::JournalWriter;

    use super::*;

    #[tokio::test]
    async fn a_read_that_is_abandoned_keeps_the_next_from_the_machine_until_it_ends() {
        let (folder, machine) = (tempfile::tempdir().unwrap(), Machine::new());
        let writer = JournalWriter::open(folder.path(), machine.chain()).unwrap();
        let replica = Arc::new(Replica::new(machine, Journal::new(folder.path(), writer).0));
        let (finish, finished) = std::sync::mpsc::channel::<()>();
        let mut abandoned = Box::pin(replica.read(move |_| finished.recv()));
        assert!(futures_util::poll!(&mut abandoned).is_pending());
        drop(abandoned);
        assert!(replica.reading.try_lock().is_err());
        drop(finish);
        replica.read(|_| ()).await.unwrap();
    }
}
