//! Single fields. Each reader takes the field's name, for its error.

use std::str::FromStr;

use tamarack_engine::{BasisPoints, Date, NameError, Price, Quantity, Quote};

use crate::decimal::{self, PERCENT_DECIMALS, PRICE_DECIMALS};
use crate::enums::Wire;
use crate::{FieldError, quoted};

/// Reads a field for which the empty string means none.
pub(super) fn optional<T>(
    field: &str,
    text: &str,
    read: impl FnOnce(&str, &str) -> Result<T, FieldError>,
) -> Result<Option<T>, FieldError> {
    if text.is_empty() { Ok(None) } else { read(field, text).map(Some) }
}

pub(super) fn name<T: FromStr<Err = NameError>>(field: &str, text: &str) -> Result<T, FieldError> {
    text.parse().map_err(|error| match error {
        NameError::Empty => FieldError::missing(field),
        error => FieldError::new(field, format!("{} is not a name: {error}", quoted(text))),
    })
}

fn units(field: &str, text: &str, decimals: u32) -> Result<i64, FieldError> {
    if text.is_empty() {
        return Err(FieldError::missing(field));
    }
    decimal::parse(text, decimals).map_err(|problem| FieldError::new(field, problem))
}

pub(super) fn price(field: &str, text: &str) -> Result<Price, FieldError> {
    units(field, text, PRICE_DECIMALS).map(Price)
}

/// A negative percentage becomes the largest: zero could pass as valid.
pub(super) fn percent(field: &str, text: &str) -> Result<BasisPoints, FieldError> {
    Ok(BasisPoints(units(field, text, PERCENT_DECIMALS)?.try_into().unwrap_or(u32::MAX)))
}

pub(super) fn shares(field: &str, text: &str) -> Result<Quantity, FieldError> {
    Ok(Quantity(units(field, text, 0)?.try_into().unwrap_or(u64::MAX)))
}

pub(super) fn date(field: &str, text: &str) -> Result<Date, FieldError> {
    tamarack_calendar::parse_date(text).ok_or_else(|| {
        FieldError::new(field, format!("{} is not a date such as 2026-01-30", quoted(text)))
    })
}

pub(super) fn quote(bid: &str, offer: &str) -> Result<Quote, FieldError> {
    Ok(Quote { bid: optional("bid", bid, price)?, offer: optional("offer", offer, price)? })
}

/// Reads an enum that may be unspecified.
pub(super) fn choice<T: Wire>(field: &str, number: i32) -> Result<Option<T>, FieldError> {
    match number {
        0 => Ok(None),
        _ => T::from_wire(number).map(Some).ok_or_else(|| unknown_value(field, number)),
    }
}

pub(super) fn required_choice<T: Wire>(field: &str, number: i32) -> Result<T, FieldError> {
    choice(field, number)?.ok_or_else(|| FieldError::missing(field))
}

pub(super) fn unknown_value(field: &str, number: i32) -> FieldError {
    FieldError::new(field, format!("{number} is not a value that this version knows"))
}
