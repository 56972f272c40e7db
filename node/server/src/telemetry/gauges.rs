//! The metrics that are read from a node's state.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;
use std::{fs, io};

use openraft::ServerState;
use opentelemetry::KeyValue;
use opentelemetry::metrics::{AsyncInstrument, Meter};

use crate::context::Context;
use crate::guards::Room;
use crate::raft::Metrics;

const MARKET_INTERVAL: Duration = Duration::from_secs(1);

type Out<'a> = &'a dyn AsyncInstrument<f64>;

pub(super) fn observe(meter: &Meter, context: &Arc<Context>) {
    let labelled = |name: &'static str, unit, what, read: fn(&Context, Out)| {
        let context = Arc::downgrade(context);
        let gauge = meter.f64_observable_gauge(name).with_unit(unit).with_description(what);
        gauge.with_callback(move |out| drop(context.upgrade().inspect(|it| read(it, out)))).build();
    };
    macro_rules! gauge {
        ($name:literal, $unit:literal, $what:literal, |$node:ident| $value:expr) => {
            labelled($name, $unit, $what, |$node, out| out.observe(u64::from($value) as f64, &[]))
        };
    }
    gauge!("tamarack.ready", "", "1 if it can serve the market", |node| node.is_ready());
    gauge!("tamarack.leader", "", "1 if it leads and takes commands", |node| leads(node));
    gauge!("tamarack.term", "", "Raft's term", |node| node.metrics(|raft| raft.current_term));
    gauge!("tamarack.disk.free", "By", "Room on its disk", |node| node.disk.free_bytes());
    gauge!("tamarack.disk.short", "", "1 if less than the reserve is free", |node| {
        node.disk.room() != Room::Enough
    });
    gauge!("tamarack.disagreeing.peers", "", "Voters with another chain head", |node| {
        node.disagreeing_peers.load(Ordering::Relaxed) as u64
    });
    gauge!("tamarack.voters", "", "Members with a vote", |node| node.voters().len() as u64);
    gauge!("tamarack.unsnapshotted.entries", "", "What a restart would replay", |node| {
        node.metrics(entries_since_snapshot)
    });
    labelled("tamarack.replication.lag.entries", "", "What a follower lacks", replication_lags);
    labelled("tamarack.clock.skew", "s", "Its clock's lead over a peer's", clock_leads);
    labelled("tamarack.snapshot.age", "s", "The age of its newest snapshot", |node, out| {
        snapshot_age(node).inspect(|age| out.observe(age.as_secs_f64(), &[]));
    });
    let (meter, context) = (meter.clone(), Arc::clone(context));
    tokio::spawn(async move {
        context.stopping.run_until_cancelled(follow_market(&meter, &context)).await
    });
}

fn leads(node: &Context) -> bool {
    node.intake.term().is_some()
}

fn entries_since_snapshot(raft: &Metrics) -> u64 {
    let [applied, covered] =
        [raft.last_applied, raft.snapshot].map(|id| id.map_or(0, |id| id.index));
    applied.saturating_sub(covered)
}

fn replication_lags(node: &Context, out: Out) {
    let raft = node.metrics(Clone::clone);
    let followers = raft.replication.iter().flatten().filter(|(id, _)| **id != raft.id);
    for (id, matched) in followers.filter(|_| raft.state == ServerState::Leader) {
        let Some(follower) = raft.membership_config.get_node(id) else { continue };
        let lag = raft.last_log_index.unwrap_or(0).saturating_sub(matched.map_or(0, |id| id.index));
        out.observe(lag as f64, &[KeyValue::new("peer", follower.name.clone())]);
    }
}

fn clock_leads(node: &Context, out: Out) {
    for (peer, lead_ns) in node.survey.clock_leads() {
        out.observe(lead_ns as f64 / 1e9, &[KeyValue::new("peer", peer)]);
    }
}

fn snapshot_age(node: &Context) -> Option<Duration> {
    let written = || -> io::Result<_> {
        let newest = node.snapshots.generations()?.pop();
        newest.map(|newest| fs::metadata(node.snapshots.path(newest))?.modified()).transpose()
    };
    let written =
        written().inspect_err(|error| tracing::warn!(%error, "cannot date the newest snapshot"));
    written.ok()??.elapsed().ok()
}

/// Looks at its own pace, so that no number of scrapes can keep matching waiting.
async fn follow_market(meter: &Meter, node: &Context) -> io::Result<()> {
    let counters =
        [("tamarack.orders", "Orders and crosses accepted"), ("tamarack.trades", "Trades")]
            .map(|(name, what)| meter.u64_counter(name).with_description(what).build());
    let held = meter.u64_gauge("tamarack.held.requests");
    let held = held.with_description("Long Life cancels and amendments that wait").build();
    // What was replayed at the start is not news.
    let mut counted = [u64::MAX; 2];
    loop {
        let look = node.replica.read(|machine| {
            machine.market().map_or(([0; 2], 0), |market| {
                ([market.orders_accepted(), market.trades_made()], market.engine().held_count())
            })
        });
        let (totals, waiting) = look.await?;
        for ((counter, total), before) in counters.iter().zip(totals).zip(counted) {
            counter.add(total.saturating_sub(before), &[]);
        }
        counted = totals;
        held.record(waiting as u64, &[]);
        tokio::time::sleep(MARKET_INTERVAL).await;
    }
}
