//! The kinds of flow that the program makes. Benchmarks and tests vary [`Profile::plain`] likewise.

use tamarack_engine::*;

use crate::instructions::{anonymous, dark, iceberg, long_life, odd_lot, on_close, pegged};
use crate::{Flow, Profile, Spread, name, names};

impl Profile {
    /// Six brokers' limit orders in XYZ near $10. Most rest and are cancelled, and a few take.
    pub fn plain() -> Self {
        Self {
            symbols: vec![name("XYZ", "")],
            symbol_draws: 1,
            brokers: names("00", 2..=7),
            sides: vec![Side::Buy, Side::Sell],
            id_prefix: "o".to_owned(),
            previous_close: Price::cents(1_000),
            tick: Price::cents(1),
            board_lot: Quantity(100),
            move_interval: 50,
            moves: 0..=0,
            stray_max: 100,
            cancels_passed: false,
            cancels: 38,
            amendments: 6,
            away_quotes: 0,
            takers: 7,
            recent: 0,
            resting_max: usize::MAX,
            avoids_rejections: false,
            lots: Spread(1..=10, 1),
            depth: Spread(1..=12, 1),
            reach: Spread(0..=3, 1),
            away_depth: Spread(1..=3, 1),
            kinds: Vec::new(),
            flags: Vec::new(),
            amendment: |_, _, _| {},
        }
    }

    /// The same with day orders alone, all beyond a taker's reach, for filling a book.
    pub fn behind_the_quote(&self) -> Self {
        let Spread(depths, draws) = &self.depth;
        let depth = Spread(self.reach.0.end() + 1..=*depths.end(), *draws);
        Self { cancels: 0, amendments: 0, takers: 0, depth, ..self.clone() }
    }

    /// What `tamarack generate` prints: the price wanders, and a tenth of the day orders are Long Life.
    pub fn generated() -> Self {
        let long_life = |flow: &mut Flow, order: &mut NewOrder| {
            order.long_life = flow.random.one_in(10) && order.time_in_force == TimeInForce::Day;
        };
        Self { moves: -1..=1, resting_max: 500, flags: vec![(100, long_life)], ..Self::plain() }
    }

    /// One broker of `tamarack bench`, which keeps `resting` orders in the book. About one command in
    /// twenty joins the quote, and as many take from it. None is rejected.
    pub fn load(broker: u32, resting: usize) -> Self {
        Self {
            symbols: (0..16).map(|number| name("LOAD", format_args!("{number:02}"))).collect(),
            brokers: vec![name("BENCH", broker)],
            id_prefix: String::new(),
            previous_close: Price::cents(2_500),
            amendments: 5,
            takers: 6,
            recent: 80,
            resting_max: resting + 1,
            avoids_rejections: true,
            lots: Spread(1..=5, 1),
            depth: Spread(1..=20, 2),
            reach: Spread(1..=1, 1),
            flags: vec![(25, anonymous)],
            amendment: |flow, sent, amend| {
                // It stays behind the quote, where no taker reaches it.
                let depth = Spread(2..=20, 2).draw(&mut flow.random);
                amend.limit = Some(Limit::At(flow.behind(sent.side, depth)));
                amend.quantity = None;
            },
            ..Self::plain()
        }
    }

    /// The simulated traders of `tamarack dev` in one symbol, with every kind of order that it takes.
    pub fn traders(listing: Listing, board_lot: Quantity, last: Price) -> Self {
        let Listing { symbol, terms, .. } = listing;
        // Half a cent is a tick only under fifty cents, so leave room to rise.
        let usual = if last < Price::cents(43) { Price(5_000) } else { Price::cents(1) };
        let tick = terms.tick.unwrap_or(usual);
        let ticks = (last.0 / tick.0).max(1);
        let share = |is_offered: bool, percent| if is_offered { percent } else { 0 };
        Self {
            symbols: vec![symbol],
            brokers: names("SIM", 1..=6),
            // An id is unique among all of a broker's symbols.
            id_prefix: format!("{symbol}-"),
            previous_close: last,
            tick,
            board_lot,
            // A dear stock moves by more ticks than a cheap one.
            move_interval: (25_000 / ticks).clamp(2, 200) as u64,
            moves: -1..=1,
            stray_max: (ticks / 10).max(1),
            cancels_passed: true,
            cancels: 0,
            amendments: 0,
            takers: 18,
            resting_max: 80,
            lots: Spread(1..=10, 2),
            depth: Spread(1..=14, 2),
            reach: Spread(1..=2, 2),
            kinds: vec![
                (6, iceberg),
                (4, pegged),
                (2, dark),
                (share(terms.long_life, 15), long_life),
                (share(terms.market_on_close, 4), on_close),
            ],
            flags: vec![(15, anonymous), (4, odd_lot)],
            ..Self::plain()
        }
    }
}
