//! Dense random flow: few brokers, few prices and every feature, over several days.
//!
//! The generator plays its commands to the naive engine as it goes, so that it can name open
//! orders and quote near the book. The workload crate's flow, which looks at no book, cannot.

mod crosses;
mod operator;
mod orders;
mod profile;

use tamarack_engine::*;
use tamarack_workload::Random;

use self::profile::Profile;
use crate::script::{DAY, Script, Step, instants, name, play, regular_day};

const STEPS: usize = 300;

struct Flow {
    random: Random,
    profile: Profile,
    engine: tamarack_reference::Engine,
    steps: Vec<Step>,
    /// The day that is running, or about to.
    day: TradingDay,
    always_open: bool,
    /// How far prices stray, in ticks.
    width: i64,
    /// The side that offsets the latest imbalance.
    offsetting: Side,
    entered: Vec<EnteredOrder>,
}

pub fn generate(seed: u64) -> Script {
    script(seed, false)
}

/// Flow with small shares, and with more of what cancels many orders.
pub fn generate_bounded(seed: u64) -> Script {
    script(seed, true)
}

fn script(seed: u64, is_bounded: bool) -> Script {
    let mut random = Random::new(seed);
    let rules = operator::rules(&mut random);
    let mut flow = Flow {
        profile: Profile::choose(&mut random),
        engine: tamarack_reference::Engine::new(rules).expect("valid parameters"),
        steps: Vec::new(),
        day: regular_day(Date(0), Date(1), seed),
        always_open: random.chance(6),
        width: random.pick(&[1, 2, 3, 5]),
        offsetting: Side::Buy,
        entered: Vec::new(),
        random,
    };
    flow.schedule_next_day();
    let listings = symbols().map(|symbol| flow.listing(symbol));
    flow.apply(Command::Operator(OperatorCommand::List(listings.to_vec())));
    while flow.steps.len() < STEPS {
        if is_bounded {
            flow.bound_work();
        }
        flow.move_clock();
        flow.act();
    }
    flow.play(Step::Advance(flow.day.end));
    Script { rules, steps: flow.steps }
}

pub fn symbols() -> [Symbol; 2] {
    ["XYZ", "ABC"].map(name)
}

pub fn brokers() -> [Broker; 3] {
    ["A", "B", "C"].map(name)
}

impl Flow {
    fn play(&mut self, step: Step) {
        for event in play!(self.engine, &step).1 {
            if let EventKind::Imbalance { imbalance, .. } = event.kind {
                self.offsetting = imbalance.side.map_or(self.offsetting, Side::opposite);
            }
            if let EventKind::Accepted { id, order: NewOrder { broker, client_id, .. } } =
                event.kind
            {
                self.entered.push(EnteredOrder { broker, client_id, id });
            }
        }
        self.steps.push(step);
    }

    fn apply(&mut self, command: Command) {
        self.play(Step::Apply(command));
    }

    fn schedule_next_day(&mut self) {
        // Now and then a day that was promised never comes.
        let date = Date(self.day.next_date.0 + self.random.pick(&[0, 0, 0, 0, 0, 0, 0, 2]));
        let next_date = Date(date.0 + self.random.pick(&[1, 1, 1, 1, 3, 45]));
        self.day = regular_day(date, next_date, self.random.between(0..=1 << 40));
        if self.always_open {
            let (start, end) =
                (Timestamp(i64::from(date.0) * DAY), Timestamp(i64::from(date.0 + 1) * DAY));
            let day = &mut self.day;
            [day.pre_open, day.open] = [start; 2];
            [day.imbalance, day.close, day.extension_end, day.special_session, day.end] = [end; 5];
        }
        self.play(Step::Schedule(self.day));
    }

    /// Waits about as long as a Long Life order does, or goes to the next stage or just short of it.
    fn move_clock(&mut self) {
        let now = self.engine.now();
        if now >= self.day.end {
            self.schedule_next_day();
        }
        let instants = instants(&self.day);
        let passed = instants.iter().filter(|&&instant| instant <= now).count();
        let mean_steps = self.profile.steps_in_stage[(passed + 6) % 7];
        if self.random.one_in(mean_steps) {
            let short_by = Nanos::millis(self.random.pick(&[0, 0, 0, 3, 700]));
            self.play(Step::Advance(instants[passed] - short_by));
        } else if self.random.chance(15) {
            let wait = Nanos::millis(self.random.pick(&[1, 4, 8, 200, 500, 995, 1_000, 2_000]));
            self.play(Step::Advance(now + wait));
        }
    }

