//! Cost follows the work done, and not the size of the book.

use tamarack_bench::{Laps, Market, Shape, broker, order, symbol};
use tamarack_engine::*;
use tamarack_workload::Random;

use super::{compare, market};

const BROKERS: usize = 10;
/// Commands that are timed together, before the queue is made whole again.
const BURST: usize = 50;
const BURSTS: usize = 400;

/// Bids at one price, from brokers in turn.
struct Queue {
    market: Market,
    length: usize,
    random: Random,
}

impl Queue {
    fn new(length: usize) -> Self {
        let mut market = market(1);
        (0..length).for_each(|number| market.require(&Command::Enter(Self::bid(number))));
        Self { market, length, random: Random::new(1) }
    }

    fn bid(number: usize) -> NewOrder {
        NewOrder { broker: broker(number % BROKERS), ..order(number, Side::Buy, 10_000) }
    }

    /// Cancels orders from anywhere in the queue.
    fn cancel(&mut self, laps: &mut Laps) {
        for _ in 0..BURSTS {
            let stride = self.length / BURST;
            let pick = |part| Self::bid(part * stride + self.random.between(0..stride));
            let mut bids: Vec<_> = (0..BURST).map(pick).collect();
            bids.sort_by_cached_key(|_| self.random.between(0..u32::MAX));
            let cancel = |&NewOrder { broker, client_id, .. }| Cancel { broker, client_id };
            let cancels: Vec<_> = bids.iter().map(cancel).map(Command::Cancel).collect();
            self.market.time(&cancels, laps);
            bids.into_iter().for_each(|bid| self.market.require(&Command::Enter(bid)));
        }
    }

    /// Sells to the bids of the half of the brokers that the queue does not start with.
    fn fill(&mut self, laps: &mut Laps) {
        let seller = |number| broker(BROKERS / 2 + number % (BROKERS / 2));
        let sell =
            |number| NewOrder { broker: seller(number), ..order(usize::MAX, Side::Sell, 10_000) };
        let sells: Vec<_> = (0..BURST).map(sell).map(Command::Enter).collect();
        for _ in 0..BURSTS {
            self.market.time(&sells, laps);
            assert_eq!(self.market.engine.open_order_count(broker(0)) * BROKERS, self.length);
            for number in 0..BURST {
                let bid = order(self.random.between(0..usize::MAX), Side::Buy, 10_000);
                self.market.require(&Command::Enter(NewOrder { broker: seller(number), ..bid }));
            }
        }
    }
}

pub fn level() {
    let queues = || [("100 orders", Queue::new(100)), ("100,000 orders", Queue::new(100_000))];
    compare("a cancel, in a level of", queues(), Queue::cancel);
    compare("a fill with broker preference, in a level of", queues(), Queue::fill);
}

/// Rests pegs of every kind, with many limits and offsets, that cannot trade with each other.
fn add_pegs(market: &mut Market, symbol: Symbol, count: usize) {
    market.require(&away(symbol, 0));
    for number in 0..count {
        let (side, ahead) = if number % 2 == 0 { (Side::Buy, 1) } else { (Side::Sell, -1) };
        let passive = |ticks: i64| Some(Price::cents(-ticks - (number / 8 % 20) as i64));
        let (peg, peg_offset) = match number / 2 % 4 {
            0 if side == Side::Buy => (Peg::Midpoint, None),
            1 => (Peg::MinimumImprovement, None),
            2 => (Peg::Market, passive(8)),
            _ => (Peg::Primary, passive(0)),
        };
        let plain = order(number, side, 10_000 + ahead * (number / 8 % 97) as i64);
        let broker = broker(1 + number % BROKERS);
        let peg = Some(peg);
        market.require(&Command::Enter(NewOrder { symbol, broker, peg, peg_offset, ..plain }));
    }
}

fn away(symbol: Symbol, shift: i64) -> Command {
    let [bid, offer] = [9_995, 10_005].map(|cents| Some(Price::cents(cents + shift)));
    Command::AwayQuote { symbol, quote: Quote { bid, offer } }
}

pub fn pegs() {
    let quotes: Vec<_> = (0..20_000).map(|number| away(symbol(0), number % 7)).collect();
    let cases = [("1,000 pegs", 1_000), ("100,000 pegs", 100_000), ("no dark order", 0)];
    let markets = cases.map(|(name, count)| {
        let mut market = market(1);
        add_pegs(&mut market, symbol(0), count);
        (name, market)
    });
    compare("a quote change that causes no trade, among", markets, |market, laps| {
        market.time(&quotes, laps);
        assert_eq!(market.engine.statistics(symbol(0)).map(|it| it.trades), Some(0));
    });

    let mut flow = Shape::CALM.generate(200_000);
    flow.listings.push(Listing { symbol: symbol(1), ..flow.listings[0] });
    let cases = [("no dark order anywhere", 0), ("100,000 pegs in another symbol", 100_000)];
    compare("a command of plain flow, with", cases, |&mut count, laps| {
        let mut market = Market::open(&flow.listings);
        add_pegs(&mut market, symbol(1), count);
        market.time(&flow.commands, laps);
    });
}

/// A halted symbol finds its opening price again after each order and each cancel.
pub fn call() {
    let crossed = |levels: i64, cents_apart: i64| {
        let mut market = market(1);
        market.require(&Command::Operator(OperatorCommand::Halt(symbol(0))));
        for number in 0..2 * levels {
            let side = if number % 2 == 0 { Side::Buy } else { Side::Sell };
            let cents = 100 + number / 2 * cents_apart;
            market.require(&Command::Enter(order(number as usize, side, cents)));
        }
        market
    };
    let cases = [
        ("100 levels a side, a tick apart", crossed(100, 1)),
        ("100 levels a side, 1,000,000 ticks apart", crossed(100, 1_000_000)),
        ("1,000 levels a side, a tick apart", crossed(1_000, 1)),
    ];
    let bid @ NewOrder { broker, client_id, .. } = order(usize::MAX, Side::Buy, 100);
    let pair = [Command::Enter(bid), Command::Cancel(Cancel { broker, client_id })];
    let commands: Vec<_> = pair.into_iter().cycle().take(200).collect();
    compare("finding a call's price, among", cases, |market, laps| {
        market.time(&commands, laps);
    });
}
