//! Each of the other books, through its own API.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use tamarack_engine::Side;

use super::{Message, Peer, Plain};

pub struct Matchcore {
    book: matchcore::OrderBook,
    /// It numbers an order by its command, as [`Message`] does.
    commands: u64,
}

impl Default for Matchcore {
    fn default() -> Self {
        Self { book: matchcore::OrderBook::new("XYZ"), commands: 0 }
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
            Message::Reduce(order) => CommandKind::Amend(AmendCmd {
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

    fn run(&mut self, command: &Self::Input) -> u64 {
        use matchcore::{CommandOutcome, CommandReport};
        match black_box(&self.book.execute(command)) {
            CommandOutcome::Applied(CommandReport::Submit(effects)) => {
                effects.target_order().match_result().map_or(0, |it| it.executed_quantity().0)
            }
            _ => 0,
        }
    }
}

pub struct Lobster(lobster::OrderBook);

impl Default for Lobster {
    /// Its default reserves 10,000 places at every price, which is slower.
    fn default() -> Self {
        Self(lobster::OrderBook::new(10_000, 16, false))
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
            Message::Reduce(order) => [cancel(order.id), add(order)],
            Message::Cancel(id) => [cancel(id), None],
        }
    }

    fn run(&mut self, commands: &Self::Input) -> u64 {
        use lobster::OrderEvent::{Filled, PartiallyFilled};
        let traded = |&command| match black_box(&self.0.execute(command)) {
            Filled { filled_qty, .. } | PartiallyFilled { filled_qty, .. } => *filled_qty,
            _ => 0,
        };
        commands.iter().flatten().map(traded).sum()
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

    fn run(&mut self, message: &Message) -> u64 {
        use pricelevel::{Id, OrderUpdate, Quantity, Side, TimeInForce};
        // It reports an IOC order's remainder as an error.
        _ = black_box(match *message {
            Message::Add { order, is_immediate } => {
                let (id, side) = (Id::sequential(order.id), order.pick(Side::Buy, Side::Sell));
                let duration = if is_immediate { TimeInForce::Ioc } else { TimeInForce::Gtc };
                let price = order.micros.into();
                self.book.add_limit_order(id, price, order.quantity, side, duration, None).map(Some)
            }
            Message::Reduce(order) => self.book.update_order(OrderUpdate::UpdateQuantity {
                order_id: Id::sequential(order.id),
                new_quantity: Quantity::new(order.quantity),
            }),
            Message::Cancel(id) => self.book.cancel_order(Id::sequential(id)),
        });
        self.traded.swap(0, Relaxed)
    }
}

impl Plain {
    fn pick<T>(self, if_buy: T, if_sell: T) -> T {
        if self.side == Side::Buy { if_buy } else { if_sell }
    }
}
