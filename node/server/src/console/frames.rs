//! Makes the frames that all viewers share, each from one look at the market.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::Value;
use tamarack_engine::Symbol;
use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, MissedTickBehavior};

use super::cluster::{self, Journals};
use super::market::{self, Directory};
use super::selection::Selection;
use super::tape::Tape;
use crate::services::{ClusterView, Queries, Services, Subscriptions};

/// Frames keep this pace whatever happens, so their timing tells nothing of hidden orders.
const FRAME_INTERVAL: Duration = Duration::from_millis(200);
/// How long the tape is kept up with no viewer, to spare the next one a wait for the journal.
const LINGER: Duration = Duration::from_secs(300);
const RETRY_DELAY: Duration = Duration::from_secs(1);

/// A JSON value, written once for all who see it.
pub(super) type Part = Arc<str>;

pub(super) fn part(value: Value) -> Part {
    value.to_string().into()
}

/// A protobuf enum's name as the page knows it: `PHASE_PRE_OPEN` is `pre_open`.
pub(super) fn word(name: &str, prefix: &str) -> String {
    name.trim_start_matches(prefix).to_lowercase()
}

/// All that anybody is watching, at one moment.
#[derive(Default)]
pub(super) struct Frame {
    pub cluster: Part,
    pub journals: Part,
    /// By what was asked to be found.
    pub lists: BTreeMap<String, Part>,
    pub books: BTreeMap<Symbol, Part>,
    pub histories: BTreeMap<Symbol, Part>,
}

pub(super) struct FramePublisher {
    node: String,
    cluster: ClusterView,
    queries: Arc<Queries>,
    subscriptions: Subscriptions,
    selections: Mutex<Vec<Weak<Selection>>>,
    arrived: Notify,
    frames: watch::Sender<Arc<Frame>>,
}

impl FramePublisher {
    pub fn new(node: String, services: Services) -> Self {
        let Services { cluster, queries, subscriptions, .. } = services;
        let (selections, arrived, frames) = Default::default();
        Self { node, cluster, queries, subscriptions, selections, arrived, frames }
    }

    /// The frames to come, which show `selection` until it is dropped.
    pub fn watch(&self, selection: &Arc<Selection>) -> watch::Receiver<Arc<Frame>> {
        self.selections.lock().push(Arc::downgrade(selection));
        self.arrived.notify_one();
        self.frames.subscribe()
    }

    pub async fn run(self: Arc<Self>) -> io::Result<()> {
        loop {
            while self.selections().is_empty() {
                self.arrived.notified().await;
            }
            // In a task of its own, because no fault of the console's may stop the node.
            let mut publishing = JoinSet::new();
            publishing.spawn(Arc::clone(&self).publish());
            let Some(ended) = publishing.join_next().await else { continue };
            if let Err(error) = ended.unwrap_or_else(|panic| Err(panic.into())) {
                tracing::warn!(%error, "the console is starting afresh");
                tokio::time::sleep(RETRY_DELAY).await;
            }
        }
    }

    /// Ends when nobody has watched for a while.
    async fn publish(self: Arc<Self>) -> io::Result<()> {
        let mut ticks = tokio::time::interval(FRAME_INTERVAL);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let (mut tape, mut watched) = (Tape::new(self.subscriptions.clone()), Instant::now());
        let (mut directory, mut journals) = (Directory::default(), Journals::default());
        while watched.elapsed() < LINGER {
            ticks.tick().await;
            // A market that is not founded has no feed yet.
            if self.cluster.market_time_ns().is_some() {
                tape.advance().await?;
            }
            let selections = self.selections();
            if selections.is_empty() {
                journals = Journals::default();
                continue;
            }
            watched = Instant::now();
            if tape.take_listings_changed() {
                directory = Directory::read(&self.queries).await?;
            }
            let symbols: BTreeSet<_> = selections.iter().filter_map(|it| it.symbol).collect();
            let finds = selections.iter().map(|selection| selection.find.clone()).collect();
            let histories =
                symbols.iter().filter_map(|&it| Some((it, tape.history(it)?))).collect();
            let (lists, books) =
                market::describe(&self.queries, &directory, finds, symbols).await?;
            let (cluster, journals) =
                (cluster::describe(&self.node, &self.cluster), journals.latest(&self.cluster));
            let frame = Frame { cluster, journals, lists, books, histories };
            self.frames.send_replace(Arc::new(frame));
        }
        Ok(())
    }

    fn selections(&self) -> Vec<Arc<Selection>> {
        let mut selections = self.selections.lock();
        selections.retain(|selection| selection.strong_count() > 0);
        selections.iter().filter_map(Weak::upgrade).collect()
    }
}
