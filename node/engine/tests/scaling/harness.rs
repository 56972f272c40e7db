//! A market that counts its commands and events, and the judgement of how its steps grow.

use std::fmt::Debug;
use std::str::FromStr;

use tamarack_engine::*;

/// How many times the steps for each command and event may grow in a scenario ten times as large.
/// Work that follows the book gives nearly ten, and a search of a tree within another under two.
const GROWTH_MAX: f64 = 2.5;

/// Plays `scenario` at `n` and at ten times `n`, and fails if its steps outgrow its commands and
/// events. A few hundred is enough for `n`.
#[track_caller]
pub fn assert_scales(n: usize, scenario: impl Fn(&mut Market, usize)) {
    let [small, large] = [n, 10 * n].map(|n| {
        let (mut market, before) = (Market::new(), steps_taken());
        scenario(&mut market, n);
        (steps_taken() - before) as f64 / market.commands_and_events as f64
    });
    assert!(
        large <= small * GROWTH_MAX,
        "each command and event took {small:.0} steps at {n}, and {large:.0} at ten times that"
    );
}

/// An engine on its first day. It starts in pre-open, with [`symbol`] 0 listed.
pub struct Market {
    pub engine: Engine,
    pub day: TradingDay,
    /// Those of the last command or move of the clock.
    pub events: Vec<Event>,
    commands_and_events: usize,
    orders_named: usize,
}

impl Market {
    /// The previous close of every symbol, in cents: high enough for many levels on either side.
    pub const CLOSE: i64 = 100_000;

    pub fn new() -> Self {
        let at = |hour: i64, minute: i64| Timestamp(0) + Nanos::seconds((hour * 60 + minute) * 60);
        let day = TradingDay {
            date: Date(0),
            next_date: Date(1),
            pre_open: at(7, 0),
            open: at(9, 30),
            imbalance: at(15, 40),
            close: at(16, 0),
            extension_end: at(16, 10),
            special_session: at(16, 15),
            end: at(17, 0),
            seed: Seed::default(),
        };
        let mut engine = Engine::new(Rules::default()).expect("the default rules are valid");
        engine.schedule(day);
        let mut market =
            Self { engine, day, events: Vec::new(), commands_and_events: 0, orders_named: 0 };
        market.advance(day.pre_open);
        market.list(symbol(0), Self::terms());
        market
    }

    /// Those of the first symbol: Long Life and a closing call, with no tick limit or market maker.
    pub fn terms() -> ListingTerms {
        ListingTerms {
            tick_limit: TickLimit::Unlimited,
            long_life: true,
            market_on_close: true,
            ..ListingTerms::default()
        }
    }

    pub fn list(&mut self, symbol: Symbol, terms: ListingTerms) {
        let listing = Listing { symbol, previous_close: Price::cents(Self::CLOSE), terms };
        self.require(Command::Operator(OperatorCommand::List(vec![listing])));
    }

    pub fn advance(&mut self, to: Timestamp) {
        self.events.clear();
        self.engine.advance(to, &mut self.events);
        self.commands_and_events += 1 + self.events.len();
    }

    pub fn apply(&mut self, command: Command) -> Outcome {
        self.events.clear();
        let outcome = self.engine.apply(&command, &mut self.events);
        self.commands_and_events += 1 + self.events.len();
        outcome
    }

    /// Carries out a command whose rejection would leave the scenario testing nothing.
    #[track_caller]
    pub fn require(&mut self, command: Command) {
        let outcome = self.apply(command.clone());
        assert!(!matches!(outcome, Outcome::Rejected(_)), "{outcome:?}: {command:?}");
    }

    /// Enters an order under a new name, and returns what would cancel it.
    #[track_caller]
    pub fn enter(&mut self, order: NewOrder) -> Cancel {
        let client_id = self.new_client_id();
        self.require(Command::Enter(NewOrder { client_id, ..order }));
        Cancel { broker: order.broker, client_id }
    }

    pub fn new_client_id(&mut self) -> ClientOrderId {
        self.orders_named += 1;
        name('o', self.orders_named)
    }

    /// How many of the last events are trades.
    pub fn trades(&self) -> usize {
        self.events.iter().filter(|event| matches!(event.kind, EventKind::Trade(_))).count()
    }
}

/// The first broker's order in the first symbol, at [`price`]. [`Market::enter`] names it.
pub fn order(side: Side, shares: usize, cents_ahead: i64) -> NewOrder {
    let (quantity, limit) = (Quantity(shares as u64), Limit::At(price(side, cents_ahead)));
    NewOrder::plain(broker(0), name('o', 0), symbol(0), side, quantity, limit)
}

/// So many cents more aggressive than the previous close, for this side.
pub fn price(side: Side, cents_ahead: i64) -> Price {
    Price::cents(Market::CLOSE + if side == Side::Buy { cents_ahead } else { -cents_ahead })
}

pub fn symbol(number: usize) -> Symbol {
    name('S', number)
}

pub fn broker(number: usize) -> Broker {
    name('B', number)
}

pub fn name<T: FromStr<Err: Debug>>(prefix: char, number: usize) -> T {
    format!("{prefix}{number}").parse().expect("a short name")
}

#[test]
fn orders_that_trade_one_for_one_scale() {
    assert_scales(300, |market, n| {
        market.advance(market.day.open);
        (0..n).for_each(|level| _ = market.enter(order(Side::Sell, 100, -(level as i64))));
        for _ in 0..n {
            market.enter(order(Side::Buy, 100, n as i64));
            assert_eq!(market.trades(), 1);
        }
    });
}

#[test]
#[should_panic(expected = "at ten times that")]
fn reading_the_whole_book_after_each_order_is_caught() {
    assert_scales(100, |market, n| {
        for _ in 0..n {
            market.enter(order(Side::Buy, 100, 0));
            market.engine.order_images(symbol(0));
        }
    });
}
