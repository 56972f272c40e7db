//! What an engine is told in one test run, and how that is printed.

use std::fmt::{self, Debug, Display};
use std::str::FromStr;

use tamarack_engine::*;

pub const DAY: i64 = 86_400_000_000_000;

pub fn name<T: FromStr<Err = NameError>>(text: &str) -> T {
    text.parse().expect("a valid name")
}

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Schedule(TradingDay),
    Advance(Timestamp),
    Apply(Command),
    GrantShare(usize),
    Disconnect(Vec<EnteredOrder>),
}

#[derive(Clone)]
pub struct Script {
    pub rules: Rules,
    pub steps: Vec<Step>,
}

/// Gives a step to either engine, and returns its outcome and events.
macro_rules! play {
    ($engine:expr, $step:expr) => {{
        let (mut outcome, mut events) = (None, Vec::new());
        match $step {
            $crate::script::Step::Schedule(day) => $engine.schedule(*day),
            $crate::script::Step::Advance(to) => $engine.advance(*to, &mut events),
            $crate::script::Step::Apply(command) => {
                outcome = Some($engine.apply(command, &mut events))
            }
            $crate::script::Step::GrantShare(share) => $engine.grant_share(*share, &mut events),
            $crate::script::Step::Disconnect(orders) => {
                outcome = Some($engine.disconnect(&mut orders.clone(), &mut events))
            }
        }
        (outcome, events)
    }};
}
pub(crate) use play;

/// A day with TSX's hours, read as UTC so that printed times need no zone.
pub fn regular_day(date: Date, next_date: Date, seed: u64) -> TradingDay {
    let at = |hour: i64, minute: i64| {
        Timestamp(i64::from(date.0) * DAY) + Nanos::seconds((hour * 60 + minute) * 60)
    };
    TradingDay {
        date,
        next_date,
        pre_open: at(7, 0),
        open: at(9, 30),
        imbalance: at(15, 40),
        close: at(16, 0),
        extension_end: at(16, 10),
        special_session: at(16, 15),
        end: at(17, 0),
        seed: Seed::for_scenario(seed, date),
    }
}

pub fn instants(day: &TradingDay) -> [Timestamp; 7] {
    let TradingDay {
        pre_open, open, imbalance, close, extension_end, special_session, end, ..
    } = *day;
    [pre_open, open, imbalance, close, extension_end, special_session, end]
}

/// The steps that bring one symbol with a previous close of $10 into continuous trading.
pub fn open_market(symbol: Symbol, terms: ListingTerms, seed: u64) -> Vec<Step> {
    let day = regular_day(Date(0), Date(1), seed);
    let listing = Listing { symbol, previous_close: Price::cents(1_000), terms };
    let list = Command::Operator(OperatorCommand::List(vec![listing]));
    vec![Step::Schedule(day), Step::Apply(list), Step::Advance(day.open)]
}

/// A value's `Debug` fields, without those that are as in `usual`.
fn unusual_fields<T: Debug>(value: &T, usual: &T) -> String {
    let fields = |value: &T| {
        let text = format!("{value:#?}").replace("\n        ", "").replace("\n    )", ")");
        let text = text.replace("\n    ]", "]").replace("    ", "").replace(",)", ")");
        text.lines().map(|line| format!(" {}", line.trim_end_matches(','))).collect::<Vec<_>>()
    };
    let usual = fields(usual);
    fields(value).into_iter().filter(|field| !usual.contains(field)).collect()
}

fn clock(time: Timestamp) -> String {
    let (seconds, nanos) =
        (time.0.rem_euclid(DAY) / 1_000_000_000, time.0.rem_euclid(1_000_000_000));
    format!("{:02}:{:02}:{:02}.{nanos:09}", seconds / 3_600, seconds / 60 % 60, seconds % 60)
}

fn price(price: Option<Price>) -> String {
    price.map_or("-".into(), |price| price.to_string())
}

impl Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Step::Schedule(day) => {
                let times = instants(day).map(|time| clock(time)[..5].to_owned()).join(" ");
                write!(f, "schedule day {} (next {}): {times}", day.date.0, day.next_date.0)
            }
            Step::Advance(to) => write!(f, "at {} on day {}", clock(*to), to.0.div_euclid(DAY)),
            Step::Apply(Command::Enter(order)) => {
                let NewOrder { broker, client_id, symbol, side, quantity, limit, .. } = *order;
                let plain = NewOrder::plain(broker, client_id, symbol, side, quantity, limit);
                let limit = match limit {
                    Limit::At(price) => price.to_string(),
                    Limit::Market => "market".into(),
                };
                let options = unusual_fields(order, &plain);
                write!(
                    f,
                    "{side:?} {client_id} {quantity} {limit} {symbol} broker={broker}{options}"
                )
            }
            Step::Apply(Command::AwayQuote { symbol, quote }) => {
                write!(f, "away {} {} {symbol}", price(quote.bid), price(quote.offer))
            }
            Step::Apply(Command::Operator(OperatorCommand::List(listings))) => {
                listings.iter().try_for_each(|Listing { symbol, previous_close, terms }| {
                    let terms = unusual_fields(terms, &ListingTerms::default());
                    write!(f, "list {symbol} close={previous_close}{terms}; ")
                })
            }
            Step::Apply(Command::Operator(OperatorCommand::ChangeRules(rules))) => {
                write!(f, "from the next day, {}", describe(rules))
            }
            Step::Apply(command) => write!(f, "{command:?}"),
            Step::GrantShare(share) => write!(f, "grant a share of {share}"),
            Step::Disconnect(orders) => {
                write!(f, "disconnect")?;
                orders.iter().try_for_each(|order| write!(f, " {}", order.client_id))
            }
        }
    }
}

fn describe(rules: &Rules) -> String {
    let parameters = unusual_fields(&rules.parameters, &Parameters::default());
    format!("rules {:?} {:?}{parameters}", rules.edition, rules.venue)
}

impl Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  {}", describe(&self.rules))?;
        self.steps.iter().try_for_each(|step| writeln!(f, "  {step}"))
    }
}
