//! One term as leader, and the sessions that are connected during it.
//!
//! Connections are the leader's own knowledge. A new leader starts with none, and so gives every
//! session time to find it: a failover is not a disconnect.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use parking_lot::Mutex;
use tamarack_proto::stored::v1::{Item, item};
use tokio::sync::watch;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::Leader;

const CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// Longer than a client takes to give up on a leader that has gone silent.
const FAILOVER_ALLOWANCE: Duration = Duration::from_secs(10);

/// A caller, and the name of one of its sessions.
type SessionKey = (String, String);
/// What to log for each cancel-on-disconnect session, should its client be gone.
type Disconnections = BTreeMap<SessionKey, item::Kind>;

pub(crate) struct Term {
    pub ended: CancellationToken,
    began: Instant,
    sessions: Mutex<HashMap<SessionKey, Presence>>,
    /// Each single request holds a receiver, from being queued until it has been applied.
    requests: watch::Sender<()>,
}

#[derive(Clone, Copy)]
struct Presence {
    streams: usize,
    last_seen: Instant,
}

/// A stream of a session that asked for cancel-on-disconnect, until it is dropped.
pub(crate) struct Attached {
    term: Arc<Term>,
    session: SessionKey,
}

impl Term {
    pub(super) fn begin() -> Arc<Self> {
        let (ended, sessions, requests) = Default::default();
        Arc::new(Self { ended, began: Instant::now(), sessions, requests })
    }

    pub(super) fn begin_request(&self) -> watch::Receiver<()> {
        self.requests.subscribe()
    }

    /// Completes when no order with a request id is on its way through the log.
    pub async fn requests_applied(&self) {
        self.requests.closed().await;
    }

    pub fn attach(self: &Arc<Self>, caller: &str, session: &str) -> Attached {
        let session = (caller.to_owned(), session.to_owned());
        let absent = Presence { streams: 0, last_seen: Instant::now() };
        self.sessions.lock().entry(session.clone()).or_insert(absent).streams += 1;
        Attached { term: Arc::clone(self), session }
    }

    /// Logs each cancel-on-disconnect session whose client has been gone for the grace period.
    pub(super) async fn watch_sessions(&self, leader: &Leader) -> io::Result<()> {
        let Leader { consensus, replica, proposals, .. } = leader;
        let schedule = replica.schedule();
        loop {
            tokio::time::sleep(CHECK_INTERVAL).await;
            let any = schedule.borrow().as_ref().is_some_and(|now| now.has_cancel_on_disconnect);
            let watched =
                if any { replica.read(disconnections_of).await? } else { BTreeMap::new() };
            let gone = self.disconnected(watched, consensus.config.disconnect_grace).into_iter();
            // If one is not applied, its session is still listed at the next check.
            join_all(gone.filter_map(|item| proposals.submit(item).ok())).await;
        }
    }

    fn disconnected(&self, watched: Disconnections, grace: Duration) -> Vec<Item> {
        let (now, mut sessions) = (Instant::now(), self.sessions.lock());
        sessions.retain(|key, seen| {
            seen.streams > 0
                || watched.contains_key(key)
                || now < seen.last_seen + FAILOVER_ALLOWANCE
        });
        let is_gone = |key: &SessionKey| match sessions.get(key) {
            Some(Presence { streams: 1.., .. }) => false,
            Some(Presence { last_seen, .. }) => *last_seen + grace <= now,
            None => self.began + FAILOVER_ALLOWANCE + grace <= now,
        };
        let gone = watched.into_iter().filter(|(key, _)| is_gone(key));
        gone.map(|((caller, _), gone)| Item { caller, kind: Some(gone) }).collect()
    }
}

fn disconnections_of(machine: &mut tamarack_machine::Machine) -> Disconnections {
    let keyed = machine.cancel_on_disconnect_sessions().map(|(caller, gone)| {
        ((caller.to_owned(), gone.session.clone()), item::Kind::Disconnection(gone))
    });
    keyed.collect()
}

impl Drop for Attached {
    fn drop(&mut self) {
        if let Some(presence) = self.term.sessions.lock().get_mut(&self.session) {
            *presence =
                Presence { streams: presence.streams.saturating_sub(1), last_seen: Instant::now() };
        }
    }
}
