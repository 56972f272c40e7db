//! An order's instructions, spelled as a scenario has them.

use std::fmt::Display;

use tamarack_engine::snapshot::OrderImage;
use tamarack_proto::v1::{NewOrder, Peg, Protection, SeekDark, SelfTrade, TimeInForce};

use crate::words::word;

/// Options in the scenario format.
#[derive(Default)]
pub(crate) struct Options(Vec<String>);

impl Options {
    pub fn flag(mut self, name: &str, is_set: bool) -> Self {
        self.0.extend(is_set.then(|| name.to_owned()));
        self
    }

    pub fn value(mut self, name: &str, value: Option<impl Display>) -> Self {
        self.0.extend(value.map(|value| format!("{name}={value}")));
        self
    }

    pub fn text(self, name: &str, text: &str) -> Self {
        self.value(name, Some(text).filter(|text| !text.is_empty()))
    }

    pub fn join(self) -> String {
        self.0.join(" ")
    }
}

/// An order's instructions: all but its broker, name, side, size, price and account.
pub(crate) fn of(order: &NewOrder) -> Options {
    let duration = match order.time_in_force() {
        TimeInForce::Unspecified | TimeInForce::Day => "",
        TimeInForce::ImmediateOrCancel => "ioc",
        TimeInForce::FillOrKill => "fok",
        TimeInForce::GoodTillCancelled => "gtc",
        TimeInForce::GoodTillDate => "gtd",
        TimeInForce::Opening => "open",
        TimeInForce::Closing => "close",
    };
    let peg = match order.peg() {
        Peg::Unspecified => "",
        Peg::Midpoint => "mid",
        Peg::Primary => "primary",
        Peg::Market => "market",
        Peg::MinimumImprovement => "mpi",
    };
    let seek_dark = match order.seek_dark() {
        SeekDark::Unspecified => "",
        SeekDark::Inside => "inside",
        SeekDark::AtQuote => "at",
    };
    let self_trade = Some(order.self_trade()).filter(|&it| it != SelfTrade::Unspecified);
    let protection = Some(order.protection()).filter(|&it| it > Protection::DirectedAction);
    Options::default()
        .text("tif", duration)
        .text("expires", &order.expiry_date)
        .flag("anonymous", order.anonymous)
        .flag("jitney", order.jitney)
        .flag("long-life", order.long_life)
        .flag("bypass", order.bypass)
        .flag("post-only", order.post_only)
        .flag("mgf", order.guaranteed_fill)
        .flag("short", order.short)
        .flag("short-exempt", order.short_marking_exempt)
        .value("display", order.display)
        .value("range", order.display_range)
        .flag("dark", order.dark)
        .text("peg", peg)
        .text("offset", &order.peg_offset)
        .text("sdl", seek_dark)
        .value("min-qty", order.min_quantity)
        .value("mis", order.min_interaction)
        .value("stp", self_trade.map(|it| word(it).replace('_', "-")))
        .text("key", &order.self_trade_key)
        .value("opr", protection.map(word))
        .text("stop", &order.stop_price)
}

/// Those of an order that is open.
pub(crate) fn of_open(image: &OrderImage) -> String {
    of(&as_new(image)).join()
}

/// The order that would put an open one back as it stands, but for its place in the queue.
pub(crate) fn as_new(image: &OrderImage) -> NewOrder {
    tamarack_codec::encode::new_order(&image.as_new())
}
