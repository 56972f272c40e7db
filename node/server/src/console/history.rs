//! What the public feed has said of one symbol today, in a bounded space.

use std::collections::VecDeque;
use std::sync::OnceLock;

use serde_json::{Value, json};
use tamarack_codec::decode;
use tamarack_engine::Price;
use tamarack_proto::v1::market_update::Kind;
use tamarack_proto::v1::{
    CrossKind, Extended, Imbalance, MarketUpdate, Phase, PriceRange, PublicTrade, Side,
};

use super::frames::{Part, part, word};

const TRADES_MAX: usize = 40;
const BARS_MAX: i64 = 240;
/// Each divides the next, so that bars can be joined as the day goes on.
const BAR_WIDTHS_S: [i64; 7] = [1, 5, 15, 30, 60, 120, 600];

#[derive(Default)]
pub(super) struct History {
    /// The newest first, each with its time.
    trades: VecDeque<(i64, PublicTrade)>,
    /// The trades that set the last sale.
    bars: Vec<Bar>,
    /// The bars' width, as an index of `BAR_WIDTHS_S`.
    width: usize,
    imbalance: Option<(i64, Imbalance)>,
    extension: Option<Extended>,
    indicative_price: Option<String>,
    described: OnceLock<Part>,
}

#[derive(Clone, Copy)]
struct Bar {
    start_s: i64,
    open: Price,
    high: Price,
    low: Price,
    close: Price,
    volume: u64,
}

impl History {
    pub fn note(&mut self, MarketUpdate { time_ns, kind, .. }: MarketUpdate) {
        let time_ms = time_ns / 1_000_000;
        match kind {
            Some(Kind::Trade(trade)) => {
                if trade.sets_last_sale
                    && let Ok(price) = decode::price(&trade.price)
                {
                    self.add_sale(time_ms / 1_000, price, trade.quantity);
                }
                self.trades.truncate(TRADES_MAX - 1);
                self.trades.push_front((time_ms, trade));
            }
            Some(Kind::Imbalance(imbalance)) => self.imbalance = Some((time_ms, imbalance)),
            Some(Kind::Extended(extension)) => self.extension = Some(extension),
            Some(Kind::IndicativePrice(indicative)) => {
                self.indicative_price = Some(indicative.price).filter(|price| !price.is_empty());
            }
            Some(Kind::PhaseChanged(changed)) if changed.phase() == Phase::Continuous => {
                self.indicative_price = None;
            }
            _ => return,
        }
        self.described.take();
    }

    /// `is_whole_day` must be the same every time.
    pub fn describe(&self, is_whole_day: bool) -> Part {
        let describe = || {
            part(json!({
                "whole_day": is_whole_day,
                "trades": self.trades.iter().map(trade).collect::<Value>(),
                "bar_s": BAR_WIDTHS_S[self.width],
                "bars": self.bars.iter().map(bar).collect::<Value>(),
                "imbalance": self.imbalance.as_ref().map(imbalance),
                "extension": self.extension.as_ref().map(extension),
                "indicative_price": self.indicative_price,
            }))
        };
        self.described.get_or_init(describe).clone()
    }

    fn add_sale(&mut self, start_s: i64, price: Price, volume: u64) {
        let span_s = self.bars.first().map_or(0, |first| start_s - first.start_s);
        while span_s >= BARS_MAX * BAR_WIDTHS_S[self.width] && self.width + 1 < BAR_WIDTHS_S.len() {
            self.width += 1;
            std::mem::take(&mut self.bars).into_iter().for_each(|bar| self.join(bar));
        }
        self.join(Bar { start_s, open: price, high: price, low: price, close: price, volume });
    }

    fn join(&mut self, bar: Bar) {
        let start_s = bar.start_s - bar.start_s % BAR_WIDTHS_S[self.width];
        match self.bars.last_mut() {
            Some(last) if last.start_s >= start_s => {
                (last.high, last.low) = (last.high.max(bar.high), last.low.min(bar.low));
                (last.close, last.volume) = (bar.close, last.volume.saturating_add(bar.volume));
            }
            _ => self.bars.push(Bar { start_s, ..bar }),
        }
    }
}

fn bar(bar: &Bar) -> Value {
    let Bar { start_s, open, high, low, close, volume } = bar;
    json!([start_s, open.to_string(), high.to_string(), low.to_string(), close.to_string(), volume])
}

fn trade((time_ms, trade): &(i64, PublicTrade)) -> Value {
    let cross = Some(trade.cross_kind()).filter(|&kind| kind != CrossKind::Unspecified);
    json!({
        "time_ms": time_ms,
        "price": trade.price,
        "quantity": trade.quantity,
        "buyer": trade.buy_broker,
        "seller": trade.sell_broker,
        "kind": word(trade.kind().as_str_name(), "TRADE_KIND_"),
        "cross": cross.map(|kind| word(kind.as_str_name(), "CROSS_KIND_")),
    })
}

fn imbalance((time_ms, imbalance): &(i64, Imbalance)) -> Value {
    let side = Some(imbalance.side()).filter(|&side| side != Side::Unspecified);
    json!({
        "time_ms": time_ms,
        "side": side.map(|side| word(side.as_str_name(), "SIDE_")),
        "quantity": imbalance.quantity,
        "reference_price": imbalance.reference_price,
    })
}

fn extension(extension: &Extended) -> Value {
    let ends = |range: &PriceRange| json!([range.low, range.high]);
    json!({
        "calculated_price": extension.calculated_price,
        "acceptance_range": extension.acceptance_range.as_ref().map(ends),
    })
}
