//! Turns the steps of a day into the commands that have the same effect on some of its symbols.

use std::collections::BTreeSet;

use tamarack_codec::encode;
use tamarack_engine::snapshot::SymbolState;
use tamarack_engine::{Engine, Listing, Nanos, Quote, Symbol, Timestamp, TradingDay};
use tamarack_proto::v1::{CancelReason, Event, Trade, command, event::Kind, operator_command};

use super::lines::Lines;
use super::orders::Orders;
use crate::events;
use crate::instructions::Options;
use crate::journal::Day;
use crate::replay::Step;
use crate::words;

pub(super) struct Script<'a> {
    day: TradingDay,
    /// The first is the one that was asked for.
    symbols: &'a [Symbol],
    /// What the scenario has set for each.
    settings: Vec<Settings>,
    lines: Lines,
    orders: Orders,
    listed: BTreeSet<String>,
    was_listed: bool,
    trades: Vec<String>,
}

/// What can change about a symbol without an event.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Settings {
    away: Quote,
    odd_lot_quote: Option<Quote>,
    halted: bool,
}

impl<'a> Script<'a> {
    /// Sets up the market as `engine` has it, just after the `start` of the day.
    pub fn begin(day: &Day, symbols: &'a [Symbol], engine: &Engine, start: &Step) -> Self {
        let mut lines = Lines::new(&day.schedule, engine.rules(), symbols.len() > 1);
        let heading = format!(
            "# {} as it traded on {}, moved to the scenario's own date.\n\
             # Rejected requests are left out. A held one is written at the time that it took effect.\n",
            symbols[0],
            day.date()
        );
        lines.text.insert_str(0, &heading);
        lines.at(engine.now());
        let settings = vec![Settings::default(); symbols.len()];
        let (orders, listed, was_listed, trades) = Default::default();
        let mut script = Self {
            day: day.schedule,
            symbols,
            settings,
            lines,
            orders,
            listed,
            was_listed,
            trades,
        };
        for state in symbols.iter().filter_map(|&symbol| engine.symbol_state(symbol)) {
            let (symbol, previous_close, terms) =
                (state.symbol, state.today.previous_close, state.terms);
            script.lines.list(encode::listing(&Listing { symbol, previous_close, terms }));
            script.listed.insert(symbol.to_string());
            script.was_listed = true;
        }
        script.match_settings(engine);
        let mut overnight: Vec<_> =
            symbols.iter().flat_map(|&it| engine.order_images(it)).collect();
        // Entered in this order, they queue as they really did.
        overnight.sort_by_key(|image| image.priority);
        for image in overnight {
            let slice = Some(image.shown.0).filter(|&shown| shown > 0);
            let order = encode::new_order(&image.as_new());
            script.orders.enter(&mut script.lines, image.order.id.0, order, slice);
        }
        let since_start = start.events.iter().skip_while(|event| !day.starts_with(event));
        since_start.filter_map(events::trade_of).for_each(|trade| script.expect(trade));
        script
    }

    pub fn len(&self) -> usize {
        self.lines.text.len()
    }

    /// The text, the first symbol's name in it, and that symbol's trades; unless it was never listed.
    pub fn finish(mut self, now: Timestamp) -> Option<(String, String, Vec<String>)> {
        self.lines.at(now.min(self.day.end));
        let symbol = self.lines.name(self.symbols[0].as_str());
        self.was_listed.then_some((self.lines.text, symbol, self.trades))
    }

    /// Writes a step, after which the market is as `engine` has it.
    pub fn follow(&mut self, step: &Step, engine: &Engine) {
        let is_ours = |name: &str| self.symbols.iter().any(|symbol| symbol.as_str() == name);
        let ours: Vec<_> =
            step.events.iter().filter(|it| events::symbol_of(it).is_some_and(is_ours)).collect();
        let (now, is_timer) = (engine.now(), step.input.items.is_empty());
        if !is_timer {
            self.match_settings(engine);
        }
        if let Some(command::Kind::Operator(operator)) = step.command()
            && let Some(operator_command::Kind::ForceOpen(symbol)) = &operator.kind
            && !ours.is_empty()
        {
            self.lines.at(now);
            self.lines.write_for(symbol, "force-open", Options::default());
        }
        // Requests take effect before a stage of the day that is due at the same instant.
        let stages = [self.day.imbalance, self.day.close];
        let is_early = is_timer && stages.contains(&now) && ours.iter().any(|it| is_request(it));
        // So does whatever is served while a stage waits for owed work.
        let Self { day, .. } = self;
        let is_overdue = engine.next_deadline() == Some(now)
            && [day.open, day.imbalance, day.close, day.end].contains(&now)
            && day.pre_open < day.open;
        let time = if is_early || is_overdue { now - Nanos(1) } else { now };
        let mut has_killed = false;
        for (index, event) in ours.iter().enumerate() {
            self.write(&ours[index..], time, &mut has_killed);
            self.orders.follow(event);
        }
        if ours.iter().any(|event| matches!(event.kind, Some(Kind::Sliced(_)))) {
            self.lines.at(now);
            self.orders.match_slices(&mut self.lines, &ours, engine);
        }
        self.match_settings(engine);
    }

