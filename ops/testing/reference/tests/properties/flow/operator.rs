//! Random rules, listings and operators' commands.

use tamarack_engine::OperatorCommand::*;
use tamarack_engine::*;
use tamarack_workload::Random;

use super::{Flow, brokers, symbols};
use crate::script::name;

/// Previous closes, in cents: at the edges of the tick, board lot and tick limit tables, and where
/// a few board lots are worth $100,000.
const CLOSES: [i64; 11] = [2, 10, 49, 50, 51, 100, 100, 500, 1_000, 1_000, 25_000];

pub fn rules(random: &mut Random) -> Rules {
    use Edition::*;
    let mut p = Parameters::default();
    if random.chance(25) {
        p.order_life_days_max = random.pick(&[1, 3, 90]);
        p.long_life_resting_time = Nanos::millis(random.pick(&[0, 200, 1_000]));
        let (least, most) = random.pick(&[(0, 0), (4, 4), (0, 500)]);
        (p.long_life_delay_min, p.long_life_delay_max) =
            (Nanos::millis(least), Nanos::millis(most));
        p.held_amendments_max = random.pick(&[1, 2, 16]);
        p.large_order_lots = random.pick(&[3, 50]);
        p.privileged_min_quantity_lots = random.pick(&[2, 20]);
        p.acceptance_percent = BasisPoints(random.pick(&[0, 25, 1_000]));
        p.closing_vwap_window = Nanos::seconds(random.pick(&[1, 1_200, 30_000]));
        p.tick_limits[2].1 = Price::cents(random.pick(&[2, 50]));
        p.board_lots[2].1 = Quantity(random.pick(&[100, 100, 200]));
    }
    Rules {
        edition: random.pick(&[Y2014, Y2015, Y2016, Y2017, Y2017, Y2024, Y2024, Y2024]),
        venue: random.pick(&[Venue::Tsx, Venue::Tsx, Venue::TsxVenture]),
        parameters: p,
    }
}

impl Flow {
    pub(super) fn listing(&mut self, symbol: Symbol) -> Listing {
        let off_tick = Price(self.random.pick(&[0, 0, 0, 2_500]));
        let previous_close = Price::cents(self.random.pick(&CLOSES)) + off_tick;
        Listing { symbol, previous_close, terms: self.terms() }
    }

    fn terms(&mut self) -> ListingTerms {
        let random = &mut self.random;
        let tick_limits = [
            TickLimit::Unlimited,
            TickLimit::Fixed(Price(12_500)),
            TickLimit::Fixed(Price::cents(2)),
        ];
        ListingTerms {
            board_lot: random.maybe(12, &[1, 40, 100].map(Quantity)),
            tick: random.maybe(10, &[1_000, 10_000, 50_000].map(Price)),
            tick_limit: random.maybe(30, &tick_limits).unwrap_or_default(),
            long_life: random.chance(90),
            market_on_close: random.chance(85),
            market_maker: random.maybe(65, &["M", "M", "A"]).map(name),
            guaranteed_fill: Quantity(random.pick(&[0, 199, 500, 2_000])),
            extension_percent: random.maybe(65, &[0, 0, 10].map(BasisPoints)),
            extension_ticks: random.maybe(65, &[0, 0, 1]),
        }
    }

    pub(super) fn operate(&mut self) {
        let market = self.symbol();
        let symbol = market.symbol;
        let mut listing = self.listing(symbol);
        let mut rules = rules(&mut self.random);
        if self.random.chance(15) {
            listing.terms.board_lot = Some(Quantity::ZERO);
            rules.parameters.ticks[1].1 = Price::ZERO;
        }
        let previous_close = self.random.maybe(25, &[listing.previous_close]);
        let quote = self.quote(&market);
        let command = match self.random.between(0..=19) {
            0..=6 => Halt(symbol),
            7 => Resume(symbol),
            8 => ForceOpen(symbol),
            9 => List(vec![listing]),
            10 => Delist(symbol),
            11..=13 => {
                ChangeListings(vec![ListingChange { symbol, terms: listing.terms, previous_close }])
            }
            14..=15 => ChangeRules(Box::new(rules)),
            16..=17 => SetOddLotQuote { symbol, quote: self.random.maybe(70, &[quote]) },
            _ => KillSwitch { broker: self.random.pick(&brokers()), engaged: true },
        };
        self.apply(Command::Operator(command.clone()));
        if let KillSwitch { broker, .. } = command {
            self.enter();
            self.apply(Command::Operator(KillSwitch { broker, engaged: false }));
        }
    }

    /// A symbol that waits for an operator, and its phase if it is listed.
    fn stuck_symbol(&self) -> Option<(Symbol, Option<Phase>)> {
        let phases =
            symbols().map(|symbol| (symbol, self.engine.statistics(symbol).map(|s| s.phase)));
        let stuck = |phase| matches!(phase, None | Some(Phase::Halted | Phase::OpeningDelayed));
        phases.into_iter().find(|&(_, phase)| stuck(phase))
    }

    pub(super) fn is_stuck(&self) -> bool {
        self.stuck_symbol().is_some()
    }

    pub(super) fn repair(&mut self) {
        let command = match self.stuck_symbol() {
            Some((symbol, Some(Phase::Halted))) => Resume(symbol),
            Some((symbol, Some(_))) => ForceOpen(symbol),
            Some((symbol, None)) => List(vec![self.listing(symbol)]),
            None => return,
        };
        self.apply(Command::Operator(command));
    }
}
