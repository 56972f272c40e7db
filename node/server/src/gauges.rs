//! The metrics that are read from a node's state.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry::metrics::{AsyncInstrument, Meter};

use crate::leader::Leader;
use crate::raft::{Compactor, ServerState, index_of};
use crate::replica::Replica;

const MARKET_INTERVAL: Duration = Duration::from_secs(1);

type Out<'a> = &'a dyn AsyncInstrument<f64>;

/// Keeps the gauges up to date until the node stops.
pub(crate) fn observe(meter: Meter, leader: Leader, compactor: Compactor) {
    let sources = Arc::new((leader, compactor));
    let labelled = |name: &'static str, unit, what, read: fn(&Leader, &Compactor, Out)| {
        // The meter keeps its callbacks for ever, and must not keep a stopped node's files open.
        let sources = Arc::downgrade(&sources);
        let gauge = meter.f64_observable_gauge(name).with_unit(unit).with_description(what);
        gauge
            .with_callback(move |out| drop(sources.upgrade().inspect(|it| read(&it.0, &it.1, out))))
            .build();
    };
    macro_rules! gauge {
        ($name:literal, $unit:literal, $what:literal, |$node:ident| $value:expr) => {
            labelled($name, $unit, $what, |$node, _, out| {
                out.observe(u64::from($value) as f64, &[])
            })
        };
    }
    gauge!("tamarack.ready", "", "1 if it can serve the market", |node| node.health.is_ready());
    gauge!("tamarack.leader", "", "1 if it leads and takes commands", |node| {
        node.proposals.term().is_some()
    });
    gauge!("tamarack.term", "", "Raft's term", |node| node.consensus.metrics(|it| it.current_term));
    gauge!("tamarack.disk.free", "By", "Room on its disk", |node| node.health.disk.free_bytes());
    gauge!("tamarack.disk.short", "", "1 if less than the reserve is free", |node| {
        node.health.disk.is_short()
    });
    gauge!("tamarack.disagreeing.peers", "", "Voters with another chain head", |node| {
        node.health.disagreeing_peers() as u64
    });
    gauge!("tamarack.voters", "", "Members with a vote", |it| it.consensus.voters().len() as u64);
    labelled("tamarack.unsnapshotted.entries", "", "What a restart would replay", |_, log, out| {
        out.observe(log.entries_since_snapshot() as f64, &[]);
    });
    labelled("tamarack.replication.lag.entries", "", "What a follower lacks", replication_lags);
    labelled("tamarack.clock.skew", "s", "Its clock's lead over a peer's", |node, _, out| {
        for (peer, offset_ns) in node.consensus.monitor.clock_offsets() {
            out.observe(offset_ns as f64 / 1e9, &[KeyValue::new("peer", peer)]);
        }
    });
    labelled(
        "tamarack.snapshot.age",
        "s",
        "The age of its newest snapshot",
        |_, log, out| match log.snapshot_age() {
            Ok(age) => age.iter().for_each(|age| out.observe(age.as_secs_f64(), &[])),
            Err(error) => tracing::warn!(%error, "cannot date the newest snapshot"),
        },
    );
    tokio::spawn(async move {
        let Leader { health, replica, .. } = &sources.0;
        health.stopping.run_until_cancelled(follow_market(&meter, replica)).await
    });
}

fn replication_lags(node: &Leader, _: &Compactor, out: Out) {
    let raft = node.consensus.metrics(Clone::clone);
    let followers = raft.replication.iter().flatten().filter(|(id, _)| **id != raft.id);
    for (id, &matched) in followers.filter(|_| raft.state == ServerState::Leader) {
        let Some(follower) = raft.membership_config.get_node(id) else { continue };
        let lag = raft.last_log_index.unwrap_or(0).saturating_sub(index_of(matched));
        out.observe(lag as f64, &[KeyValue::new("peer", follower.name.clone())]);
    }
}

/// Looks at its own pace, so that no number of scrapes can keep matching waiting.
async fn follow_market(meter: &Meter, replica: &Arc<Replica>) -> io::Result<()> {
    let counters =
        [("tamarack.orders", "Orders and crosses accepted"), ("tamarack.trades", "Trades")]
            .map(|(name, what)| meter.u64_counter(name).with_description(what).build());
    let held = meter.u64_gauge("tamarack.held.requests");
    let held = held.with_description("Long Life cancels and amendments that wait").build();
    // What was replayed at the start is not news.
    let mut counted = [u64::MAX; 2];
    loop {
        let look = replica.read(|machine| {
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
