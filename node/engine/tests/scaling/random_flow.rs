//! Seeded random days of every kind of order, in a book that grows with the day's length.
//!
//! An even mix would hide a slow command among quick ones, and keep the book small. So each seed
//! picks a few habits, and keeps to them.

use tamarack_engine::*;

use crate::harness::*;

const SEEDS: u64 = 60;

/// Each gives a new order an instruction. Those that do not go together are rejected.
const HABITS: &[fn(&mut Flow, &mut NewOrder)] = &[
    |_, order| order.limit = Limit::Market,
    |_, order| order.time_in_force = TimeInForce::ImmediateOrCancel,
    |_, order| order.time_in_force = TimeInForce::GoodTillCancelled,
    |_, order| order.time_in_force = TimeInForce::Opening,
    |_, order| order.time_in_force = TimeInForce::Closing,
    |flow, order| {
        order.time_in_force = TimeInForce::FillOrKill;
        flow.aim_at_whole_book(order);
    },
    |flow, order| {
        (order.time_in_force, order.bypass) = (TimeInForce::FillOrKill, true);
        flow.aim_at_whole_book(order);
    },
    |flow, order| {
        flow.aim_at_whole_book(order);
        (order.time_in_force, order.dark) = (TimeInForce::ImmediateOrCancel, true);
        order.min_quantity = Some(order.quantity);
    },
    |_, order| order.anonymous = true,
    |_, order| order.jitney = true,
    |_, order| order.long_life = true,
    |_, order| order.post_only = true,
    |_, order| order.guaranteed_fill = true,
    |flow, order| order.protection = flow.pick(&[Protection::Cancel, Protection::Reprice]),
    |flow, order| order.quantity = Quantity(flow.pick(&[30, 50, 130])),
    |flow, order| {
        (order.quantity, order.display) = (Quantity(2_000), Some(Quantity(200)));
        order.display_range = flow.pick(&[None, Some(Quantity(100))]);
    },
    |flow, order| order.stop = Some(price(order.side, flow.below(flow.width) as i64)),
    |flow, order| {
        use SelfTrade::*;
        order.self_trade = Some(flow.pick(&[CancelNewest, CancelOldest, Decrement, Manage]));
        order.self_trade_key = Some(name('K', flow.below(flow.keys)));
    },
    |_, order| order.dark = true,
    |flow, order| {
        use Peg::*;
        order.peg = Some(flow.pick(&[Midpoint, Primary, Market, MinimumImprovement]));
    },
    |flow, order| {
        order.time_in_force = TimeInForce::ImmediateOrCancel;
        order.seek_dark = Some(flow.pick(&[SeekDark::Inside, SeekDark::AtQuote]));
    },
    |flow, order| (order.dark, order.min_quantity) = (true, Some(flow.lots())),
    |flow, order| (order.dark, order.min_interaction) = (true, Some(flow.lots())),
];

/// Each is a command other than a new order.
const ACTIONS: &[fn(&mut Flow, &mut Market)] = &[
    Flow::cancel,
    Flow::amend,
    Flow::cross,
    Flow::mass_cancel,
    Flow::quote_away,
    Flow::halt_or_resume,
    Flow::quote_odd_lots,
];

struct Flow {
    draws: Draws,
    n: usize,
    /// How many prices a side has. This and the next three are few, or grow with the day.
    width: usize,
    brokers: usize,
    keys: usize,
    symbols: usize,
    /// In percent of orders.
    aggressive: usize,
    habits: Vec<fn(&mut Flow, &mut NewOrder)>,
    actions: Vec<fn(&mut Flow, &mut Market)>,
    entered: Vec<NewOrder>,
}

impl Flow {
    /// Its choices do not depend on `n`.
    fn new(seed: u64, n: usize) -> Self {
        let mut draws = Draws::new(&Seed::for_scenario(seed, Date(0)));
        let mut pick = |choices: &[usize]| {
            choices[draws.between(DrawStream::Slices, 0, choices.len() as u64 - 1) as usize]
        };
        let mut flow = Self {
            n,
            width: pick(&[1, 5, n, n]),
            brokers: pick(&[1, 3, n]),
            keys: pick(&[1, n]),
            symbols: pick(&[2, 2, 2, n / 10]),
            aggressive: pick(&[0, 5, 30]),
            habits: Vec::new(),
            actions: Vec::new(),
            entered: Vec::new(),
            draws,
        };
        flow.habits = (0..5).map(|_| flow.pick(HABITS)).collect();
        flow.actions = (0..2).map(|_| flow.pick(ACTIONS)).collect();
        flow
    }

    fn play_day(&mut self, market: &mut Market) {
        for number in 1..=self.symbols {
            let terms = ListingTerms {
                tick_limit: self.pick(&[TickLimit::Standard, TickLimit::Unlimited]),
                market_maker: self.pick(&[None, Some(broker(0))]),
                guaranteed_fill: Quantity(500),
                ..Market::terms()
            };
            market.list(symbol(number), terms);
        }
        let TradingDay { open, imbalance, close, special_session, end, .. } = market.day;
        for stage_end in [open, imbalance, close, special_session, end] {
            for _ in 0..self.n {
                self.enter(market);
                if self.below(2) == 0 {
                    let action = self.below(self.actions.len());
                    self.actions[action](self, market);
                    market.advance(market.engine.now() + Nanos::millis(20));
                }
            }
            market.advance(stage_end);
        }
    }

