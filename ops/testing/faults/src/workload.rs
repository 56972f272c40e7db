//! Clients that trade, read and follow feeds until told to stop.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_client::{Client, Decimal, Error, Feed, Order};
use tamarack_engine::{Command, NewOrder, Quantity};
use tamarack_proto::v1::{self, InspectRequest, Outcome, RequestKind, market_update};
use tamarack_workload::{Flow, Profile, Random, Spread, instructions, name, to_wire};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::history::{CommandId, History, Moment, Read, SYMBOL, Sent, WATCHED};

const SESSIONS: usize = 2;
const RETRY_PAUSE: Duration = Duration::from_millis(50);
const HEALING_WAIT_MAX: Duration = Duration::from_secs(60);

/// A run of clients. Clones share it.
#[derive(Clone)]
pub struct Workload {
    /// A client for the whole cluster.
    pub cluster: Client,
    /// A client for each node alone, so that reads and feeds reach followers and stale leaders too.
    pub nodes: Vec<Client>,
    /// Decides the orders and the pauses.
    pub seed: u64,
    /// Each client pauses for up to this long between bursts.
    pub pause_ms_max: u64,
    /// A clock that is right, in nanoseconds since the Unix epoch.
    pub clock: fn() -> i64,
    /// Cancel this once the faults have been healed.
    pub stop: CancellationToken,
    /// What has happened so far.
    pub history: Arc<Mutex<History>>,
}

impl Workload {
    /// Runs until stopped and the cluster has served again, or has had its time to.
    pub async fn run(&self) {
        let finish = async {
            let sessions = join_all((0..SESSIONS).map(|session| self.trade_in_session(session)));
            let readers = join_all((0..self.nodes.len()).map(|node| self.read(node)));
            tokio::join!(biased; sessions, self.trade_singly(), readers);
            self.history().served_again =
                timeout(HEALING_WAIT_MAX, self.serve_again()).await.is_ok();
        };
        let cluster = &self.cluster;
        tokio::select! {
            biased;
            () = finish => {}
            () = self.follow(async |from| cluster.reports(WATCHED, from).await, |seen| &mut seen.reports) => {}
            () = self.follow(async |from| cluster.market_data(&[], from).await, |seen| &mut seen.updates) => {}
            () = self.follow(async |from| self.nodes[self.seed as usize % self.nodes.len()].events(from).await, |seen| &mut seen.events) => {}
        }
    }

    /// What has happened so far.
    pub fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn trade_in_session(&self, number: usize) {
        let (mut trader, mut session) = (Trader::new(self.seed, number), None);
        while self.pause(&mut trader.flow.random, 1).await {
            let Some(open) = &session else {
                session = self.cluster.session(&format!("B{number}")).await.ok();
                continue;
            };
            let mut pending = Vec::new();
            for _ in 0..trader.flow.random.between(1..6) {
                let (id, command) = trader.next();
                pending.push((self.sending(id, Some(number)), open.send(command).await));
            }
            for (position, outcome) in pending {
                self.answered(position, outcome.await);
            }
        }
    }

    async fn trade_singly(&self) {
        let mut trader = Trader::new(self.seed, SESSIONS);
        while self.pause(&mut trader.flow.random, 1).await {
            let (id, command) = trader.next();
            let position = self.sending(id, None);
            self.answered(position, self.cluster.submit(command).await);
        }
    }

    async fn read(&self, node: usize) {
        let mut random = Random::stream(self.seed, 100 + node as u64);
        let request = InspectRequest { symbol: SYMBOL.to_owned(), orders: true };
        // A read is of the whole book, so there is one for about three bursts of commands.
        while self.pause(&mut random, 3).await {
            let began = self.now();
            let answer = self.stop.run_until_cancelled(self.nodes[node].inspect(request.clone()));
            let Some(Ok(market)) = answer.await else { continue };
            let size =
                |open: v1::OpenOrder| Some((open.order?.client_order_id, open.open_quantity));
            let open_orders = market.orders.into_iter().filter_map(size).collect();
            let (ended, event_sequence) = (self.now(), market.event_sequence);
            self.history().reads.push(Read { began, ended, event_sequence, open_orders });
        }
    }

