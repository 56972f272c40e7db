//! Brokers' limits on the size, value and number of their orders.
//!
//! They are checked before the engine sees a command, and never stand in the way of reducing
//! risk. The limit on message rate is kept here too, but only the leader can enforce it.

use std::collections::BTreeMap;

use tamarack_codec::{FieldError, decode};
use tamarack_engine::TimeInForce::{FillOrKill, ImmediateOrCancel};
use tamarack_engine::{
    Amend, Broker, Command, Cross, CrossKind, Engine, Limit, NewOrder, Price, Quantity,
    RejectReason, Side, Symbol, WorkingPrice,
};
use tamarack_proto::v1::BrokerLimits;

/// A broker's limits and its count of reports live for ever, so the number of brokers is bounded.
pub(crate) const BROKERS_MAX: usize = 65_536;

type Verdict = Result<(), RejectReason>;

#[derive(Default)]
pub(crate) struct Limits(BTreeMap<Broker, Limited>);

struct Limited {
    stated: BrokerLimits,
    order_value_max: Option<Price>,
}

impl Limits {
    pub fn all(&self) -> impl Iterator<Item = &BrokerLimits> {
        self.0.values().map(|limited| &limited.stated)
    }

    pub fn has_room_for(&self, limits: &BrokerLimits) -> bool {
        self.0.len() < BROKERS_MAX
            || limits.broker.parse().is_ok_and(|broker| self.0.contains_key(&broker))
    }

    pub fn set(&mut self, stated: &BrokerLimits) -> Result<(), FieldError> {
        let (broker, order_value_max) = decode::limits(stated)?;
        // A broker with no limits left gives up its room.
        if *stated == (BrokerLimits { broker: stated.broker.clone(), ..Default::default() }) {
            self.0.remove(&broker);
        } else {
            self.0.insert(broker, Limited { stated: stated.clone(), order_value_max });
        }
        Ok(())
    }

    pub fn check(&self, broker: Broker, command: &Command, engine: &Engine) -> Verdict {
        let Some(limited) = self.0.get(&broker) else { return Ok(()) };
        match command {
            Command::Enter(order) => limited.check_order(order, engine),
            Command::Amend(amend) => limited.check_amendment(amend, engine),
            Command::Cross(cross) => limited.check_cross(cross),
            _ => Ok(()),
        }
    }
}

impl Limited {
    fn check_order(&self, order: &NewOrder, engine: &Engine) -> Verdict {
        let price = || likely_price(engine, order.symbol, order.side, order.limit);
        self.check_size(order.quantity, price)?;
        let may_rest = !matches!(order.time_in_force, ImmediateOrCancel | FillOrKill);
        let full = |max| engine.open_order_count(order.broker) as u64 >= max;
        if may_rest && self.stated.open_orders_max.is_some_and(full) {
            return Err(RejectReason::OpenOrderLimit);
        }
        Ok(())
    }

    fn check_amendment(&self, amend: &Amend, engine: &Engine) -> Verdict {
        // The engine says that there is no such order.
        let Some(open) = engine.order(amend.broker, amend.client_id) else { return Ok(()) };
        let total = open.open + open.filled;
        let standing = match open.price {
            WorkingPrice::At(price) => Limit::At(price),
            WorkingPrice::Market | WorkingPrice::NotExecutable => Limit::Market,
        };
        let (quantity, limit) = (amend.quantity.unwrap_or(total), amend.limit.unwrap_or(standing));
        // A reduction passes even if the order is over a limit that was set since.
        if quantity <= total && amend.limit.is_none_or(|limit| limit == standing) {
            return Ok(());
        }
        let price = || likely_price(engine, open.order.symbol, open.order.side, limit);
        self.check_size(quantity, price)
    }

    fn check_cross(&self, cross: &Cross) -> Verdict {
        self.check_size(cross.quantity, || cross.price)?;
        let CrossKind::Contingent(leg) = cross.kind else { return Ok(()) };
        self.check_size(leg.related_quantity, || leg.related_price)
    }

    fn check_size(&self, quantity: Quantity, price: impl FnOnce() -> Price) -> Verdict {
        if self.stated.order_quantity_max.is_some_and(|max| quantity.0 > max) {
            return Err(RejectReason::OrderSizeLimit);
        }
        // The engine has yet to check either factor, so the product is taken in 128 bits.
        let above = |max: Price| i128::from(quantity.0) * i128::from(price().0) > i128::from(max.0);
        if self.order_value_max.is_some_and(above) {
            return Err(RejectReason::OrderValueLimit);
        }
        Ok(())
    }
}

/// A buyer's limit bounds what it pays. A seller's does not bound what it sells for, and a market
/// order has none, so those are valued at the market if that is higher.
fn likely_price(engine: &Engine, symbol: Symbol, side: Side, limit: Limit) -> Price {
    let market = engine.statistics(symbol).and_then(|now| {
        let opposite = if side == Side::Buy { now.local.offer } else { now.local.bid };
        opposite.max(Some(now.last))
    });
    match (limit, side) {
        (Limit::At(limit), Side::Buy) => limit,
        (Limit::At(limit), Side::Sell) => limit.max(market.unwrap_or_default()),
        (Limit::Market, _) => market.unwrap_or_default(),
    }
}
