//! Each of the books, through its own API. Each function plays a run to a fresh book, and returns
//! the shares that traded.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tamarack_bench::{Market, client_id, order};

use super::{Action, Message, Run};

pub fn tamarack(run: &mut Run) -> u64 {
    use tamarack_engine::TimeInForce::{Day, ImmediateOrCancel};
    use tamarack_engine::*;
    let (mut market, symbol) = (Market::open(&[run.listing]), run.listing.symbol);
    // Anonymous, because the other books have no broker preference.
    let model = NewOrder { symbol, anonymous: true, ..order(0, Side::Buy, 0) };
    let prepare = |Message { action, id, side, micros, quantity }| {
        let (broker, client_id) = (model.broker, client_id(id as usize));
        match action {
            Action::Add { is_immediate } => Command::Enter(NewOrder {
                client_id,
                side,
                quantity: Quantity(quantity),
                limit: Limit::At(Price(micros as i64)),
                time_in_force: if is_immediate { ImmediateOrCancel } else { Day },
                ..model
            }),
            Action::Reduce { filled } => {
                // CM-6: an amendment states the total, fills included.
                let quantity = Some(Quantity(quantity + u64::from(filled)));
                Command::Amend(Amend { broker, client_id, quantity, limit: None, display: None })
            }
            Action::Cancel => Command::Cancel(Cancel { broker, client_id }),
        }
    };
    run.time(prepare, |batch| market.play(batch));
    market.engine.statistics(symbol).map_or(0, |today| today.volume.0)
}

pub fn matchcore(run: &mut Run) -> u64 {
    use matchcore::*;
    let (mut book, mut traded, mut number) = (OrderBook::new("XYZ"), 0, 0);
    let prepare = |message: Message| {
        let order_id = OrderId(message.id);
        let size = QuantityPolicy::Standard { quantity: Quantity(message.quantity) };
        let kind = match message.action {
            Action::Add { is_immediate } => {
                let duration = if is_immediate { TimeInForce::Ioc } else { TimeInForce::Gtc };
                let flags = OrderFlags::new(message.pick(Side::Buy, Side::Sell), false, duration);
                let order = LimitOrder::new(Price(message.micros), size, flags);
                CommandKind::Submit(SubmitCmd { order: NewOrder::Limit(order) })
            }
            Action::Reduce { .. } => {
                let patch = AmendPatch::Limit(LimitOrderPatch::new().with_quantity_policy(size));
                CommandKind::Amend(AmendCmd { order_id, patch })
            }
            Action::Cancel => {
                CommandKind::Cancel(CancelCmd { order_id, order_kind: OrderKind::Limit })
            }
        };
        // It numbers an order by its command, as `Message` does.
        let (sequence_number, timestamp) = (SequenceNumber(number), Timestamp(number));
        number += 1;
        Command { meta: CommandMeta { sequence_number, timestamp }, kind }
    };
    run.time(prepare, |batch| play_matchcore(&mut book, batch, &mut traded));
    traded
}

/// A profiler can count from here, as it can from [`Market::play`].
#[inline(never)]
fn play_matchcore(book: &mut matchcore::OrderBook, batch: &[matchcore::Command], traded: &mut u64) {
    use matchcore::{CommandOutcome::Applied, CommandReport::Submit};
    for command in batch {
        if let Applied(Submit(effects)) = black_box(&book.execute(command)) {
            let result = effects.target_order().match_result();
            *traded += result.map_or(0, |it| it.executed_quantity().0);
        }
    }
}

pub fn lobster(run: &mut Run) -> u64 {
    use lobster::OrderEvent::{Filled, PartiallyFilled};
    use lobster::{OrderBook, OrderType, Side};
    // Its default reserves room for 10,000 orders at every price, which is slower.
    let (mut book, mut traded) = (OrderBook::new(10_000, 16, false), 0);
    let prepare = |message @ Message { id, micros: price, quantity: qty, .. }| {
        let side = message.pick(Side::Bid, Side::Ask);
        let add = Some(OrderType::Limit { id: id.into(), side, qty, price });
        let cancel = Some(OrderType::Cancel { id: id.into() });
        // It has neither IOC orders nor amendments, so each of those is an order and a cancel.
        match message.action {
            Action::Add { is_immediate } => [add, cancel.filter(|_| is_immediate)],
            Action::Reduce { .. } => [cancel, add],
            Action::Cancel => [cancel, None],
        }
    };
    run.time(prepare, |batch| {
        for &command in batch.iter().flatten().flatten() {
            let event = book.execute(command);
            if let Filled { filled_qty, .. } | PartiallyFilled { filled_qty, .. } =
                black_box(&event)
            {
                traded += filled_qty;
            }
        }
    });
    traded
}

pub fn orderbook_rs(run: &mut Run) -> u64 {
    use pricelevel::{Id, OrderUpdate, Quantity, Side, TimeInForce};
    let traded = Arc::new(AtomicU64::new(0));
    let total = Arc::clone(&traded);
    let listener = Arc::new(move |result: &orderbook_rs::TradeResult| {
        let shares = result.match_result.executed_quantity().map_or(0, |it| it.as_u64());
        total.fetch_add(shares, Relaxed);
    });
    let book = orderbook_rs::OrderBook::<()>::with_trade_listener("XYZ", listener);
    let play = |message @ &Message { action, micros, quantity, .. }: &Message| {
        let order_id = Id::sequential(message.id);
        // It reports an IOC order's remainder as an error.
        _ = black_box(match action {
            Action::Add { is_immediate } => {
                let side = message.pick(Side::Buy, Side::Sell);
                let life = if is_immediate { TimeInForce::Ioc } else { TimeInForce::Gtc };
                book.add_limit_order(order_id, micros.into(), quantity, side, life, None).map(Some)
            }
            Action::Reduce { .. } => {
                let new_quantity = Quantity::new(quantity);
                book.update_order(OrderUpdate::UpdateQuantity { order_id, new_quantity })
            }
            Action::Cancel => book.cancel_order(order_id),
        });
    };
    run.time(|message| message, |batch| batch.iter().for_each(play));
    traded.load(Relaxed)
}
