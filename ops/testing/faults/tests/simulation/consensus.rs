//! Faults that need an exact order of messages, or that last longer than a seed's.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tamarack_client::Client;
use tamarack_faults::SYMBOL;
use tamarack_proto::v1::change_members_request::Change;
use tamarack_proto::v1::{GetStatusResponse, NewLearner, NewOrder, NodeRole, OutcomeStatus, Side};
use tamarack_server::Config;
use tokio::time::sleep;

use crate::cluster::{Cluster, client, client_address, peer_address};
use crate::machines::name;

const PATIENCE: Duration = Duration::from_secs(20);
const PEER_PORT: u16 = 7403;

/// A cluster, and clients that run one after another while the test works the network.
struct Story {
    cluster: Cluster,
    clients: usize,
}

/// On a thread of its own, since a simulation takes over its thread for good.
fn tell(nodes: usize, adjust: fn(&mut Config), story: impl FnOnce(&mut Story) + Send + 'static) {
    let run =
        move || story(&mut Story { cluster: Cluster::adjusted(0, nodes, adjust), clients: 0 });
    std::thread::spawn(run).join().unwrap();
}

impl Story {
    /// Starts a client, and returns where its result will be.
    fn begin<T: 'static>(
        &mut self,
        client: impl Future<Output = T> + 'static,
    ) -> Arc<Mutex<Option<T>>> {
        let result = Arc::new(Mutex::new(None));
        let written = Arc::clone(&result);
        self.clients += 1;
        self.cluster.sim.client(format!("client{}", self.clients), async move {
            let value = client.await;
            *written.lock().unwrap() = Some(value);
            Ok(())
        });
        result
    }

    fn run<T: 'static>(&mut self, client: impl Future<Output = T> + 'static) -> T {
        let result = self.begin(client);
        loop {
            self.cluster.sim.step().unwrap();
            if let Some(value) = result.lock().unwrap().take() {
                return value;
            }
        }
    }

    /// Lets time pass, and delivers those of the held messages whose source and target `pass`.
    fn pass_for(&mut self, time: Duration, pass: impl Fn(SocketAddr, SocketAddr) -> bool) {
        let end = self.cluster.sim.elapsed() + time;
        while self.cluster.sim.elapsed() < end {
            self.cluster.sim.links(|links| {
                let sent = links.flatten().filter(|sent| pass(sent.pair().0, sent.pair().1));
                sent.for_each(|sent| sent.deliver());
            });
            self.cluster.sim.step().unwrap();
        }
    }

    /// Has an order taken, and returns the leader and then its followers.
    fn settle(&mut self) -> [usize; 3] {
        self.run(async {
            enter(&client(0..3, PATIENCE), "first").await;
            sleep(Duration::from_secs(1)).await;
            for node in 0..3 {
                if status(node).await.role() == NodeRole::Leader {
                    return [0, 1, 2].map(|next| (node + next) % 3);
                }
            }
            panic!("nobody leads");
        })
    }
}

fn bid(id: &str) -> NewOrder {
    let [broker, client_order_id, symbol, price] = ["A", id, SYMBOL, "9.90"].map(str::to_owned);
    let side = Side::Buy.into();
    NewOrder { broker, client_order_id, symbol, side, quantity: 100, price, ..Default::default() }
}

async fn enter(client: &Client, id: &str) {
    assert_eq!(client.submit(bid(id)).await.unwrap().status(), OutcomeStatus::Accepted);
}

async fn status(node: usize) -> GetStatusResponse {
    client([node], PATIENCE).status(&client_address(node)).await.unwrap()
}

async fn status_where(node: usize, holds: impl Fn(&GetStatusResponse) -> bool) {
    while !holds(&status(node).await) {
        sleep(Duration::from_millis(5)).await;
    }
}

#[test]
fn a_deposed_leader_is_not_confirmed_by_late_replies_to_an_old_entry() {
    tell(
        3,
        |config| config.chain_head_interval = Duration::from_secs(3_600),
        |story| {
            let [old, f, g] = story.settle();
            let ip = |story: &Story, node| story.cluster.sim.lookup(name(node));
            let (old_ip, followers) = (ip(story, old), [ip(story, f), ip(story, g)]);
            [f, g]
                .into_iter()
                .for_each(|follower| story.cluster.sim.hold(name(old), name(follower)));

            story.begin(async move {
                client([old], Duration::from_millis(250)).submit(bid("in-flight")).await
            });
            story.pass_for(Duration::from_millis(100), |from, _| from.ip() == old_ip);
            story.run(async move {
                status_where(f, |now| {
                    ![String::new(), client_address(old)].contains(&now.leader_address)
                })
                .await;
                enter(&client([f, g], PATIENCE), "acknowledged").await
            });

            let read = story
                .begin(async move { client([old], Duration::from_secs(1)).orders("A", "").await });
            // One follower's reply commits the entry, and the news of that is a request to the other.
            for follower in followers {
                story.pass_for(Duration::from_millis(60), |_, _| false);
                let is_reply = |from: SocketAddr, _| from == (follower, PEER_PORT).into();
                story.pass_for(Duration::from_millis(10), is_reply);
            }
            story.pass_for(Duration::from_secs(2), |_, _| false);
            let answer = read.lock().unwrap().take().unwrap();
            assert!(answer.is_err(), "a leader that was cut off answered: {answer:?}");
        },
    );
}

