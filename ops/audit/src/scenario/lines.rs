//! Lines of the scenario format, and the clock and names that they are written in.

use std::collections::HashMap;
use std::fmt::{Display, Write};

use tamarack_calendar::{Calendar, date_of, scenario_start};
use tamarack_codec::encode;
use tamarack_engine::{Date, Nanos, Rules, Timestamp, TradingDay, Venue};
use tamarack_proto::v1::{self, Band, Cross, CrossKind, Listing, NewOrder, TimeInForce};

use crate::instructions::{self, Options};
use crate::words::{self, word};

/// An alias keeps this much of a name, which leaves room for its number within the shortest limit.
const ALIAS_STEM: usize = 8;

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
        let mut lines = Self {
            text: String::new(),
            has_many_symbols,
            shift,
            now: scenario_start(),
            aliases: HashMap::new(),
        };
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
            self.write(format_args!(
                "at {}",
                if is_same_date { words::time(to.0) } else { words::date_and_time(to.0) }
            ));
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

    pub fn list(&mut self, listing: &Listing) {
        let options = Options::default()
            .text("close", &listing.previous_close)
            .value("lot", listing.board_lot)
            .text("tick", &listing.tick)
            .text("tick-limit", &listing.tick_limit)
            .flag("long-life", listing.long_life)
            .flag("moc", listing.market_on_close)
            .text("maker", &self.name(&listing.market_maker))
            .value("mgf", Some(listing.guaranteed_fill).filter(|&size| size > 0))
            .text("pme-percent", &listing.extension_percent)
            .value("pme-ticks", listing.extension_ticks);
        let symbol = self.name(&listing.symbol);
        self.write(format_args!("symbol {symbol} {}", options.join()));
    }

    pub fn order(&mut self, mut order: NewOrder) {
        // Its date would not fit the scenario's, and means nothing within one day.
        if order.time_in_force() == TimeInForce::GoodTillDate {
            order.set_time_in_force(TimeInForce::GoodTillCancelled);
            order.expiry_date.clear();
        }
        order.self_trade_key = self.name(&order.self_trade_key);
        let [name, broker, account] =
            [&order.client_order_id, &order.broker, &order.account].map(|it| self.name(it));
        let (side, price) = (word(order.side()), words::or_market(&order.price));
        let command = format!("{side} {name} {} {price} broker={broker}", order.quantity);
        self.write_for(&order.symbol, command, instructions::of(&order).text("account", &account));
    }

    pub fn cross(&mut self, cross: &Cross) {
        let [name, broker, account] =
            [&cross.client_order_id, &cross.broker, &cross.account].map(|it| self.name(it));
        let kind = match cross.kind() {
            CrossKind::SpecialSession => "special".to_owned(),
            kind => word(kind),
        };
        let mut options = Options::default()
            .text("kind", &kind)
            .flag("anonymous", cross.anonymous)
            .text("account", &account)
            .text("weight", &cross.basis_weight_percent);
        if let Some(leg) = &cross.contingent {
            options = options
                .text("side", &word(leg.client_side()))
                .text("leg-symbol", &self.name(&leg.related_symbol))
                .text("leg-side", &word(leg.related_client_side()))
                .value("leg-qty", Some(leg.related_quantity))
                .text("leg-price", &leg.related_price);
        }
        if let Some(terms) = &cross.vwap {
            let period = terms.period_start_ns.zip(terms.period_end_ns);
            let excluded: Vec<_> =
                terms.exclusions().map(|it| word(it).replace('_', "-")).collect();
            options = options
                .value(
                    "period",
                    period.map(|(start, end)| {
                        format!("{}..{}", self.instant(start), self.instant(end))
                    }),
                )
                .value("received", terms.order_received_ns.map(|at| self.instant(at)))
                .text("exclude", &excluded.join(","))
                .value("fixed", terms.exclusions_fixed_ns.map(|at| self.instant(at)));
        }
        let command = format!("cross {name} {} {} broker={broker}", cross.quantity, cross.price);
        self.write_for(&cross.symbol, command, options);
    }
}

/// The edition, the venue, no wait for Long Life, and any other number that is not the usual one.
fn rule_options(rules: &Rules) -> Options {
    let numbers = |rules: &Rules| {
        let it = encode::rules(rules).parameters.unwrap_or_default();
        let bands = |rows: &[Band]| {
            let rows: Vec<_> =
                rows.iter().map(|row| format!("{}:{}", row.from_price, row.value)).collect();
            rows.join(",")
        };
        [
            ("board-lots", bands(&it.board_lots)),
            ("ticks", bands(&it.ticks)),
            ("tick-limits", bands(&it.tick_limits)),
            ("large-lots", it.large_order_lots().to_string()),
            ("min-qty-lots", it.privileged_min_quantity_lots().to_string()),
            ("pme-ticks", it.extension_ticks().to_string()),
            ("vwap-window", format!("{}ns", it.closing_vwap_window_ns())),
            ("large-value", it.large_order_value),
            ("pme-percent", it.extension_percent),
            ("cpa-percent", it.acceptance_percent),
            ("basis-weight", it.basis_weight_min_percent),
        ]
    };
    let options = Options::default()
        .text("edition", &words::edition(rules))
        .text("venue", if rules.venue == Venue::Tsx { "tsx" } else { "tsxv" })
        .flag("resting-time=0 delay-min=0 delay-max=0", true);
    let unusual = numbers(rules)
        .into_iter()
        .zip(numbers(&Rules::default()))
        .filter(|(it, usual)| it != usual);
    unusual.fold(options, |options, ((name, value), _)| options.text(name, &value))
}
