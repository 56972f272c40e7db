//! The rules and their parameters.

use tamarack_engine::{Bands, Nanos, Parameters, Rules};
use tamarack_proto::v1;

use super::field::{choice, optional, percent, price, shares};
use crate::FieldError;

/// Reads the rules. What is left out has its default.
pub fn rules(wire: &v1::Rules) -> Result<Rules, FieldError> {
    let parameters = wire.parameters.as_ref().map(parameters).transpose();
    Ok(Rules {
        edition: choice("edition", wire.edition)?.unwrap_or_default(),
        venue: choice("venue", wire.venue)?.unwrap_or_default(),
        parameters: parameters.map_err(|error| error.within("parameters"))?.unwrap_or_default(),
    })
}

fn parameters(wire: &v1::Parameters) -> Result<Parameters, FieldError> {
    let usual = Parameters::default();
    let nanos = |stated: Option<i64>, usual| stated.map_or(usual, Nanos);
    let percent = |field, text, usual| Ok(optional(field, text, percent)?.unwrap_or(usual));
    Ok(Parameters {
        board_lots: bands("board_lots", &wire.board_lots, usual.board_lots, shares)?,
        ticks: bands("ticks", &wire.ticks, usual.ticks, price)?,
        tick_limits: bands("tick_limits", &wire.tick_limits, usual.tick_limits, price)?,
        order_life_days_max: wire.order_life_days_max.unwrap_or(usual.order_life_days_max),
        long_life_resting_time: nanos(wire.long_life_resting_time_ns, usual.long_life_resting_time),
        long_life_delay_min: nanos(wire.long_life_delay_min_ns, usual.long_life_delay_min),
        long_life_delay_max: nanos(wire.long_life_delay_max_ns, usual.long_life_delay_max),
        held_amendments_max: wire.held_amendments_max.unwrap_or(usual.held_amendments_max),
        large_order_lots: wire.large_order_lots.unwrap_or(usual.large_order_lots),
        large_order_value: optional("large_order_value", &wire.large_order_value, price)?
            .unwrap_or(usual.large_order_value),
        privileged_min_quantity_lots: wire
            .privileged_min_quantity_lots
            .unwrap_or(usual.privileged_min_quantity_lots),
        extension_percent: percent(
            "extension_percent",
            &wire.extension_percent,
            usual.extension_percent,
        )?,
        extension_ticks: wire.extension_ticks.unwrap_or(usual.extension_ticks),
        acceptance_percent: percent(
            "acceptance_percent",
            &wire.acceptance_percent,
            usual.acceptance_percent,
        )?,
        closing_vwap_window: nanos(wire.closing_vwap_window_ns, usual.closing_vwap_window),
        basis_weight_min: percent(
            "basis_weight_min_percent",
            &wire.basis_weight_min_percent,
            usual.basis_weight_min,
        )?,
    })
}

fn bands<T, const ROWS: usize>(
    field: &str,
    wire: &[v1::Band],
    mut table: Bands<T, ROWS>,
    read: fn(&str, &str) -> Result<T, FieldError>,
) -> Result<Bands<T, ROWS>, FieldError> {
    if !wire.is_empty() && wire.len() != ROWS {
        return Err(FieldError::new(field, format!("it needs {ROWS} rows, not {}", wire.len())));
    }
    for (index, (row, band)) in table.iter_mut().zip(wire).enumerate() {
        let within = |error: FieldError| error.within(&format!("{field}[{index}]"));
        let from = price("from_price", &band.from_price).map_err(within)?;
        *row = (from, read("value", &band.value).map_err(within)?);
    }
    Ok(table)
}