#[test]
fn nodes_far_apart_found_trade_and_fail_over_with_the_default_timing() {
    let default_timing = |config: &mut Config| {
        let Config { heartbeat, election_timeout, .. } = Config::new("", "");
        (config.heartbeat, config.election_timeout) = (heartbeat, election_timeout);
    };
    for one_way_ms in [30, 50, 100] {
        tell(3, default_timing, move |story| {
            for (a, b) in [(0, 1), (0, 2), (1, 2)] {
                story.cluster.sim.set_link_latency(
                    name(a),
                    name(b),
                    Duration::from_millis(one_way_ms),
                );
            }
            let [leader, f, g] = story.settle();
            story.run(async move {
                let term = status(leader).await.term;
                sleep(Duration::from_secs(3)).await;
                enter(&client([leader], Duration::from_secs(1)), "after-a-lull").await;
                assert_eq!(client([f], PATIENCE).orders("A", "").await.unwrap().orders.len(), 2);
                assert_eq!(status(f).await.term, term);
            });
            [f, g]
                .into_iter()
                .for_each(|other| story.cluster.sim.partition(name(leader), name(other)));
            story.run(async move { enter(&client([f, g], Duration::from_secs(4)), "later").await });
        });
    }
}

#[test]
fn the_log_is_purged_past_a_follower_whose_disk_hangs_and_it_catches_up_afterwards() {
    tell(
        3,
        |config| config.snapshot_entries = 15,
        |story| {
            let [leader, hung, _] = story.settle();
            story.cluster.machines.lock().machines[hung].paused = true;
            let reached = story.run(async move {
                let (client, hung_at) = (client([leader], PATIENCE), status(leader).await.applied);
                for number in 0..150 {
                    enter(&client, &number.to_string()).await;
                    sleep(Duration::from_millis(100)).await;
                }
                let now = status(leader).await;
                assert!(now.purged > hung_at + 50, "it hung at {hung_at}, and {now:?}");
                now.applied
            });
            story.cluster.machines.lock().machines[hung].paused = false;
            story.run(status_where(hung, move |now| now.applied >= reached));
        },
    );
}

#[test]
fn a_learner_that_says_it_is_ready_is_promoted_at_the_first_asking() {
    tell(
        4,
        |_| {},
        |story| {
            story.settle();
            // Its answers then reach the leader well after it is ready.
            story.cluster.machines.lock().machines[3].disk_is_slow = true;
            story.run(async {
                let operator = client(0..3, PATIENCE);
                let learner = NewLearner { name: name(3), peer_address: peer_address(3) };
                operator.change_members(Change::AddLearner(learner)).await.unwrap();
                status_where(3, |now| now.ready).await;
                operator.change_members(Change::Promote(name(3))).await.unwrap();
            });
        },
    );
}

#[test]
fn a_dead_leader_is_replaced_without_waiting_for_the_election_timeout() {
    tell(
        3,
        |config| config.election_timeout = Duration::from_secs(30),
        |story| {
            let [leader, f, g] = story.settle();
            story.cluster.machines.lock().machines[leader].runs_node = false;
            story.cluster.sim.bounce(name(leader));
            story.run(async move { enter(&client([f, g], Duration::from_secs(1)), "later").await });
        },
    );
}

#[test]
fn a_node_that_is_cut_off_stops_being_ready_and_ends_its_feeds() {
    tell(
        3,
        |_| {},
        |story| {
            let [leader, alone, other] = story.settle();
            let feed = story.begin(async move {
                let mut reports =
                    client([alone], Duration::from_secs(3)).reports("A", 0).await.unwrap();
                reports.next().await
            });
            story.pass_for(Duration::from_secs(5), |_, _| false);
            assert!(feed.lock().unwrap().is_none());
            [leader, other]
                .into_iter()
                .for_each(|it| story.cluster.sim.partition(name(alone), name(it)));
            story.pass_for(Duration::from_secs(10), |_, _| false);
            assert!(!story.run(status(alone)).ready);
            assert!(feed.lock().unwrap().take().is_some_and(|next| next.is_err()));
        },
    );
}

#[test]
fn a_node_takes_no_entries_once_little_of_its_ballast_is_left() {
    const SIZE: u64 = 1 << 20;
    tell(
        3,
        |config| config.snapshot_entries = 15,
        |story| {
            let [leader, full, _] = story.settle();
            story.cluster.machines.lock().machines[full].disk_space = Some((SIZE / 100, SIZE));
            let reached = story.run(async move {
                status_where(full, |now| !now.warnings.is_empty()).await;
                let (client, filled_at) =
                    (client([leader], PATIENCE), status(leader).await.applied);
                for number in 0..80 {
                    enter(&client, &number.to_string()).await;
                }
                assert!(status(full).await.applied <= filled_at + 1);
                status_where(leader, |now| now.purged > filled_at + 20).await;
                status(leader).await.applied
            });
            story.cluster.machines.lock().machines[full].disk_space = Some((SIZE, SIZE));
            story.run(status_where(full, move |now| now.applied >= reached));
        },
    );
}
