//! The output: a time, a kind and fields on each line.

use std::collections::HashMap;
use std::fmt;
use std::io::{self, Write};

use tamarack_calendar::format_time;
use tamarack_engine::{RejectReason, Timestamp};
use tamarack_proto::v1::{self, Event, event::Kind};

use crate::parse::Origin;

pub(crate) struct Printer<W> {
    output: W,
    /// The last line's time and its text, which most lines share.
    stamp: Option<(Timestamp, String)>,
}

/// Writes one line.
macro_rules! say {
    ($printer:ident, $time:expr, $($text:tt)+) => {
        $printer.line($time, format_args!($($text)+))
    };
}

impl<W: Write> Printer<W> {
    pub fn new(output: W) -> Self {
        Self { output, stamp: None }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Prints whole steps. In each, an order's losses to one cause are summed into the first.
    pub fn events(&mut self, events: &[Event]) -> io::Result<()> {
        for step in events.chunk_by(|_, next| !next.begins_step) {
            let mut lost = HashMap::new();
            for event in step {
                if let Some(Kind::Cancelled(cancelled)) = &event.kind {
                    *lost.entry(loss(cancelled)).or_insert(0) += cancelled.quantity;
                }
            }
            for event in step {
                let time = Timestamp(event.time_ns);
                match &event.kind {
                    Some(Kind::Cancelled(cancelled)) => {
                        let Some(quantity) = lost.remove(&loss(cancelled)) else { continue };
                        let reason = Word(cancelled.reason().as_str_name(), "CANCEL_REASON_");
                        say!(
                            self,
                            time,
                            "cancelled {} qty={quantity} reason={reason}",
                            id(&cancelled.order)
                        )?;
                    }
                    Some(kind) => self.event(time, kind)?,
                    None => {}
                }
            }
        }
        Ok(())
    }

    fn event(&mut self, time: Timestamp, kind: &Kind) -> io::Result<()> {
        match kind {
            Kind::Accepted(v1::Accepted { order: Some(order), .. }) => {
                let v1::NewOrder { client_order_id: id, symbol, quantity, .. } = order;
                let (side, price) = (side(order.side()), or(&order.price, "market"));
                say!(self, time, "accepted {id} {side} {symbol} {quantity}@{price}")
            }
            Kind::CrossAccepted(v1::CrossAccepted { cross: Some(cross), .. }) => {
                let v1::Cross { client_order_id: id, symbol, quantity, price, .. } = cross;
                say!(self, time, "accepted {id} cross {symbol} {quantity}@{price}")
            }
            Kind::Rejected(rejected) => {
                self.rejected(time, &rejected.client_order_id, rejected.reason)
            }
            Kind::Trade(trade) => say!(self, time, "trade {}", TradeFields(trade)),
            Kind::Amended(amended) => {
                let (id, price) = (id(&amended.order), or(&amended.price, "market"));
                let priority = if amended.kept_priority { "kept" } else { "lost" };
                let quantity = amended.quantity;
                say!(self, time, "amended {id} qty={quantity} price={price} priority={priority}")
            }
            Kind::Held(held) => {
                let request = Word(held.request().as_str_name(), "REQUEST_KIND_");
                let until = format_time(Timestamp(held.until_ns));
                say!(self, time, "pending {} {request} until={until}", id(&held.order))
            }
            Kind::Repriced(repriced) => {
                let (id, price) = (id(&repriced.order), &repriced.price);
                let reason = Word(repriced.reason().as_str_name(), "REPRICE_REASON_");
                say!(self, time, "repriced {id} {price} reason={reason}")
            }
            Kind::Sliced(v1::Sliced { order, quantity }) => {
                say!(self, time, "sliced {} shown={quantity}", id(order))
            }
            Kind::Triggered(v1::Triggered { order }) => say!(self, time, "triggered {}", id(order)),
            Kind::Listed(v1::Listing { symbol, previous_close, .. }) => {
                say!(self, time, "listed {symbol} close={previous_close}")
            }
            Kind::Delisted(v1::Delisted { symbol }) => say!(self, time, "delisted {symbol}"),
            Kind::PhaseChanged(changed) => {
                let phase = Word(changed.phase().as_str_name(), "PHASE_");
                say!(self, time, "phase {} {phase}", changed.symbol)
            }
            Kind::IndicativePrice(v1::IndicativePrice { symbol, price }) => {
                say!(self, time, "indicative {symbol} {}", or(price, "-"))
            }
            Kind::Imbalance(imbalance) => {
                let v1::Imbalance { symbol, quantity, reference_price, .. } = imbalance;
                let side = side(imbalance.side());
                say!(self, time, "imbalance {symbol} {side} {quantity} reference={reference_price}")
            }
            Kind::Extended(extended) => {
                let v1::Extended { symbol, calculated_price: price, .. } = extended;
                let (range, acceptance) =
                    (range(&extended.extension_range), range(&extended.acceptance_range));
                say!(
                    self,
                    time,
                    "extended {symbol} calculated={price} range={range} acceptance={acceptance}"
                )
            }
            Kind::Closed(v1::Closed { symbol, price }) => {
                say!(self, time, "closed {symbol} {price}")
            }
            Kind::DayStarted(day) => say!(self, time, "day {} started", day.date),
            Kind::DayEnded(day) => say!(self, time, "day {} ended", day.date),
            _ => Ok(()),
        }
    }

    pub fn rejected(&mut self, time: Timestamp, id: &str, reason: i32) -> io::Result<()> {
        say!(self, time, "rejected {id} reason={}", reason_name(reason))
    }

    pub fn refused(&mut self, time: Timestamp, origin: Origin, reason: i32) -> io::Result<()> {
        let Origin { command, line } = origin;
        say!(self, time, "refused {command} reason={} line={line}", reason_name(reason))
    }

    pub fn book(
        &mut self,
        time: Timestamp,
        symbol: &str,
        orders: &[v1::OpenOrder],
    ) -> io::Result<()> {
        say!(self, time, "book {symbol}")?;
        for open in orders {
            let v1::OpenOrder { order, open_quantity, shown_quantity, .. } = open;
            let side = side(order.as_ref().map(v1::OrderRef::side).unwrap_or_default());
            let price = or(&open.working_price, if open.market { "market" } else { "-" });
            say!(
                self,
                time,
                "order {} {side} {open_quantity}@{price} shown={shown_quantity}",
                id(order)
            )?;
        }
        Ok(())
    }

    pub fn stats(
        &mut self,
        time: Timestamp,
        symbol: &str,
        stats: &v1::Statistics,
    ) -> io::Result<()> {
        let v1::Statistics { last, volume, board_lot, .. } = stats;
        let [close, high, low] =
            [&stats.close, &stats.high, &stats.low].map(|price| or(price, "-"));
        say!(
            self,
            time,
            "stats {symbol} last={last} close={close} high={high} low={low} volume={volume} \
             lot={board_lot}"
        )
    }

    fn line(&mut self, time: Timestamp, text: fmt::Arguments) -> io::Result<()> {
        self.stamp.take_if(|(last, _)| *last != time);
        let (_, stamp) = self.stamp.get_or_insert_with(|| (time, format_time(time)));
        writeln!(self.output, "{stamp} {text}")
    }
}

/// A trade, with its kind, tier and step only where they say something.
struct TradeFields<'a>(&'a v1::Trade);

