//! Seeded order flow in which most orders end in a cancel, as they do in real markets.

use fastrand::Rng;
use tamarack_engine::*;

use crate::{BATCH_LENGTH, Flow, Market, broker, order, symbol};

const START_CENTS: i64 = 50_000;

/// A kind of flow.
#[derive(Clone, Copy)]
pub struct Shape {
    /// How many symbols share it. The first few get most.
    pub symbols: usize,
    /// How many orders rest, once the books have filled.
    pub resting: usize,
    /// The price falls all the time, and large sellers sweep the bids.
    pub crash: bool,
    /// It has brokers, Long Life, icebergs, dark orders, odd lots and away quotes.
    pub tsx: bool,
}

impl Shape {
    /// How many brokers the TSX mix has.
    pub const BROKERS: usize = 40;
    /// Anonymous limit orders, IOC orders, reductions and cancels around a steady price.
    pub const CALM: Self = Self { symbols: 1, resting: 5_000, crash: false, tsx: false };
    /// The same while the price falls by two fifths in a million commands.
    pub const CRASH: Self = Self { crash: true, ..Self::CALM };
    /// Most of the rule book, over a thousand symbols.
    pub const TSX_MIX: Self = Self { symbols: 1_000, resting: 50_000, crash: false, tsx: true };

    /// This many commands, the same every time.
    pub fn generate(self, length: usize) -> Flow {
        let terms = match self.tsx {
            true => ListingTerms {
                long_life: true,
                market_maker: Some(broker(0)),
                ..Default::default()
            },
            false => Flow::PLAIN_TERMS,
        };
        let previous_close = Price::cents(START_CENTS);
        let listing = |number| Listing { symbol: symbol(number), previous_close, terms };
        let listings: Vec<_> = (0..self.symbols).map(listing).collect();
        let mut generator = Generator {
            shape: self,
            dice: Rng::with_seed(1),
            market: Market::open(&listings),
            middles: vec![START_CENTS; self.symbols],
            sent: Vec::new(),
        };
        Flow { listings, commands: (0..length).map(|number| generator.step(number)).collect() }
    }
}

impl Flow {
    /// Terms that leave only price and time, which is all that other order books know.
    pub const PLAIN_TERMS: ListingTerms = ListingTerms {
        board_lot: Some(Quantity(1)),
        tick: None,
        tick_limit: TickLimit::Unlimited,
        long_life: false,
        market_on_close: false,
        market_maker: None,
        guaranteed_fill: Quantity::ZERO,
        extension_percent: None,
        extension_ticks: None,
    };
}

/// It plays what it makes, so that it cancels only orders that are open.
struct Generator {
    shape: Shape,
    dice: Rng,
    market: Market,
    /// The price that each symbol's orders gather around, in cents.
    middles: Vec<i64>,
    /// Orders that may be open, roughly the oldest first.
    sent: Vec<Cancel>,
}

impl Generator {
    fn step(&mut self, number: usize) -> Command {
        if number.is_multiple_of(BATCH_LENGTH) {
            self.market.tick();
        }
        let command = self.command(number);
        self.market.apply(&command);
        command
    }

    fn command(&mut self, number: usize) -> Command {
        let skew = self.dice.f64();
        let index = (skew * skew * skew * self.shape.symbols as f64) as usize;
        if self.chance(2) {
            self.middles[index] += if self.shape.crash || self.dice.bool() { -1 } else { 1 };
        }
        if self.shape.tsx && self.chance(10) {
            let [bid, offer] = [Side::Buy, Side::Sell].map(|side| {
                let ticks = self.dice.i64(1..=2);
                Some(Price::cents(self.behind(index, side, ticks)))
            });
            return Command::AwayQuote { symbol: symbol(index), quote: Quote { bid, offer } };
        }
        if self.chance(if self.shape.crash { 6 } else { 4 }) {
            return Command::Enter(self.taker(number, index));
        }
        let is_full = self.sent.len() > self.shape.resting;
        let changes = self.chance(if is_full { 60 } else { 30 });
        changes.then(|| self.change()).flatten().unwrap_or_else(|| self.maker(number, index))
    }

    fn taker(&mut self, number: usize, index: usize) -> NewOrder {
        let sweeps = self.shape.crash && self.chance(20);
        let side = if sweeps { Side::Sell } else { self.side() };
        let (ticks, lots) = if sweeps { (20, 30) } else { (3, 3) };
        NewOrder {
            quantity: Quantity(100 * self.dice.u64(1..=lots)),
            time_in_force: TimeInForce::ImmediateOrCancel,
            ..self.order(number, index, side, -ticks)
        }
    }

    fn maker(&mut self, number: usize, index: usize) -> Command {
        let side = self.side();
        // Most orders are near the best price, and a few are far from it.
        let ticks = 1 + (-10.0 * (1.0 - self.dice.f64()).ln()) as i64;
        let quantity = Quantity(100 * self.dice.u64(1..=5));
        let mut order = NewOrder { quantity, ..self.order(number, index, side, ticks) };
        if self.shape.tsx {
            self.add_instructions(&mut order, index);
        }
        self.sent.push(Cancel { broker: order.broker, client_id: order.client_id });
        Command::Enter(order)
    }

    fn add_instructions(&mut self, order: &mut NewOrder, index: usize) {
        match self.dice.u8(0..100) {
            0..10 => order.long_life = true,
            10..15 => {
                order.quantity = Quantity(order.quantity.0 * 10);
                order.display = Some(Quantity(300));
                order.display_range = self.dice.bool().then_some(Quantity(200));
            }
            15..23 => {
                let pegs = [Peg::Midpoint, Peg::Primary, Peg::Market, Peg::MinimumImprovement];
                order.peg = self.dice.choice(pegs);
                order.limit = Limit::At(Price::cents(self.behind(index, order.side, -5)));
                order.min_interaction = self.chance(10).then_some(Quantity(200));
            }
            23..25 => order.dark = true,
            25..30 => order.quantity = Quantity(self.dice.u64(1..300)),
            _ => {}
        }
    }

    fn order(&mut self, number: usize, index: usize, side: Side, ticks: i64) -> NewOrder {
        let plain = order(number, side, self.behind(index, side, ticks));
        let (anonymous, member) = match self.shape.tsx {
            true => (self.chance(25), self.dice.usize(..Shape::BROKERS)),
            false => (true, 0),
        };
        NewOrder { symbol: symbol(index), broker: broker(member), anonymous, ..plain }
    }

    /// Cancels or reduces an open order, more often a recent one.
    fn change(&mut self) -> Option<Command> {
        loop {
            let count = Some(self.sent.len()).filter(|&count| count > 0)?;
            let oldest = if self.chance(70) { count.saturating_sub(100) } else { 0 };
            let cancel @ Cancel { broker, client_id } =
                self.sent.swap_remove(self.dice.usize(oldest..count));
            let Some(order) = self.market.engine.order(broker, client_id) else { continue };
            if order.open <= Quantity(100) || self.chance(95) {
                return Some(Command::Cancel(cancel));
            }
            self.sent.push(cancel);
            let quantity = Some(order.filled + order.open - Quantity(100));
            let amend = Amend { broker, client_id, quantity, limit: None, display: None };
            return Some(Command::Amend(amend));
        }
    }

    /// So many ticks on the passive side of a symbol's middle, in cents.
    fn behind(&self, index: usize, side: Side, ticks: i64) -> i64 {
        self.middles[index] + if side == Side::Buy { -ticks } else { ticks }
    }

    fn side(&mut self) -> Side {
        if self.dice.bool() { Side::Buy } else { Side::Sell }
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.dice.u8(0..100) < percent
    }
}
