//! The market as a whole, and each symbol.

use stored::DayStage;
use tamarack_engine::snapshot::{Counters, MarketImage, Schedule, Stage, SymbolDay, SymbolState};
use tamarack_engine::{Date, Listing, Price, PriceRange, Quantity, Quote, Timestamp};
use tamarack_proto::stored::v1 as stored;

use super::{Numbering, choice, name, optional_choice};
use crate::enums::{Wire, or_unspecified};
use crate::{FieldError, decode, encode};

const STAGES: Numbering<Stage, 7> = Numbering([
    (Stage::Night, DayStage::Night as i32),
    (Stage::PreOpen, DayStage::PreOpen as i32),
    (Stage::Open, DayStage::Open as i32),
    (Stage::Imbalance, DayStage::Imbalance as i32),
    (Stage::Extension, DayStage::Extension as i32),
    (Stage::PostClose, DayStage::PostClose as i32),
    (Stage::SpecialSession, DayStage::SpecialSession as i32),
]);

/// All but the version, the counts and the owed work.
pub(super) fn write_header(market: &MarketImage) -> stored::EngineHeader {
    let Schedule { days, stage, through } = &market.schedule;
    stored::EngineHeader {
        now_ns: market.now.0,
        rules: Some(encode::rules(&market.rules)),
        next_rules: market.next_rules.as_ref().map(encode::rules),
        days: days.iter().map(encode::trading_day).collect(),
        stage: STAGES.write(*stage),
        scheduled_through: through.map(|(date, _)| date.0),
        scheduled_end_ns: through.map_or(0, |(_, end)| end.0),
        draw_positions: market.draw_positions.to_vec(),
        last_order_id: market.counters.order,
        last_priority: market.counters.priority,
        last_held_number: market.counters.held,
        last_work_number: market.counters.work,
        suspended_brokers: market.suspended.iter().map(ToString::to_string).collect(),
        ..Default::default()
    }
}

pub(super) fn read_header(wire: &stored::EngineHeader) -> Result<MarketImage, FieldError> {
    let draw_positions = wire.draw_positions[..].try_into();
    let suspended = wire.suspended_brokers.iter().map(|text| name("suspended_brokers", text));
    Ok(MarketImage {
        now: Timestamp(wire.now_ns),
        rules: decode::rules(wire.rules.as_ref().ok_or_else(|| FieldError::missing("rules"))?)?,
        next_rules: wire.next_rules.as_ref().map(decode::rules).transpose()?,
        schedule: Schedule {
            days: wire.days.iter().map(decode::trading_day).collect::<Result<_, _>>()?,
            stage: STAGES.read("stage", wire.stage)?,
            through: wire.scheduled_through.map(|it| (Date(it), Timestamp(wire.scheduled_end_ns))),
        },
        draw_positions: draw_positions
            .map_err(|_| FieldError::new("draw_positions", "it needs three values"))?,
        counters: Counters {
            order: wire.last_order_id,
            priority: wire.last_priority,
            held: wire.last_held_number,
            work: wire.last_work_number,
        },
        suspended: suspended.collect::<Result<_, _>>()?,
    })
}

pub(super) fn write_symbol(state: &SymbolState) -> stored::SymbolState {
    let (symbol, today) = (state.symbol, &state.today);
    let listing =
        |terms| encode::listing(&Listing { symbol, previous_close: today.previous_close, terms });
    let range = |range: PriceRange| pair(Some(range.low), Some(range.high));
    stored::SymbolState {
        listing: Some(listing(state.terms)),
        next_listing: state.next_terms.map(listing),
        next_previous_close_micros: state.next_previous_close.map(|price| price.0),
        phase: state.phase.to_wire(),
        halted: state.halted,
        away: Some(write_quote(state.away)),
        odd_lot_quote: state.odd_lot_quote.map(write_quote),
        last_display_id: state.last_display_id,
        last_micros: today.last.0,
        close_micros: today.close.map(|price| price.0),
        range: today.range.map(range),
        volume: today.volume.0,
        trades: today.trades,
        indicative_micros: today.indicative.map(|price| price.0),
        imbalance: or_unspecified(today.imbalance),
        acceptance: today.acceptance.map(range),
        closing_value_low: today.closing_value as u64,
        closing_value_high: (today.closing_value >> 64) as u64,
        closing_volume: today.closing_volume.0,
    }
}

pub(super) fn write_quote(quote: Quote) -> stored::PricePair {
    pair(quote.bid, quote.offer)
}

pub(super) fn read_quote(pair: stored::PricePair) -> Quote {
    Quote { bid: pair.low_micros.map(Price), offer: pair.high_micros.map(Price) }
}

fn pair(low: Option<Price>, high: Option<Price>) -> stored::PricePair {
    stored::PricePair { low_micros: low.map(|it| it.0), high_micros: high.map(|it| it.0) }
}

pub(super) fn read_symbol(wire: &stored::SymbolState) -> Result<SymbolState, FieldError> {
    let listing = wire.listing.as_ref().ok_or_else(|| FieldError::missing("listing"))?;
    let listing = decode::listing(listing)?;
    let next_listing = wire.next_listing.as_ref().map(decode::listing).transpose()?;
    let range = |pair: stored::PricePair| PriceRange {
        low: Price(pair.low_micros()),
        high: Price(pair.high_micros()),
    };
    Ok(SymbolState {
        symbol: listing.symbol,
        terms: listing.terms,
        next_terms: next_listing.map(|next| next.terms),
        next_previous_close: wire.next_previous_close_micros.map(Price),
        phase: choice("phase", wire.phase)?,
        halted: wire.halted,
        away: wire.away.map(read_quote).unwrap_or_default(),
        odd_lot_quote: wire.odd_lot_quote.map(read_quote),
        last_display_id: wire.last_display_id,
        today: SymbolDay {
            previous_close: listing.previous_close,
            last: Price(wire.last_micros),
            close: wire.close_micros.map(Price),
            range: wire.range.map(range),
            volume: Quantity(wire.volume),
            trades: wire.trades,
            indicative: wire.indicative_micros.map(Price),
            imbalance: optional_choice("imbalance", wire.imbalance)?,
            acceptance: wire.acceptance.map(range),
            closing_value: u128::from(wire.closing_value_high) << 64
                | u128::from(wire.closing_value_low),
            closing_volume: Quantity(wire.closing_volume),
        },
    })
}