impl fmt::Display for TradeFields<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let trade @ v1::Trade { symbol, quantity, price, .. } = self.0;
        let [buy, sell] = [&trade.buy, &trade.sell]
            .map(|party| party.as_ref().map_or("", |party| or(&party.client_order_id, "maker")));
        write!(f, "{symbol} {quantity}@{price} buy={buy} sell={sell}")?;
        if trade.kind() != v1::TradeKind::Continuous {
            write!(f, " kind={}", Word(trade.kind().as_str_name(), "TRADE_KIND_"))?;
        }
        if matches!(trade.tier(), v1::Tier::Reserve | v1::Tier::Dark) {
            write!(f, " tier={}", Word(trade.tier().as_str_name(), "TIER_"))?;
        }
        if trade.step() != v1::AllocationStep::Time {
            write!(f, " step={}", Word(trade.step().as_str_name(), "ALLOCATION_STEP_"))?;
        }
        if trade.suppressed {
            f.write_str(" suppressed=yes")?;
        }
        Ok(())
    }
}

/// The schema's name for an enum's value, shown in lower case without the given prefix.
struct Word(&'static str, &'static str);

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.trim_start_matches(self.1).to_ascii_lowercase())
    }
}

/// The order and the cause.
fn loss(cancelled: &v1::Cancelled) -> (Option<u64>, i32) {
    (cancelled.order.as_ref().map(|order| order.order_id), cancelled.reason)
}

fn id(order: &Option<v1::OrderRef>) -> &str {
    order.as_ref().map_or("", |order| &order.client_order_id)
}

fn side(side: v1::Side) -> &'static str {
    match side {
        v1::Side::Buy => "buy",
        v1::Side::Sell => "sell",
        v1::Side::Unspecified => "none",
    }
}

fn range(range: &Option<v1::PriceRange>) -> String {
    range.as_ref().map(|range| format!("{}..{}", range.low, range.high)).unwrap_or_default()
}

fn reason_name(number: i32) -> &'static str {
    RejectReason::from_number(number).map_or("unknown", RejectReason::name)
}

fn or<'a>(text: &'a str, if_empty: &'a str) -> &'a str {
    if text.is_empty() { if_empty } else { text }
}