    /// A feed's sequences have no gaps, so the number of items seen says where to go on.
    async fn follow<T: Send + 'static>(
        &self,
        open: impl AsyncFn(u64) -> Result<Feed<T>, Error>,
        seen: fn(&mut History) -> &mut Vec<T>,
    ) {
        loop {
            let from = seen(&mut self.history()).len() as u64 + 1;
            if let Ok(mut feed) = open(from).await {
                while let Ok(items) = feed.next_batch().await {
                    seen(&mut self.history()).extend(items);
                }
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    /// Rests one more order, and waits for the cluster's feeds to reach it.
    async fn serve_again(&self) {
        for attempt in 0.. {
            let id = format!("last-{attempt}");
            let position = self.sending((RequestKind::Order, id.clone()), None);
            let order = Order::buy(id, SYMBOL, 100, Decimal::new(500, 2)).broker(WATCHED);
            let outcome = self.cluster.submit(order).await;
            self.answered(position, outcome.clone());
            let Ok(Outcome { report_sequence, .. }) = outcome else { continue };
            let is_last = |update: &v1::MarketUpdate| matches!(&update.kind, Some(market_update::Kind::Displayed(it)) if it.price == "5.00");
            while (self.history().reports.len() as u64) < report_sequence
                || !self.history().updates.iter().rev().any(is_last)
            {
                sleep(RETRY_PAUSE).await;
            }
            return;
        }
    }

    /// Pauses so many times, and tells whether to go on.
    async fn pause(&self, random: &mut Random, times: u32) -> bool {
        sleep((0..times).map(|_| random.millis(1..self.pause_ms_max + 1)).sum()).await;
        !self.stop.is_cancelled()
    }

    fn now(&self) -> Moment {
        self.history().moment((self.clock)())
    }

    fn sending(&self, id: CommandId, session: Option<usize>) -> usize {
        let sent = Sent { id, session, at: self.now(), answer: None };
        let commands = &mut self.history().commands;
        commands.push(sent);
        commands.len() - 1
    }

    fn answered(&self, position: usize, outcome: Result<Outcome, Error>) {
        let at = self.now();
        self.history().commands[position].answer = Some((at, outcome));
    }
}

/// Makes one broker's commands: orders that often trade, and at most one amendment and one cancel
/// of each. Long Life orders and icebergs bring timers and random draws in.
struct Trader {
    flow: Flow,
    sent: HashSet<CommandId>,
}

impl Trader {
    fn new(seed: u64, number: usize) -> Self {
        let iceberg = |_: &mut Flow, order: &mut NewOrder| {
            (order.display, order.display_range) = (Some(Quantity(200)), Some(Quantity(100)));
        };
        let profile = Profile {
            brokers: vec![name("B", number)],
            id_prefix: format!("B{number}-"),
            cancels: 10,
            amendments: 20,
            takers: 0,
            resting_max: 10,
            lots: Spread(4..=15, 1),
            depth: Spread(-1..=6, 1),
            flags: vec![(25, instructions::long_life), (20, iceberg)],
            // More than any order has, so that it never cancels.
            amendment: |_, _, amend| amend.quantity = Some(Quantity(2_000)),
            ..Profile::plain()
        };
        Self { flow: Flow::new(profile, Random::stream(seed, number as u64)), sent: HashSet::new() }
    }

    fn next(&mut self) -> (CommandId, v1::Command) {
        let is_new = |command| {
            let id = match command {
                Command::Enter(it) => (RequestKind::Order, it.client_id.to_string()),
                Command::Amend(it) => (RequestKind::Amend, it.client_id.to_string()),
                Command::Cancel(it) => (RequestKind::Cancel, it.client_id.to_string()),
                _ => return None,
            };
            self.sent.insert(id.clone()).then(|| (id, to_wire(command)))
        };
        self.flow.find_map(is_new).expect("a flow never ends")
    }
}
