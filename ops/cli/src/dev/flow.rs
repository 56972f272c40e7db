//! The simulated traders' orders in one symbol, around a price that wanders.
//!
//! They do not read their fills, so some cancels come too late, as on a real market.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use tamarack_client::{Cancel, Decimal, Order};
use tamarack_proto::v1::{AwayQuote, Command, Listing, Peg, Side, Statistics, TimeInForce};

pub const BROKERS: [&str; 6] = ["SIM1", "SIM2", "SIM3", "SIM4", "SIM5", "SIM6"];
const RESTING_MAX: usize = 80;
const ON_CLOSE_MAX: usize = 8;
/// Orders rest up to this many ticks behind the quote.
const DEPTH_TICKS: u64 = 14;

pub struct Flow {
    listing: Listing,
    board_lot: u64,
    tick: Decimal,
    random: ChaCha8Rng,
    /// In ticks: where the price began, where it is, and how it has been moving.
    anchor: f64,
    value: f64,
    trend: f64,
    /// Starts every order's id, to keep it apart from other symbols'.
    number: u64,
    orders: u64,
    resting: VecDeque<Placed>,
    on_close: VecDeque<Placed>,
}

struct Placed {
    id: String,
    broker: &'static str,
    side: Side,
    ticks: i64,
}

impl Placed {
    fn cancel(self) -> Command {
        Cancel::of(self.id).broker(self.broker).into()
    }
}

impl Flow {
    pub fn new(statistics: &Statistics, seed: u64, number: u64) -> Option<Self> {
        let (listing, last) = (statistics.listing.clone()?, statistics.last.parse().ok()?);
        // Half a cent is a tick only under fifty cents, so leave room to rise.
        let usual =
            if last < Decimal::new(43, 2) { Decimal::new(5, 3) } else { Decimal::new(1, 2) };
        let tick = listing.tick.parse().unwrap_or(usual);
        let anchor = f64::try_from(Decimal::checked_div(last, tick)?).ok()?;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(number);
        Some(Self {
            listing,
            board_lot: statistics.board_lot,
            tick,
            random,
            anchor,
            value: anchor,
            trend: 0.0,
            number,
            orders: 0,
            resting: VecDeque::new(),
            on_close: VecDeque::new(),
        })
    }

    pub fn symbol(&self) -> &str {
        &self.listing.symbol
    }

    /// What they send in a moment.
    pub fn step(&mut self) -> Vec<Command> {
        let mut commands = self.wander();
        let is_thin = self.resting.len() < RESTING_MAX / 2;
        for _ in 0..if is_thin { 6 } else { 1 } {
            commands.push(self.rest().into());
        }
        match self.below(100) {
            0..22 => commands.push(self.take().into()),
            22..26 if self.listing.market_on_close => commands.push(self.for_the_close().into()),
            _ => {}
        }
        for (placed, max) in [(&mut self.resting, RESTING_MAX), (&mut self.on_close, ON_CLOSE_MAX)]
        {
            commands.extend(placed.drain(..placed.len().saturating_sub(max)).map(Placed::cancel));
        }
        commands
    }

    /// Other markets quote the same price, or a little wider.
    pub fn away_quote(&mut self) -> AwayQuote {
        let [bid, offer] = [Side::Buy, Side::Sell].map(|side| {
            let distance = self.below(3);
            self.price(self.behind(side, distance)).to_string()
        });
        AwayQuote { symbol: self.symbol().to_owned(), bid, offer }
    }

    /// Moves the price. Some of the orders that it passes are taken, and the rest are withdrawn.
    fn wander(&mut self) -> Vec<Command> {
        let (before, pace) = (self.behind(Side::Buy, 0), (self.anchor / 2_500.0).sqrt().min(3.0));
        self.trend = 0.97 * self.trend + 0.02 * pace * self.noise();
        self.value += self.trend + 0.3 * pace * self.noise() + 0.001 * (self.anchor - self.value);
        let mut commands = Vec::new();
        let now = self.behind(Side::Buy, 0);
        if now != before {
            let (side, lots) = (if now > before { Side::Buy } else { Side::Sell }, self.lots(12));
            let (order, _) = self.order(side, lots, self.behind(side, 0));
            commands.push(order.time_in_force(TimeInForce::ImmediateOrCancel).into());
        }
        let is_passed = |placed: &Placed| (placed.side == Side::Buy) == (placed.ticks > now);
        let (passed, kept): (VecDeque<_>, _) = self.resting.drain(..).partition(is_passed);
        self.resting = kept;
        commands.extend(passed.into_iter().map(Placed::cancel));
        commands
    }

    fn rest(&mut self) -> Order {
        let (side, shares) = (self.side(), self.lots(10));
        let distance = self.below(DEPTH_TICKS).min(self.below(DEPTH_TICKS));
        let ticks = self.behind(side, distance);
        let kind = self.below(100);
        let (order, placed) = self.order(side, if kind < 6 { 8 * shares } else { shares }, ticks);
        self.resting.push_back(placed);
        match kind {
            0..6 => order.iceberg(shares),
            6..10 => order.limit(self.price(self.behind(opposite(side), 0))).peg(Peg::Midpoint),
            10..12 => order.dark(),
            12..27 if self.listing.long_life => order.long_life(),
            27..42 => order.anonymous(),
            _ => order,
        }
    }

    fn take(&mut self) -> Order {
        let (side, is_odd) = (self.side(), self.below(8) == 0);
        let shares = if is_odd { 1 + self.below(self.board_lot) } else { self.lots(8) };
        let (order, _) = self.order(side, shares, self.behind(opposite(side), 0));
        order.time_in_force(TimeInForce::ImmediateOrCancel)
    }

    fn for_the_close(&mut self) -> Order {
        let (side, shares) = (self.side(), self.lots(40));
        let (order, placed) = self.order(side, shares, self.behind(opposite(side), 2));
        let at_market =
            Order::market(side, placed.id.as_str(), self.symbol(), shares).broker(placed.broker);
        self.on_close.push_back(placed);
        (if self.below(2) == 0 { at_market } else { order }).time_in_force(TimeInForce::Closing)
    }

    fn order(&mut self, side: Side, shares: u64, ticks: i64) -> (Order, Placed) {
        self.orders += 1;
        let id = format!("{}-{}", self.number, self.orders);
        let broker = BROKERS[self.below(BROKERS.len() as u64) as usize];
        let order = Order::market(side, id.as_str(), self.symbol(), shares).broker(broker);
        (order.limit(self.price(ticks)), Placed { id, broker, side, ticks })
    }

    /// In ticks, the price that lies `distance` behind the best for `side`.
    fn behind(&self, side: Side, distance: u64) -> i64 {
        let (bid, distance) = ((self.value as i64).max(1), distance as i64);
        if side == Side::Buy { (bid - distance).max(1) } else { bid + 1 + distance }
    }

    fn price(&self, ticks: i64) -> Decimal {
        self.tick * Decimal::from(ticks)
    }

    /// Up to `most` board lots, and more often few than many.
    fn lots(&mut self, most: u64) -> u64 {
        self.board_lot * (1 + self.below(most).min(self.below(most)))
    }

    fn side(&mut self) -> Side {
        if self.below(2) == 0 { Side::Buy } else { Side::Sell }
    }

    /// From -1 to 1.
    fn noise(&mut self) -> f64 {
        self.below(2_001) as f64 / 1_000.0 - 1.0
    }

    fn below(&mut self, end: u64) -> u64 {
        self.random.next_u64() % end.max(1)
    }
}

fn opposite(side: Side) -> Side {
    if side == Side::Buy { Side::Sell } else { Side::Buy }
}
