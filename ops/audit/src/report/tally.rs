//! What the report shows of a day, gathered in memory that does not grow with it.

use std::collections::{BTreeMap, HashMap};

use tamarack_engine::{Parameters, Price, PriceRange};
use tamarack_proto::v1::{Event, Side, Trade, TradeKind, event::Kind};

use crate::events;
use crate::words::{self, counted};

/// A chart has at most this many bars, and at least half as many once it is a second long.
const BARS_MAX: i64 = 96;
const BAR_NS_MIN: i64 = 10_000_000;
const DELAY_BINS: usize = 20;

pub(super) struct Tally {
    pub orders: u64,
    pub symbols: HashMap<String, SymbolDay>,
    pub delays: Delays,
}

#[derive(Default)]
pub(super) struct SymbolDay {
    pub volume: u64,
    pub trades: u64,
    pub close: Option<String>,
    pub closing_volume: u64,
    pub imbalance: Option<String>,
    pub is_extended: bool,
    pub first_ns: i64,
    pub last_ns: i64,
    /// A bar is this many doublings of the shortest.
    doublings: u32,
    /// By position from the first trade.
    pub bars: BTreeMap<i64, Bar>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Bar {
    pub volume: u64,
    /// The range of its last sales, and the latest.
    pub prices: Option<(PriceRange, Price)>,
}

pub(super) struct Delays {
    pub shortest_ns: i64,
    pub longest_ns: i64,
    pub bins: [u64; DELAY_BINS],
    total_ns: i128,
}

impl Tally {
    pub fn new(parameters: &Parameters) -> Self {
        let (shortest_ns, longest_ns) =
            (parameters.long_life_delay_min.0, parameters.long_life_delay_max.0);
        let delays = Delays { shortest_ns, longest_ns, bins: [0; DELAY_BINS], total_ns: 0 };
        Self { orders: 0, symbols: HashMap::new(), delays }
    }

    pub fn add_event(&mut self, event: &Event) {
        match &event.kind {
            Some(Kind::Accepted(_)) => self.orders += 1,
            // A request that only waits out the resting time draws no delay.
            Some(Kind::Held(held)) if held.delay_ns > 0 => self.delays.add(held.delay_ns),
            Some(Kind::Trade(trade)) if !trade.suppressed => {
                self.of(&trade.symbol).add(event.time_ns, trade)
            }
            Some(Kind::Closed(it)) => self.of(&it.symbol).close = Some(it.price.clone()),
            Some(Kind::Extended(extended)) => self.of(&extended.symbol).is_extended = true,
            Some(Kind::Imbalance(it)) => {
                self.of(&it.symbol).imbalance = Some(match it.side() {
                    Side::Unspecified => "none".to_owned(),
                    side => format!("{} {}", words::word(side), super::html::grouped(it.quantity)),
                });
            }
            _ => {}
        }
    }

    fn of(&mut self, symbol: &str) -> &mut SymbolDay {
        self.symbols.entry(symbol.to_owned()).or_default()
    }
}

impl SymbolDay {
    fn add(&mut self, time_ns: i64, trade: &Trade) {
        if self.trades == 0 {
            self.first_ns = time_ns;
        }
        (self.trades, self.volume, self.last_ns) =
            (self.trades + 1, self.volume + trade.quantity, time_ns);
        if trade.kind() == TradeKind::Closing {
            self.closing_volume += trade.quantity;
        }
        let elapsed = time_ns.saturating_sub(self.first_ns);
        // Neighbouring bars merge as the day grows, so that their number stays bounded.
        while elapsed / (BAR_NS_MIN << self.doublings) >= BARS_MAX {
            self.doublings += 1;
            for (position, bar) in std::mem::take(&mut self.bars) {
                self.bars.entry(position / 2).or_default().extend(bar);
            }
        }
        let price = events::price(&trade.price);
        // An odd lot or a specialty cross adds volume, but no price (DAY-4).
        let prices =
            trade.sets_last_sale.then_some((PriceRange { low: price, high: price }, price));
        let bar = self.bars.entry(elapsed / (BAR_NS_MIN << self.doublings)).or_default();
        bar.extend(Bar { volume: trade.quantity, prices });
    }
}

impl Bar {
    pub fn extend(&mut self, later: Self) {
        self.volume += later.volume;
        self.prices = match (self.prices, later.prices) {
            (Some((old, _)), Some((new, last))) => {
                Some((PriceRange { low: old.low.min(new.low), high: old.high.max(new.high) }, last))
            }
            (old, new) => new.or(old),
        };
    }
}

impl Delays {
    fn add(&mut self, delay_ns: i64) {
        // Both ends can be drawn, so the range is one wider than their distance.
        let above = u128::from(delay_ns.abs_diff(self.shortest_ns));
        let bin = above * DELAY_BINS as u128
            / (u128::from(self.longest_ns.abs_diff(self.shortest_ns)) + 1);
        self.bins[(bin as usize).min(DELAY_BINS - 1)] += 1;
        self.total_ns += i128::from(delay_ns);
    }

    pub fn count(&self) -> u64 {
        self.bins.iter().sum()
    }

    pub fn summary(&self) -> String {
        let Some(mean_ns) = self.total_ns.checked_div(self.count().into()) else {
            return "No Long Life request drew a delay.".to_owned();
        };
        let [shortest, longest, mean] =
            [self.shortest_ns, self.longest_ns, mean_ns as i64 / 1_000 * 1_000]
                .map(words::duration);
        let requests = counted(self.count(), "Long Life request");
        format!(
            "{requests} drew a delay. The rule is an even spread from {shortest} to {longest}; the mean was {mean}."
        )
    }
}
