//! One broker's orders. As on a real exchange, most rest away from the quote and are soon
//! cancelled, and about one command in twenty trades.
//!
//! The flow does not wait to hear of its fills. It stays clear of rejections by cancelling and
//! amending only orders that nobody's flow reaches, and taking only as much as it has offered.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use tamarack_engine::Price;
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, MassCancel, NewOrder, Side, TimeInForce,
};

pub const SYMBOLS: usize = 16;
pub const MIDPOINT_CENTS: i64 = 2_500;
/// Orders rest up to this many cents from the midpoint.
const DEPTH: usize = 24;
const LOT: u64 = 100;
/// Most cancels are of one of this many latest orders.
const YOUNG: usize = 64;

pub fn symbol(number: usize) -> String {
    format!("LOAD{number:02}")
}

pub struct Flow {
    pub broker: String,
    /// How many orders it keeps resting behind the quote.
    pub resting: usize,
    random: ChaCha8Rng,
    symbols: [String; SYMBOLS],
    /// Bids, then offers, by their distance from the midpoint.
    prices: [[String; DEPTH + 1]; 2],
    orders: u64,
    open: Vec<Open>,
    /// The symbol, side and size of each order at the quote that it has yet to take.
    offered: Vec<(usize, usize, u64)>,
}

#[derive(Clone, Copy)]
struct Open {
    number: u64,
    side: usize,
}

impl Flow {
    pub fn new(number: u32, resting: usize) -> Self {
        let price = |cents| Price::cents(MIDPOINT_CENTS + cents).to_string();
        Self {
            broker: format!("BENCH{number}"),
            resting,
            random: ChaCha8Rng::seed_from_u64(number.into()),
            symbols: std::array::from_fn(symbol),
            prices: [-1, 1].map(|sign| std::array::from_fn(|away| price(sign * away as i64))),
            orders: 0,
            open: Vec::new(),
            offered: Vec::new(),
        }
    }

    /// Cancels what an earlier run left.
    pub fn clear(&self) -> Command {
        MassCancel { broker: self.broker.clone(), ..Default::default() }.into()
    }

    pub fn next_command(&mut self) -> Command {
        let is_short = self.open.len() <= self.resting;
        match self.below(100) {
            0..10 => self.quote_or_take(),
            10..15 if !self.open.is_empty() => self.amend(),
            15..45 => self.rest(),
            45..75 if !self.open.is_empty() => self.cancel(),
            _ if is_short => self.rest(),
            _ => self.cancel(),
        }
    }

    /// An order behind the quote.
    pub fn rest(&mut self) -> Command {
        let (symbol, side, quantity) = self.terms();
        let away = self.distance();
        let order = self.order(symbol, side, quantity, away);
        self.open.push(Open { number: self.orders, side });
        order.into()
    }

    fn quote_or_take(&mut self) -> Command {
        if self.offered.len() <= self.below(4 * SYMBOLS) {
            let (symbol, side, quantity) = self.terms();
            self.offered.push((symbol, side, quantity));
            return self.order(symbol, side, quantity, 1).into();
        }
        let chosen = self.below(self.offered.len());
        let (symbol, side, quantity) = self.offered.swap_remove(chosen);
        let mut order = self.order(symbol, side, quantity, 1);
        order.set_side([Side::Sell, Side::Buy][side]);
        order.set_time_in_force(TimeInForce::ImmediateOrCancel);
        order.into()
    }

    fn cancel(&mut self) -> Command {
        let chosen = self.open_order();
        let client_order_id = self.open.swap_remove(chosen).number.to_string();
        CancelOrder { broker: self.broker.clone(), client_order_id }.into()
    }

    fn amend(&mut self) -> Command {
        let (chosen, away) = (self.open_order(), self.distance());
        let Open { number, side } = self.open[chosen];
        let (broker, price) = (self.broker.clone(), self.prices[side][away].clone());
        AmendOrder { broker, client_order_id: number.to_string(), price, ..Default::default() }
            .into()
    }

    fn order(&mut self, symbol: usize, side: usize, quantity: u64, away: usize) -> NewOrder {
        self.orders += 1;
        NewOrder {
            broker: self.broker.clone(),
            client_order_id: self.orders.to_string(),
            symbol: self.symbols[symbol].clone(),
            side: [Side::Buy, Side::Sell][side].into(),
            quantity,
            price: self.prices[side][away].clone(),
            anonymous: self.orders.is_multiple_of(4),
            ..Default::default()
        }
    }

    fn open_order(&mut self) -> usize {
        let among = if self.below(5) == 0 { self.open.len() } else { self.open.len().min(YOUNG) };
        self.open.len() - 1 - self.below(among)
    }

    fn terms(&mut self) -> (usize, usize, u64) {
        (self.below(SYMBOLS), self.below(2), LOT * (1 + self.below(5) as u64))
    }

    /// Behind the quote, and more often near it than far.
    fn distance(&mut self) -> usize {
        2 + self.below(DEPTH - 1).min(self.below(DEPTH - 1))
    }

    fn below(&mut self, end: usize) -> usize {
        ((u64::from(self.random.next_u32()) * end as u64) >> 32) as usize
    }
}
