//! Clients that trade, read and follow feeds until told to stop.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::join_all;
use tamarack_client::{Client, Error, Feed};
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, InspectRequest, NewOrder, Outcome, RequestKind, Side,
};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use crate::history::{CommandId, Moment, Read, Sent};
use crate::{Dice, History};

/// The market must list this near $10, with Long Life, and be open.
pub const SYMBOL: &str = "XYZ";
/// The broker whose reports are followed.
pub(crate) const WATCHED: &str = "B0";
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
            self.history().served_again = timeout(HEALING_WAIT_MAX, self.settle()).await.is_ok();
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
        while self.pause(&mut trader.dice).await {
            let Some(open) = &session else {
                session = self.cluster.session(&trader.broker).await.ok();
                continue;
            };
            let mut pending = Vec::new();
            for _ in 0..trader.dice.among(1..6) {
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
        while self.pause(&mut trader.dice).await {
            let (id, command) = trader.next();
            let position = self.sending(id, None);
            self.answered(position, self.cluster.submit(command).await);
        }
    }

    async fn read(&self, node: usize) {
        let mut dice = Dice::new(self.seed, 100 + node as u64);
        while self.pause(&mut dice).await
            && self.pause(&mut dice).await
            && self.pause(&mut dice).await
        {
            let (began, request) =
                (self.now(), InspectRequest { symbol: SYMBOL.to_owned(), orders: true });
            let Some(Ok(market)) =
                self.stop.run_until_cancelled(self.nodes[node].inspect(request)).await
            else {
                continue;
            };
            let open_orders = market
                .orders
                .into_iter()
                .filter_map(|open| Some((open.order?.client_order_id, open.open_quantity)));
            let read = Read {
                began,
                ended: self.now(),
                event_sequence: market.event_sequence,
                open_orders: open_orders.collect(),
            };
            self.history().reads.push(read);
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
    async fn settle(&self) {
        for attempt in 0.. {
            let id = format!("last-{attempt}");
            let position = self.sending((RequestKind::Order, id.clone()), None);
            let outcome =
                self.cluster.submit(order(WATCHED, id, Side::Buy, 100, "5.00".to_owned())).await;
            self.answered(position, outcome.clone());
            let Ok(Outcome { report_sequence, .. }) = outcome else { continue };
            let is_last = |update: &tamarack_proto::v1::MarketUpdate| matches!(&update.kind, Some(tamarack_proto::v1::market_update::Kind::Displayed(place)) if place.price == "5.00");
            while (self.history().reports.len() as u64) < report_sequence
                || !self.history().updates.iter().rev().any(is_last)
            {
                sleep(RETRY_PAUSE).await;
            }
            return;
        }
    }

    /// Tells whether to go on.
    async fn pause(&self, dice: &mut Dice) -> bool {
        sleep(dice.millis(1..self.pause_ms_max + 1)).await;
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
    broker: String,
    dice: Dice,
    entered: u64,
    amended: u64,
    cancelled: u64,
}

impl Trader {
    fn new(seed: u64, number: usize) -> Self {
        Self {
            broker: format!("B{number}"),
            dice: Dice::new(seed, number as u64),
            entered: 0,
            amended: 0,
            cancelled: 0,
        }
    }

    fn next(&mut self) -> (CommandId, Command) {
        let (broker, dice) = (self.broker.clone(), &mut self.dice);
        let name = |number| format!("{}-{number}", self.broker);
        if self.cancelled + 8 < self.entered && !dice.one_in(4) {
            self.cancelled += 1;
            let client_order_id = name(self.cancelled);
            return (
                (RequestKind::Cancel, client_order_id.clone()),
                CancelOrder { broker, client_order_id }.into(),
            );
        }
        if self.amended < self.entered && dice.one_in(5) {
            self.amended = self.entered;
            // More than any order has, so that it never cancels.
            let (client_order_id, quantity) = (name(self.amended), Some(2_000));
            let id = (RequestKind::Amend, client_order_id.clone());
            return (
                id,
                AmendOrder { broker, client_order_id, quantity, ..Default::default() }.into(),
            );
        }
        self.entered += 1;
        let (side, lowest) = if dice.one_in(2) { (Side::Buy, 994) } else { (Side::Sell, 999) };
        let cents = lowest + dice.among(0..8);
        let price = format!("{}.{:02}", cents / 100, cents % 100);
        let mut order = order(&broker, name(self.entered), side, 100 * dice.among(4..16), price);
        order.long_life = dice.one_in(4);
        if dice.one_in(5) {
            (order.display, order.display_range) = (Some(200), Some(100));
        }
        ((RequestKind::Order, order.client_order_id.clone()), order.into())
    }
}

fn order(
    broker: &str,
    client_order_id: String,
    side: Side,
    quantity: u64,
    price: String,
) -> NewOrder {
    let (broker, symbol) = (broker.to_owned(), SYMBOL.to_owned());
    NewOrder {
        broker,
        client_order_id,
        symbol,
        side: side.into(),
        quantity,
        price,
        ..Default::default()
    }
}
