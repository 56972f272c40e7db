//! The benchmarks' flow: generated, where most orders end in a cancel as they do in real markets, or
//! read from a scenario.

use tamarack_engine::*;
use tamarack_scenario::{LocalExchange, Scenario, run_watched};
use tamarack_workload::instructions::{anonymous, dark, iceberg, long_life, odd_lot, pegged};
use tamarack_workload::{self as workload, Profile, Random, Spread};

use crate::{BATCH_LENGTH, Flow, Market, broker, symbol};

/// A kind of flow.
#[derive(Clone, Copy)]
pub struct Shape {
    /// How many symbols share it. The first get most.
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
        let (profile, market_maker) = (self.profile(), Some(broker(0)));
        let tsx_terms = ListingTerms { long_life: true, market_maker, ..Default::default() };
        // These leave only price and time, which is all that other order books know.
        let (board_lot, tick_limit) = (Some(Quantity(1)), TickLimit::Unlimited);
        let plain_terms = ListingTerms { board_lot, tick_limit, ..Default::default() };
        let terms = if self.tsx { tsx_terms } else { plain_terms };
        let listing = |&symbol| Listing { symbol, previous_close: profile.previous_close, terms };
        let listings: Vec<_> = profile.symbols.iter().map(listing).collect();
        // It is played as it is made, so that no time is measured on rejecting a late request.
        let (mut market, mut commands) = (Market::open(&listings), Vec::new());
        let mut flow = workload::Flow::new(profile, Random::new(1));
        for number in 0..length {
            if number.is_multiple_of(BATCH_LENGTH) {
                market.tick();
            }
            commands.extend(flow.find_map(|command| if_in_time(command, &market.engine)));
            market.apply(&commands[number]);
        }
        Flow { listings, commands }
    }

    fn profile(self) -> Profile {
        let mut profile = Profile {
            symbols: (0..self.symbols).map(symbol).collect(),
            symbol_draws: 6,
            brokers: vec![broker(0)],
            previous_close: Price::cents(50_000),
            moves: if self.crash { -1..=-1 } else { -1..=1 },
            stray_max: i64::MAX,
            cancels: 27,
            amendments: 4,
            takers: if self.crash { 7 } else { 5 },
            recent: 70,
            resting_max: self.resting,
            lots: Spread(1..=5, 1),
            // Most orders are near the best price, and a few are far from it.
            depth: Spread(1..=100, 9),
            reach: Spread(3..=3, 1),
            flags: vec![(100, anonymous)],
            ..Profile::plain()
        };
        if self.crash {
            profile.flags.push((20, sweep));
        }
        if self.tsx {
            (profile.brokers, profile.away_quotes) = ((0..Self::BROKERS).map(broker).collect(), 12);
            profile.kinds =
                vec![(10, long_life), (5, iceberg), (8, pegged), (2, dark), (5, odd_lot)];
            profile.flags[0].0 = 25;
        }
        profile
    }
}

/// Makes a taker a large seller.
fn sweep(flow: &mut workload::Flow, order: &mut NewOrder) {
    if order.time_in_force == TimeInForce::ImmediateOrCancel {
        (order.side, order.limit) = (Side::Sell, Limit::At(flow.behind(Side::Sell, -20)));
        order.quantity = Quantity(100 * flow.random.between(1..=30));
    }
}

/// Drops a request for an order that has finished. An amendment becomes a reduction by a board lot,
/// the only kind that every other book has.
fn if_in_time(command: Command, engine: &Engine) -> Option<Command> {
    match command {
        Command::Cancel(it) => engine.order(it.broker, it.client_id).and(Some(command)),
        Command::Amend(it) => {
            let order = engine.order(it.broker, it.client_id).filter(|it| it.open.0 > 100)?;
            let quantity = Some(order.filled + order.open - Quantity(100));
            Some(Command::Amend(Amend { quantity, ..it }))
        }
        _ => Some(command),
    }
}

impl Flow {
    /// A scenario's symbols and commands, without its rules and its moves of the clock.
    pub fn of_scenario(text: &[u8]) -> anyhow::Result<Self> {
        let mut flow = Self { listings: Vec::new(), commands: Vec::new() };
        let (mut exchange, mut output) = (LocalExchange::new(), std::io::sink());
        run_watched(&Scenario::parse(text)?, &mut exchange, &mut output, &mut |command| {
            match tamarack_codec::decode::command(command).ok().flatten() {
                Some(Command::Operator(OperatorCommand::List(all))) => flow.listings.extend(all),
                command => flow.commands.extend(command),
            }
        })?;
        Ok(flow)
    }
}