    fn bound_work(&mut self) {
        if self.random.chance(40) {
            let share = self.random.pick(&[1, 2, 3, 5, 8, 13, 40]);
            self.play(Step::GrantShare(share));
        }
        match self.random.between(0..=49) {
            0 | 1 => self.mass_cancel(),
            2 => self.operate(),
            3 => {
                let latest = self.entered.iter().skip(self.entered.len().saturating_sub(20));
                let session = latest.filter(|_| self.random.chance(30)).copied().collect();
                self.play(Step::Disconnect(session));
            }
            _ => {}
        }
    }

    fn act(&mut self) {
        let p = self.profile;
        let action = self.random.weighted::<fn(&mut Self)>(&[
            (100, Self::enter),
            (12, Self::cancel),
            (1, Self::mass_cancel),
            (p.amendments, Self::amend),
            (p.crosses, Self::cross),
            (p.away_quotes, Self::quote_away),
            (p.operator, Self::operate),
            (if self.is_stuck() { 20 } else { 0 }, Self::repair),
        ]);
        action(self);
    }

    /// A symbol, mostly the first, as it stands. An unlisted one is described by a stand-in.
    fn symbol(&mut self) -> Statistics {
        let second = self.random.chance(if self.profile.crosses > 20 { 50 } else { 10 });
        self.statistics(symbols()[usize::from(second)])
    }

    fn statistics(&self, symbol: Symbol) -> Statistics {
        self.engine.statistics(symbol).unwrap_or(Statistics {
            symbol,
            terms: ListingTerms::default(),
            phase: Phase::Closed,
            board_lot: Quantity(100),
            previous_close: Price::DOLLAR,
            last: Price::DOLLAR,
            close: None,
            high: None,
            low: None,
            volume: Quantity::ZERO,
            trades: 0,
            local: Quote::default(),
            away: Quote::default(),
        })
    }

    fn side(&mut self) -> Side {
        self.random.pick(&[Side::Buy, Side::Sell])
    }

    fn new_id(&mut self) -> ClientOrderId {
        let back = if self.random.chance(2) { self.random.between(1..=3) } else { 0 };
        name(&format!("o{}", self.steps.len().saturating_sub(back)))
    }

    fn tick_at(&self, market: &Statistics, price: Price) -> i64 {
        let [fine, coarse] = self.engine.rules().parameters.ticks;
        market.terms.tick.unwrap_or(if price < coarse.0 { fine.1 } else { coarse.1 }).0
    }

    /// The valid price this many ticks from `from`, which is first rounded up.
    fn ticks_from(&self, market: &Statistics, from: Price, ticks: i64) -> Price {
        let tick = |price| self.tick_at(market, Price(price));
        let mut price = (from.0 + tick(from.0) - 1) / tick(from.0) * tick(from.0);
        for _ in 0..ticks.abs() {
            price = if ticks > 0 {
                price + tick(price)
            } else {
                (price - tick(price - 1)).max(tick(0))
            };
        }
        Price(price)
    }

    /// A price near the previous close that leans to the passive side, and now and then a far one.
    fn price(&mut self, market: &Statistics, side: Side) -> Price {
        if let Some(close) = market.close.filter(|_| self.random.chance(85)) {
            return self.ticks_from(market, close, 0);
        }
        let width = if self.random.chance(6) { self.random.pick(&[12, 60]) } else { self.width };
        let forward = self.random.between(-width - 1..=width);
        let ticks = if side == Side::Buy { forward } else { -forward };
        self.ticks_from(market, market.previous_close, ticks)
    }

    /// A few board lots, and now and then about as many as make an order large.
    fn lots(&mut self, market: &Statistics) -> Quantity {
        let lots =
            self.random.maybe(7, &[20, 25, 50, 51, 60]).unwrap_or(self.random.between(1..=6));
        Quantity(market.board_lot.0 * lots)
    }

    /// Mostly a narrow quote, but also locked, crossed and one-sided ones.
    fn quote(&mut self, market: &Statistics) -> Quote {
        let bid = self.price(market, Side::Buy);
        let spread = self.random.pick(&[-1, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 8]);
        let offer = self.ticks_from(market, bid, spread);
        Quote { bid: self.random.maybe(90, &[bid]), offer: self.random.maybe(90, &[offer]) }
    }

    fn quote_away(&mut self) {
        if self.random.chance(3) {
            return self.apply(Command::WithdrawAwayQuotes);
        }
        let market = self.symbol();
        let mut quote = self.quote(&market);
        // Other markets need not share this one's tick.
        if self.random.chance(2) {
            quote.offer = quote.offer.map(|offer| offer + Price(self.random.pick(&[1, 2_500])));
        }
        self.apply(Command::AwayQuote { symbol: market.symbol, quote });
    }
}