    /// Writes what caused the first of the events that are left of a step.
    fn write(&mut self, rest: &[&Event], time: Timestamp, has_killed: &mut bool) -> Option<()> {
        let (kind, named) = (rest[0].kind.as_ref()?, events::order_of(rest[0]));
        if !matches!(kind, Kind::Displayed(_) | Kind::PhaseChanged(_) | Kind::Held(_)) {
            self.lines.at(time);
        }
        match kind {
            // New terms from a late start of the day are in the first lines already.
            Kind::Listed(listing) if self.listed.insert(listing.symbol.clone()) => {
                self.lines.list(listing.clone());
                self.was_listed = true;
            }
            Kind::Delisted(it) => {
                self.listed.remove(&it.symbol);
                self.lines.write_for(&it.symbol, "delist", Options::default());
            }
            Kind::Accepted(accepted) => {
                let order = accepted.order.as_ref()?;
                let slice = rest.iter().find_map(|event| match &event.kind {
                    Some(Kind::Sliced(it)) if it.order.as_ref()?.order_id == accepted.order_id => {
                        Some(it.quantity)
                    }
                    _ => None,
                });
                let slice = slice.filter(|_| order.display_range.is_some());
                self.orders.enter(&mut self.lines, accepted.order_id, order.clone(), slice);
            }
            Kind::CrossAccepted(accepted) => self.lines.cross(accepted.cross.as_ref()?),
            Kind::Amended(amended) => self.orders.amend(&mut self.lines, named?, amended),
            Kind::Cancelled(it) if it.reason() == CancelReason::Requested => {
                self.orders.cancel(&mut self.lines, named?, it)
            }
            Kind::Cancelled(it) if it.reason() == CancelReason::KillSwitch && !*has_killed => {
                // What it went on to reject is left out, so it need not stay engaged.
                let broker = self.lines.name(&named?.broker);
                self.lines
                    .write(format_args!("kill-switch broker={broker}\nrelease broker={broker}"));
                *has_killed = true;
            }
            Kind::Trade(trade) => self.expect(trade),
            _ => {}
        }
        Some(())
    }

    fn expect(&mut self, trade: &Trade) {
        if trade.symbol != self.symbols[0].as_str() {
            return;
        }
        let [buy, sell] = events::parties(trade).map(|(_, party)| match party.order_id {
            0 => "maker".to_owned(),
            _ => self.lines.name(&party.client_order_id),
        });
        let symbol = self.lines.name(&trade.symbol);
        let line =
            format!("trade {symbol} {}@{} buy={buy} sell={sell}", trade.quantity, trade.price);
        self.lines.write(format_args!("# {line}"));
        self.trades.push(line);
    }

    fn match_settings(&mut self, engine: &Engine) {
        for (symbol, known) in self.symbols.iter().zip(&mut self.settings) {
            let Some(&SymbolState { away, odd_lot_quote, halted, .. }) =
                engine.symbol_state(*symbol)
            else {
                // If it is listed again, it starts afresh.
                *known = Settings::default();
                continue;
            };
            let real = Settings { away, odd_lot_quote, halted };
            let prices = |quote| words::quote(quote).replace(" / ", " ");
            let odd_lots = || real.odd_lot_quote.map_or("usual".to_owned(), prices);
            let changes = [
                (real.halted && !known.halted).then(|| "halt".to_owned()),
                (known.halted && !real.halted).then(|| "resume".to_owned()),
                (real.away != known.away).then(|| format!("away {}", prices(real.away))),
                (real.odd_lot_quote != known.odd_lot_quote)
                    .then(|| format!("odd-lot-quote {}", odd_lots())),
            ];
            for command in changes.into_iter().flatten() {
                self.lines.at(engine.now());
                self.lines.write_for(symbol.as_str(), command, Options::default());
            }
            *known = real;
        }
    }
}

fn is_request(event: &Event) -> bool {
    match &event.kind {
        Some(Kind::Cancelled(cancelled)) => cancelled.reason() == CancelReason::Requested,
        kind => matches!(kind, Some(Kind::Amended(_))),
    }
}
