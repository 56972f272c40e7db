//! Lines of the scenario format, and the clock and names that they are written in.

use std::collections::HashMap;
use std::fmt::{Display, Write};

use tamarack_calendar::{Calendar, date_of, scenario_start};
use tamarack_codec::encode;
use tamarack_engine::{Date, Nanos, Rules, Timestamp, TradingDay};
use tamarack_proto::v1::{self, Cross, Listing, NewOrder, Parameters, TimeInForce};
use tamarack_scenario::options::{EXCLUSIONS, Options as _};

use crate::instructions::Options;
use crate::words::{self, word};

/// An alias keeps this much of a name, which leaves room for its number within the shortest limit.
const ALIAS_STEM: usize = 8;

/// The parameters that bear on a day which is written from what took effect.
const PARAMETERS: &str = "board-lots ticks tick-limits large-lots min-qty-lots pme-ticks \
                          vwap-window large-value pme-percent cpa-percent basis-weight";

pub(super) struct Lines {
    pub text: String,
    /// Whether each line must say which symbol it means.
    has_many_symbols: bool,
    /// From the real day to the scenario's.
    shift: Nanos,
    /// The scenario's clock.
    now: Timestamp,
    aliases: HashMap<String, String>,
}

impl Lines {
    /// Starts with the rules, under which Long Life holds nothing.
    pub fn new(day: &TradingDay, rules: &Rules, has_many_symbols: bool) -> Self {
        let always_open = day.pre_open == day.open;
        let calendar = v1::Calendar { always_open, ..Default::default() };
        // An always-open day starts at midnight, which the scenario's first day is already past.
        let date = Date(date_of(scenario_start()).0 - i32::from(!always_open));
        let target =
            Calendar::from_wire(&calendar).ok().and_then(|it| it.day_after(date)).unwrap_or(*day);
        let shift = Nanos(target.pre_open.0.saturating_sub(day.pre_open.0));
        let (text, aliases) = Default::default();
        let mut lines = Self { text, has_many_symbols, shift, now: scenario_start(), aliases };
        let closes_early = !always_open && day.close + shift != target.close;
        let early_close = closes_early.then(|| {
            let close = lines.instant(day.close.0);
            close.strip_suffix(":00").unwrap_or(&close).to_owned()
        });
        let options =
            rule_options(rules).value("early-close", early_close).flag("always-open", always_open);
        lines.write(format_args!("rules {}", options.join()));
        lines
    }

    pub fn write(&mut self, line: impl Display) {
        writeln!(self.text, "{line}").ok();
    }

    /// Writes `command` and then any `options`, for `symbol`.
    pub fn write_for(&mut self, symbol: &str, command: impl Display, options: Options) {
        let symbol = self.has_many_symbols.then(|| self.name(symbol));
        let options = options.value("symbol", symbol).join();
        self.write(format!("{command} {options}").trim_end());
    }

    /// Moves the clock on to a real instant, unless it is there already.
    pub fn at(&mut self, real: Timestamp) {
        let to = real + self.shift;
        if to > self.now {
            let is_same_date = date_of(to) == date_of(self.now);
            let time = if is_same_date { words::time(to.0) } else { words::date_and_time(to.0) };
            self.write(format_args!("at {time}"));
            self.now = to;
        }
    }

    fn instant(&self, real_ns: i64) -> String {
        words::date_and_time((Timestamp(real_ns) + self.shift).0).replace(' ', "T")
    }

    /// `real`, unless it holds a character that means something else in a scenario.
    pub fn name(&mut self, real: &str) -> String {
        if !real.contains(['#', '=']) {
            return real.to_owned();
        }
        let number = self.aliases.len() + 1;
        let alias = || {
            let stem: String =
                real.chars().filter(char::is_ascii_alphanumeric).take(ALIAS_STEM).collect();
            format!("{stem}~{number}")
        };
        self.aliases.entry(real.to_owned()).or_insert_with(alias).clone()
    }

    pub fn list(&mut self, mut listing: Listing) {
        listing.market_maker = self.name(&listing.market_maker);
        let symbol = self.name(&listing.symbol);
        self.write(format_args!("symbol {symbol} {}", Options::default().of(listing).join()));
    }

    pub fn order(&mut self, mut order: NewOrder) {
        // Its date would not fit the scenario's, and means nothing within one day.
        if order.time_in_force() == TimeInForce::GoodTillDate {
            order.set_time_in_force(TimeInForce::GoodTillCancelled);
            order.expiry_date.clear();
        }
        order.self_trade_key = self.name(&order.self_trade_key);
        let [name, broker] = [&order.client_order_id, &order.broker].map(|it| self.name(it));
        order.account = self.name(&order.account);
        let (side, price) = (word(order.side()), words::or_market(&order.price));
        let command = format!("{side} {name} {} {price} broker={broker}", order.quantity);
        self.write_for(&order.symbol.clone(), command, Options::default().of(order));
    }

    pub fn cross(&mut self, cross: &Cross) {
        let [name, broker, account] =
            [&cross.client_order_id, &cross.broker, &cross.account].map(|it| self.name(it));
        let mut options = Options::default().of(Cross { account, ..cross.clone() });
        if let Some(mut leg) = cross.contingent.clone() {
            leg.related_symbol = self.name(&leg.related_symbol);
            options = options.of(leg);
        }
        if let Some(terms) = &cross.vwap {
            let instant = |time_ns: Option<i64>| time_ns.map(|at| self.instant(at));
            let period = instant(terms.period_start_ns).zip(instant(terms.period_end_ns));
            let excluded = terms.exclusions.iter().filter_map(|&it| EXCLUSIONS.word(it));
            options = options
                .value("period", period.map(|(start, end)| format!("{start}..{end}")))
                .value("received", instant(terms.order_received_ns))
                .text("exclude", &Vec::from_iter(excluded).join(","))
                .value("fixed", instant(terms.exclusions_fixed_ns));
        }
        let command = format!("cross {name} {} {} broker={broker}", cross.quantity, cross.price);
        self.write_for(&cross.symbol, command, options);
    }
}

/// The edition, the venue, no wait for Long Life, and any other number that is not the usual one.
fn rule_options(rules: &Rules) -> Options {
    let numbers = |rules: &Rules| encode::rules(rules).parameters.unwrap_or_default();
    let (mut ours, mut usual) = (numbers(rules), numbers(&Rules::default()));
    let rows =
        PARAMETERS.split(' ').flat_map(|word| Parameters::ROWS.iter().find(|it| it.word == word));
    let unusual = rows.filter_map(|row| {
        row.written(&mut ours).filter(|option| Some(option) != row.written(&mut usual).as_ref())
    });
    let options = Options::default().of(encode::rules(rules));
    let options = options.flag("resting-time=0 delay-min=0 delay-max=0", true);
    unusual.fold(options, |options, option| options.flag(&option, true))
}
