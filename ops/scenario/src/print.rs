//! The output: a time, a kind and fields on each line.

use std::collections::HashMap;
use std::fmt::{Debug, Display};
use std::io::{self, Write};

use tamarack_calendar::format_time;
use tamarack_engine::{RejectReason, Timestamp};
use tamarack_proto::v1::{self, Event, event::Kind};

use crate::parse::Origin;

pub(crate) struct Printer<W> {
    pub output: W,
    /// The last line's time and its text, which most lines share.
    pub stamp: Option<(Timestamp, String)>,
}

impl<W: Write> Printer<W> {
    pub fn line(&mut self, time: Timestamp, text: impl Display) -> io::Result<()> {
        self.stamp.take_if(|(last, _)| *last != time);
        let (_, stamp) = self.stamp.get_or_insert_with(|| (time, format_time(time)));
        writeln!(self.output, "{stamp} {text}")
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
                if let Some(text) = event.kind.as_ref().and_then(|it| describe(it, &mut lost)) {
                    self.line(Timestamp(event.time_ns), text)?;
                }
            }
        }
        Ok(())
    }
}

/// An event's line, if it has one. A cancellation takes its step's total out of `lost`.
fn describe(kind: &Kind, lost: &mut HashMap<Loss, u64>) -> Option<String> {
    Some(match kind {
        Kind::Accepted(v1::Accepted { order: Some(order), .. }) => {
            let v1::NewOrder { client_order_id: id, symbol, quantity, .. } = order;
            let (side, price) = (side(order.side()), or(&order.price, "market"));
            format!("accepted {id} {side} {symbol} {quantity}@{price}")
        }
        Kind::CrossAccepted(v1::CrossAccepted { cross: Some(cross), .. }) => {
            let v1::Cross { client_order_id: id, symbol, quantity, price, .. } = cross;
            format!("accepted {id} cross {symbol} {quantity}@{price}")
        }
        Kind::Rejected(it) => rejected(&it.client_order_id, it.reason),
        Kind::Trade(it) => trade(it),
        Kind::Cancelled(it) => {
            let quantity = lost.remove(&loss(it))?;
            format!("cancelled {} qty={quantity} reason={}", id(&it.order), word(it.reason()))
        }
        Kind::Amended(v1::Amended { order, quantity, price, kept_priority, .. }) => {
            let (id, price) = (id(order), or(price, "market"));
            let priority = if *kept_priority { "kept" } else { "lost" };
            format!("amended {id} qty={quantity} price={price} priority={priority}")
        }
        Kind::Held(it) => {
            let until = format_time(Timestamp(it.until_ns));
            format!("pending {} {} until={until}", id(&it.order), word(it.request()))
        }
        Kind::Repriced(it) => {
            format!("repriced {} {} reason={}", id(&it.order), it.price, word(it.reason()))
        }
        Kind::Sliced(it) => format!("sliced {} shown={}", id(&it.order), it.quantity),
        Kind::Triggered(it) => format!("triggered {}", id(&it.order)),
        Kind::Listed(it) => format!("listed {} close={}", it.symbol, it.previous_close),
        Kind::Delisted(it) => format!("delisted {}", it.symbol),
        Kind::PhaseChanged(it) => format!("phase {} {}", it.symbol, word(it.phase())),
        Kind::IndicativePrice(it) => format!("indicative {} {}", it.symbol, or(&it.price, "-")),
        Kind::Imbalance(it @ v1::Imbalance { symbol, quantity, reference_price, .. }) => {
            format!("imbalance {symbol} {} {quantity} reference={reference_price}", side(it.side()))
        }
        Kind::Extended(it @ v1::Extended { symbol, calculated_price: price, .. }) => {
            let [range, acceptance] = [&it.extension_range, &it.acceptance_range].map(range);
            format!("extended {symbol} calculated={price} range={range} acceptance={acceptance}")
        }
        Kind::Closed(it) => format!("closed {} {}", it.symbol, it.price),
        Kind::DayStarted(day) => format!("day {} started", day.date),
        Kind::DayEnded(day) => format!("day {} ended", day.date),
        _ => return None,
    })
}

/// A trade, with its kind, tier and step only where they say something.
fn trade(trade: &v1::Trade) -> String {
    let v1::Trade { symbol, quantity, price, .. } = trade;
    let [buy, sell] = [&trade.buy, &trade.sell]
        .map(|party| party.as_ref().map_or("", |party| or(&party.client_order_id, "maker")));
    let mut line = format!("trade {symbol} {quantity}@{price} buy={buy} sell={sell}");
    if trade.kind() != v1::TradeKind::Continuous {
        line += &format!(" kind={}", word(trade.kind()));
    }
    if matches!(trade.tier(), v1::Tier::Reserve | v1::Tier::Dark) {
        line += &format!(" tier={}", word(trade.tier()));
    }
    if trade.step() != v1::AllocationStep::Time {
        line += &format!(" step={}", word(trade.step()));
    }
    line + if trade.suppressed { " suppressed=yes" } else { "" }
}

pub(crate) fn rejected(id: &str, reason: i32) -> String {
    format!("rejected {id} reason={}", reason_name(reason))
}

pub(crate) fn refused(Origin { command, line }: Origin, reason: i32) -> String {
    format!("refused {command} reason={} line={line}", reason_name(reason))
}

pub(crate) fn open_order(open: &v1::OpenOrder) -> String {
    let v1::OpenOrder { order, open_quantity, shown_quantity, .. } = open;
    let side = side(order.as_ref().map(v1::OrderRef::side).unwrap_or_default());
    let price = or(&open.working_price, if open.market { "market" } else { "-" });
    format!("order {} {side} {open_quantity}@{price} shown={shown_quantity}", id(order))
}

pub(crate) fn stats(symbol: &str, stats: &v1::Statistics) -> String {
    let v1::Statistics { last, volume, board_lot: lot, .. } = stats;
    let [close, high, low] = [&stats.close, &stats.high, &stats.low].map(|price| or(price, "-"));
    format!(
        "stats {symbol} last={last} close={close} high={high} low={low} volume={volume} lot={lot}"
    )
}

/// An enum's value as one word: `PreOpen` is `pre_open`.
pub fn word(variant: impl Debug) -> String {
    let mut word = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_uppercase() && !word.is_empty() {
            word.push('_');
        }
        word.push(letter.to_ascii_lowercase());
    }
    word
}

/// An order's number, and why it lost quantity.
type Loss = (Option<u64>, i32);

fn loss(cancelled: &v1::Cancelled) -> Loss {
    (cancelled.order.as_ref().map(|order| order.order_id), cancelled.reason)
}

fn id(order: &Option<v1::OrderRef>) -> &str {
    order.as_ref().map_or("", |order| &order.client_order_id)
}

fn side(side: v1::Side) -> &'static str {
    crate::options::SIDES.word(side.into()).unwrap_or("none")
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