    fn below(&mut self, end: usize) -> usize {
        self.draws.between(DrawStream::Slices, 0, end as u64 - 1) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn lots(&mut self) -> Quantity {
        Quantity(100 * (1 + self.below(5) as u64))
    }

    /// Half the time, the first that the flow lists.
    fn symbol(&mut self) -> Symbol {
        symbol(1 + self.below(2) * self.below(self.symbols))
    }

    fn limit(&mut self, market: &Market, symbol: Symbol, side: Side) -> Limit {
        let statistics = market.engine.statistics(symbol).expect("it is listed");
        if let Some(close) = statistics.close.filter(|_| statistics.phase == Phase::SpecialSession)
        {
            return Limit::At(close);
        }
        let cents = self.below(self.width) as i64;
        Limit::At(price(side, if self.below(100) < self.aggressive { cents } else { -1 - cents }))
    }

    fn aim_at_whole_book(&mut self, order: &mut NewOrder) {
        order.quantity = Quantity(100_000 * self.n as u64);
        order.limit = Limit::At(price(order.side, self.width as i64));
    }

    fn enter(&mut self, market: &mut Market) {
        let (symbol, side) = (self.symbol(), self.pick(&[Side::Buy, Side::Sell]));
        let (broker, limit) = (broker(self.below(self.brokers)), self.limit(market, symbol, side));
        let mut order =
            NewOrder::plain(broker, market.new_client_id(), symbol, side, self.lots(), limit);
        for habit in 0..self.habits.len() {
            if self.below(4) == 0 {
                self.habits[habit](self, &mut order);
            }
        }
        if market.apply(Command::Enter(order)) == Outcome::Accepted {
            self.entered.push(order);
        }
    }

    /// It may have finished.
    fn earlier_order(&mut self) -> Option<NewOrder> {
        let number = self.below(self.entered.len() + 1);
        self.entered.get(number).copied()
    }

    fn cancel(&mut self, market: &mut Market) {
        if let Some(NewOrder { broker, client_id, .. }) = self.earlier_order() {
            market.apply(Command::Cancel(Cancel { broker, client_id }));
        }
    }

    /// Of a broker that has few orders or none, so that the book still grows.
    fn mass_cancel(&mut self, market: &mut Market) {
        let (broker, symbol) = (broker(self.below(self.n)), Some(self.symbol()));
        let (symbol, side) = (self.pick(&[symbol, None]), self.pick(&[Some(Side::Buy), None]));
        market.apply(Command::MassCancel(MassCancel { broker, symbol, side }));
    }

    fn amend(&mut self, market: &mut Market) {
        if let Some(NewOrder { broker, client_id, symbol, side, .. }) = self.earlier_order() {
            let (lots, limit) = (self.lots(), self.limit(market, symbol, side));
            let (quantity, limit) = self.pick(&[(Some(lots), None), (None, Some(limit))]);
            market.apply(Command::Amend(Amend {
                broker,
                client_id,
                quantity,
                limit,
                display: None,
            }));
        }
    }

    /// At the best offers, where the book can interfere.
    fn cross(&mut self, market: &mut Market) {
        let [price, related_price] = [1, 2].map(|number| {
            let statistics = market.engine.statistics(symbol(number)).expect("it is listed");
            statistics.local.offer.unwrap_or(statistics.last)
        });
        let large = Quantity(100_000 * self.n as u64);
        let contingent = CrossKind::Contingent(ContingentTerms {
            client_side: Side::Buy,
            related_symbol: symbol(2),
            related_client_side: Side::Buy,
            related_quantity: large + Quantity(100),
            related_price,
        });
        let (kind, quantity) = (CrossKind::Regular, self.lots());
        let (kind, quantity) = self.pick(&[(kind, quantity), (contingent, large)]);
        market.apply(Command::Cross(Cross {
            broker: broker(self.below(self.brokers)),
            client_id: name('x', 0),
            symbol: symbol(1),
            quantity,
            price,
            anonymous: false,
            account: None,
            kind,
        }));
    }

    fn quote(&mut self) -> Quote {
        let [bid, offer] =
            [Side::Buy, Side::Sell].map(|side| Some(price(side, 1 - self.below(8) as i64)));
        Quote { bid, offer }
    }

    fn quote_away(&mut self, market: &mut Market) {
        let quote = Command::AwayQuote { symbol: self.symbol(), quote: self.quote() };
        market.apply(if self.below(5) == 0 { Command::WithdrawAwayQuotes } else { quote });
    }

    fn quote_odd_lots(&mut self, market: &mut Market) {
        let (symbol, quote) = (self.symbol(), Some(self.quote()));
        market.apply(Command::Operator(OperatorCommand::SetOddLotQuote { symbol, quote }));
    }

    /// A halt after the close would end the symbol's day.
    fn halt_or_resume(&mut self, market: &mut Market) {
        use OperatorCommand::{ForceOpen, Halt, Resume};
        let command = self.pick::<fn(_) -> _>(&[Halt, Resume, Resume, Resume, ForceOpen]);
        if market.engine.now() < market.day.imbalance {
            market.apply(Command::Operator(command(self.symbol())));
        }
    }
}

/// `TAMARACK_SEEDS=0..1000` plays more.
#[test]
fn random_days_of_every_kind_of_order() {
    let given = std::env::var("TAMARACK_SEEDS").unwrap_or(format!("0..{SEEDS}"));
    let number = |text: &str| text.parse::<u64>().expect("a seed such as 17, or 0..5000");
    let seeds = match given.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => number(&given)..number(&given) + 1,
    };
    let fails = |&seed: &u64| {
        let play = || assert_scales(200, |market, n| Flow::new(seed, n).play_day(market));
        std::panic::catch_unwind(play).is_err()
    };
    let failed: Vec<_> = seeds.filter(fails).collect();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}
