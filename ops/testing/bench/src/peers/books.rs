//! Each of the books, through its own API.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use tamarack_bench::{Market, client_id, order};
use tamarack_engine::{Listing, NewOrder, Side};

use super::{Message, Peer, Plain};

pub struct Tamarack {
    market: Market,
    /// What all its orders have in common.
    model: NewOrder,
}

impl Tamarack {
    pub fn new(listing: Listing) -> Self {
        let model = NewOrder { symbol: listing.symbol, anonymous: true, ..order(0, Side::Buy, 0) };
        Self { market: Market::open(&[listing]), model }
    }
}

impl Peer for Tamarack {
    type Input = tamarack_engine::Command;

    fn prepare(&mut self, message: Message) -> Self::Input {
        use tamarack_engine::TimeInForce::{Day, ImmediateOrCancel};
        use tamarack_engine::*;
        let (broker, name) = (self.model.broker, |id: u64| client_id(id as usize));
        match message {
            Message::Add { order, is_immediate } => Command::Enter(NewOrder {
                client_id: name(order.id),
                side: order.side,
                quantity: Quantity(order.quantity),
                limit: Limit::At(Price(order.micros as i64)),
                time_in_force: if is_immediate { ImmediateOrCancel } else { Day },
                ..self.model
            }),
            Message::Reduce { order, filled } => Command::Amend(Amend {
                broker,
                client_id: name(order.id),
                quantity: Some(Quantity(order.quantity + u64::from(filled))),
                limit: None,
                display: None,
            }),
            Message::Cancel(id) => Command::Cancel(Cancel { broker, client_id: name(id) }),
        }
    }

    fn play(&mut self, batch: &[Self::Input]) {
        self.market.play(batch);
    }

    fn traded(&self) -> u64 {
        self.market.engine.statistics(self.model.symbol).map_or(0, |today| today.volume.0)
    }
}

pub struct Matchcore {
    book: matchcore::OrderBook,
    /// It numbers an order by its command, as [`Message`] does.
    commands: u64,
    traded: u64,
}

impl Default for Matchcore {
    fn default() -> Self {
        Self { book: matchcore::OrderBook::new("XYZ"), commands: 0, traded: 0 }
    }
}

impl Peer for Matchcore {
    type Input = matchcore::Command;

    fn prepare(&mut self, message: Message) -> Self::Input {
        use matchcore::*;
        let size = |order: Plain| QuantityPolicy::Standard { quantity: Quantity(order.quantity) };
        let kind = match message {
            Message::Add { order, is_immediate } => {
                let side = order.pick(Side::Buy, Side::Sell);
                let duration = if is_immediate { TimeInForce::Ioc } else { TimeInForce::Gtc };
                let flags = OrderFlags::new(side, false, duration);
                let order = LimitOrder::new(Price(order.micros), size(order), flags);
                CommandKind::Submit(SubmitCmd { order: NewOrder::Limit(order) })
            }
            Message::Reduce { order, .. } => CommandKind::Amend(AmendCmd {
                order_id: OrderId(order.id),
                patch: AmendPatch::Limit(LimitOrderPatch::new().with_quantity_policy(size(order))),
            }),
            Message::Cancel(id) => CommandKind::Cancel(CancelCmd {
                order_id: OrderId(id),
                order_kind: OrderKind::Limit,
            }),
        };
        let number = self.commands;
        self.commands += 1;
        let meta =
            CommandMeta { sequence_number: SequenceNumber(number), timestamp: Timestamp(number) };
        Command { meta, kind }
    }

    #[inline(never)]
    fn play(&mut self, batch: &[Self::Input]) {
        use matchcore::{CommandOutcome::Applied, CommandReport::Submit};
        for command in batch {
            if let Applied(Submit(effects)) = black_box(&self.book.execute(command)) {
                let result = effects.target_order().match_result();
                self.traded += result.map_or(0, |it| it.executed_quantity().0);
            }
        }
    }

    fn traded(&self) -> u64 {
        self.traded
    }
}

pub struct Lobster {
    book: lobster::OrderBook,
    traded: u64,
}

impl Default for Lobster {
    /// Its default reserves 10,000 places at every price, which is slower.
    fn default() -> Self {
        Self { book: lobster::OrderBook::new(10_000, 16, false), traded: 0 }
    }
}

impl Peer for Lobster {
    /// It has neither IOC orders nor amendments, so each of those is an order and a cancel.
    type Input = [Option<lobster::OrderType>; 2];

    fn prepare(&mut self, message: Message) -> Self::Input {
        use lobster::{OrderType, Side};
        let cancel = |id: u64| Some(OrderType::Cancel { id: id.into() });
        let add = |order @ Plain { id, micros: price, quantity: qty, .. }| {
            let side = order.pick(Side::Bid, Side::Ask);
            Some(OrderType::Limit { id: id.into(), side, qty, price })
        };
        match message {
            Message::Add { order, is_immediate } => {
                [add(order), cancel(order.id).filter(|_| is_immediate)]
            }
            Message::Reduce { order, .. } => [cancel(order.id), add(order)],
            Message::Cancel(id) => [cancel(id), None],
        }
    }

    fn play(&mut self, batch: &[Self::Input]) {
        use lobster::OrderEvent::{Filled, PartiallyFilled};
        for &command in batch.iter().flatten().flatten() {
            if let Filled { filled_qty, .. } | PartiallyFilled { filled_qty, .. } =
                black_box(&self.book.execute(command))
            {
                self.traded += filled_qty;
            }
        }
    }

    fn traded(&self) -> u64 {
        self.traded
    }
}

pub struct OrderbookRs {
    book: orderbook_rs::OrderBook<()>,
    traded: Arc<AtomicU64>,
}

impl Default for OrderbookRs {
    fn default() -> Self {
        let traded = Arc::new(AtomicU64::new(0));
        let total = Arc::clone(&traded);
        let listener = Arc::new(move |result: &orderbook_rs::TradeResult| {
            let shares = result.match_result.executed_quantity().map_or(0, |it| it.as_u64());
            total.fetch_add(shares, Relaxed);
        });
        Self { book: orderbook_rs::OrderBook::with_trade_listener("XYZ", listener), traded }
    }
}

impl Peer for OrderbookRs {
    type Input = Message;

    fn prepare(&mut self, message: Message) -> Message {
        message
    }

    fn play(&mut self, batch: &[Message]) {
        batch.iter().for_each(|message| self.run(message));
    }

    fn traded(&self) -> u64 {
        self.traded.load(Relaxed)
    }
}

impl OrderbookRs {
    fn run(&self, message: &Message) {
        use pricelevel::{Id, OrderUpdate, Quantity, Side, TimeInForce};
        // It reports an IOC order's remainder as an error.
        _ = black_box(match *message {
            Message::Add { order, is_immediate } => {
                let (id, side) = (Id::sequential(order.id), order.pick(Side::Buy, Side::Sell));
                let duration = if is_immediate { TimeInForce::Ioc } else { TimeInForce::Gtc };
                let price = order.micros.into();
                self.book.add_limit_order(id, price, order.quantity, side, duration, None).map(Some)
            }
            Message::Reduce { order, .. } => self.book.update_order(OrderUpdate::UpdateQuantity {
                order_id: Id::sequential(order.id),
                new_quantity: Quantity::new(order.quantity),
            }),
            Message::Cancel(id) => self.book.cancel_order(Id::sequential(id)),
        });
    }
}

impl Plain {
    fn pick<T>(self, if_buy: T, if_sell: T) -> T {
        if self.side == Side::Buy { if_buy } else { if_sell }
    }
}
