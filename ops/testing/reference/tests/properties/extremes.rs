//! No input panics. Ordinary flow is laced with values at and beyond the ends of their ranges.

use tamarack_engine::*;
use tamarack_workload::Random;

use crate::agreement::engines_agree;
use crate::flow;
use crate::script::{Script, Step, name};
use crate::search::for_all;
use crate::snapshots::restoring_changes_nothing;

/// Replaces values with extreme ones, each this often in a thousand.
struct Lacer {
    random: Random,
    often: i64,
}

/// A value that has extremes, or is made of some that have.
trait Lace {
    fn lace(&mut self, lacer: &mut Lacer);
}

macro_rules! extremes {
    ($($type:ty = $values:expr;)+) => {$(
        impl Lace for $type {
            fn lace(&mut self, lacer: &mut Lacer) {
                if lacer.random.between(0..=999) < lacer.often {
                    *self = lacer.random.pick(&$values);
                }
            }
        }
    )+};
}

const TOP: i64 = Price::MAX.0;

extremes! {
    Price = [i64::MIN, -TOP, -1, 0, 1, 10, 5_000, TOP - 10_000, TOP, TOP, TOP + 1, i64::MAX].map(Price);
    Quantity = [0, 1, 999_999_000, 999_999_000, 999_999_999, 1_000_000_000, u64::MAX].map(Quantity);
    Timestamp = [i64::MIN, -1, 0, i64::MAX - 1, i64::MAX].map(Timestamp);
    Nanos = [i64::MIN, -1, 0, 1, 86_400_000_000_000, i64::MAX].map(Nanos);
    Date = [i32::MIN, -1, 0, i32::MAX - 1, i32::MAX].map(Date);
    BasisPoints = [0, 1, 10_000, 10_001, u32::MAX].map(BasisPoints);
    u32 = [0, 1, 1_000, u32::MAX];
}

macro_rules! fields {
    ($($type:ty { $($field:ident)+ })+) => {$(
        impl Lace for $type {
            fn lace(&mut self, lacer: &mut Lacer) {
                $(self.$field.lace(lacer);)+
            }
        }
    )+};
}

fields! {
    NewOrder { quantity limit time_in_force display display_range peg_offset min_quantity
        min_interaction stop }
    Amend { quantity limit display }
    Cross { quantity price kind }
    ContingentTerms { related_quantity related_price }
    VwapTerms { period order_received exclusions_fixed }
    Quote { bid offer }
    Listing { previous_close terms }
    ListingChange { previous_close terms }
    ListingTerms { board_lot tick tick_limit guaranteed_fill extension_percent extension_ticks }
    TradingDay { date next_date pre_open open imbalance close extension_end special_session end }
    Parameters { board_lots ticks tick_limits order_life_days_max long_life_resting_time
        long_life_delay_min long_life_delay_max held_amendments_max large_order_lots
        large_order_value privileged_min_quantity_lots extension_percent extension_ticks
        acceptance_percent closing_vwap_window basis_weight_min }
}

macro_rules! variants {
    ($($type:ty { $($pattern:pat => $inner:expr),+ })+) => {$(
        impl Lace for $type {
            fn lace(&mut self, lacer: &mut Lacer) {
                $(if let $pattern = self { $inner.lace(lacer) })+
            }
        }
    )+};
}

variants! {
    Limit { Self::At(price) => price }
    TickLimit { Self::Fixed(distance) => distance }
    TimeInForce { Self::GoodTillDate(date) => date }
    CrossKind {
        Self::Contingent(terms) => terms, Self::Basis { weight } => weight, Self::Vwap(terms) => terms
    }
    OperatorCommand {
        Self::List(listings) => listings,
        Self::ChangeListings(changes) => changes,
        Self::ChangeRules(rules) => rules.parameters,
        Self::SetOddLotQuote { quote, .. } => quote
    }
    Command {
        Self::Enter(order) => order,
        Self::Amend(amend) => amend,
        Self::Cross(cross) => cross,
        Self::AwayQuote { quote, .. } => quote,
        Self::Operator(command) => command
    }
}

impl<T: Lace> Lace for Option<T> {
    fn lace(&mut self, lacer: &mut Lacer) {
        self.as_mut_slice().lace(lacer);
    }
}

impl<T: Lace> Lace for [T] {
    fn lace(&mut self, lacer: &mut Lacer) {
        self.iter_mut().for_each(|item| item.lace(lacer));
    }
}

impl<A: Lace, B: Lace> Lace for (A, B) {
    fn lace(&mut self, lacer: &mut Lacer) {
        self.0.lace(lacer);
        self.1.lace(lacer);
    }
}

fn generate(seed: u64) -> Script {
    let mut script = flow::generate(seed);
    let mut lacer = Lacer { random: Random::new(!seed), often: 25 };
    script.rules.parameters.lace(&mut lacer);
    let in_commands = lacer.random.pick(&[30, 150, 400]);
    for step in &mut script.steps {
        // A broken listing or clock leaves little else to test, so those are laced lightly.
        lacer.often = match step {
            Step::Advance(_) => 4,
            Step::Schedule(_) | Step::Apply(Command::Operator(OperatorCommand::List(_))) => 40,
            Step::Apply(_) | Step::GrantShare(_) | Step::Disconnect(_) => in_commands,
        };
        match step {
            Step::Schedule(day) => day.lace(&mut lacer),
            Step::Advance(to) => to.lace(&mut lacer),
            Step::Apply(command) => command.lace(&mut lacer),
            Step::GrantShare(_) | Step::Disconnect(_) => {}
        }
    }
    script
}

#[test]
fn extreme_values_cause_no_panic_and_no_disagreement() {
    for_all(400, generate, engines_agree);
}

#[test]
fn extreme_values_survive_a_snapshot() {
    for_all(15, generate, restoring_changes_nothing);
}

#[test]
fn one_symbol_too_many_is_refused() {
    let listing = |number| Listing {
        symbol: name(&format!("S{number}")),
        previous_close: Price::DOLLAR,
        terms: ListingTerms::default(),
    };
    let list = |count| Command::Operator(OperatorCommand::List((0..count).map(listing).collect()));
    let mut engine = Engine::new(Rules::default()).unwrap();
    let refused = Outcome::Rejected(RejectReason::TooManySymbols);
    assert_eq!(engine.apply(&list(50_001), &mut Vec::new()), refused);
    assert_eq!(engine.apply(&list(50_000), &mut Vec::new()), Outcome::Accepted);
}
