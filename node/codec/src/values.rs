//! Single values: how each of the engine's is read from a field, and written to one.
//!
//! What cannot be understood is a [`FieldError`]. A value that is only out of range passes,
//! saturated if need be, so that the engine rejects it by name. A good one is read without allocating.

use std::str::FromStr;

use tamarack_calendar::{format_date, parse_date};
use tamarack_engine::{
    Account, BasisPoints, Broker, ClientOrderId, Date, DisplayId, NameError, Nanos, OrderId, Price,
    Quantity, Seed, SelfTradeKey, Symbol, Timestamp,
};

use crate::decimal::{self, PERCENT_DECIMALS, PRICE_DECIMALS};
use crate::wire::{Text, put};
use crate::{FieldError, quoted};

/// The error is boxed so that a good value need not share its memory with one.
pub(crate) type Got<T> = Result<T, Box<FieldError>>;

/// A value that can be read from a field of type `K`, or from a tuple of fields.
pub(crate) trait Get<K>: Sized {
    /// `field` is the field's name, for the error.
    fn get(raw: K, field: &str) -> Got<Self>;
}

/// Implements [`Get`].
macro_rules! get {
    ($type:ty as $kind:ty, |$raw:pat_param, $field:pat_param| $read:expr) => {
        impl<'a> $crate::values::Get<$kind> for $type {
            #[inline(always)]
            fn get($raw: $kind, $field: &str) -> $crate::values::Got<Self> {
                $read
            }
        }
    };
}
pub(crate) use get;

#[cold]
pub(crate) fn fault(field: &str, problem: &str) -> Box<FieldError> {
    FieldError::new(field, problem).into()
}

#[cold]
pub(crate) fn missing(field: &str) -> Box<FieldError> {
    fault(field, "it is missing")
}

#[cold]
pub(crate) fn unknown_value(field: &str, number: i32) -> Box<FieldError> {
    fault(field, &format!("{number} is not a value that this version knows"))
}

/// The same error, as seen from the message that holds its message in `parent`, if any does.
#[cold]
pub(crate) fn within(error: Box<FieldError>, parent: &str) -> Box<FieldError> {
    if parent.is_empty() { error } else { error.within(parent).into() }
}

/// A type of field that can be left out.
pub(crate) trait Omissible {
    type Stated;
    fn stated(self) -> Option<Self::Stated>;
}

impl<K> Omissible for Option<K> {
    type Stated = K;
    fn stated(self) -> Self {
        self
    }
}

macro_rules! omissible {
    ($([$($generic:tt)*] $type:ty: |$it:pat_param| $is_stated:expr;)*) => {$(
        impl<$($generic)*> Omissible for $type {
            type Stated = Self;
            #[inline]
            fn stated(self) -> Option<Self> {
                Some(self).filter(|$it| $is_stated)
            }
        }
    )*};
}

omissible! {
    [] i32: |number| *number != 0;
    [] Text<'_>: |text| !text.is_empty();
    [] (Text<'_>, bool): |(price, market)| !price.is_empty() || *market;
    [K] Vec<K>: |items| !items.is_empty();
}

impl<K: Omissible, T: Get<K::Stated>> Get<K> for Option<T> {
    #[inline(always)]
    fn get(raw: K, field: &str) -> Got<Self> {
        let Some(stated) = raw.stated() else { return Ok(None) };
        T::get(stated, field).map(Some)
    }
}

impl<K, T: Get<K>> Get<Vec<K>> for Vec<T> {
    fn get(items: Vec<K>, field: &str) -> Got<Self> {
        let get = |(index, item)| {
            T::get(item, "").map_err(|error| within(error, &format!("{field}[{index}]")))
        };
        items.into_iter().enumerate().map(get).collect()
    }
}

get!(bool as bool, |flag, _| Ok(flag));
get!(u32 as u32, |number, _| Ok(number));

macro_rules! numbers {
    ($($type:ident: $kind:ty),*) => {$(
        get!($type as $kind, |number, _| Ok(Self(number)));
        put!($type as $kind, |number| number.0);
    )*};
}
numbers!(Quantity: u64, OrderId: u64, DisplayId: u64, Timestamp: i64, Nanos: i64, Date: i32);
// Only a snapshot holds a price as a number.
numbers!(Price: i64);

macro_rules! names {
    ($($type:ident),*) => {$(
        get!($type as Text<'a>, |text, field| {
            Self::from_bytes(text).ok_or_else(|| bad_name::<Self>(text, field))
        });
        put!($type as Text<'a>, |name, w, key| {
            let (padded, length) = name.padded();
            w.padded(key, padded, length);
        });
    )*};
}
names!(Broker, ClientOrderId, Symbol, Account, SelfTradeKey);

#[cold]
fn bad_name<T: FromStr<Err = NameError>>(text: Text, field: &str) -> Box<FieldError> {
    let text = String::from_utf8_lossy(text);
    match text.parse::<T>() {
        Ok(_) | Err(NameError::Empty) => missing(field),
        Err(error) => fault(field, &format!("{} is not a name: {error}", quoted(&text))),
    }
}

/// A decimal, in units of the last of its `decimals` places.
#[inline(always)]
fn units(text: Text, field: &str, decimals: u32) -> Got<i64> {
    let text = text.stated().ok_or_else(|| missing(field))?;
    decimal::parse(text, decimals).map_err(|problem| fault(field, &problem))
}

get!(Price as Text<'a>, |text, field| units(text, field, PRICE_DECIMALS).map(Self));
put!(Price as Text<'a>, |price, w, key| w.in_place(key, |to| decimal::write_price(to, price.0)));

// A negative percentage or size becomes the largest: zero could pass as valid.
get!(BasisPoints as Text<'a>, |text, field| {
    Ok(Self(units(text, field, PERCENT_DECIMALS)?.try_into().unwrap_or(u32::MAX)))
});
put!(BasisPoints as Text<'a>, |percent| decimal::write(percent.0.into(), PERCENT_DECIMALS, 0));

get!(Quantity as Text<'a>, |text, field| {
    Ok(Self(units(text, field, 0)?.try_into().unwrap_or(u64::MAX)))
});
put!(Quantity as Text<'a>, |shares| shares.to_string());

get!(Date as Text<'a>, |text, field| date(&String::from_utf8_lossy(text), field));
put!(Date as Text<'a>, |&date| format_date(date));

fn date(text: &str, field: &str) -> Got<Date> {
    let bad = || fault(field, &format!("{} is not a date such as 2026-01-30", quoted(text)));
    parse_date(text).ok_or_else(bad)
}

get!([u8; 32] as Text<'a>, |bytes, field| {
    bytes.try_into().map_err(|_| fault(field, "it is not 32 bytes"))
});
get!(Seed as Text<'a>, |bytes, field| Get::get(bytes, field).map(Self));
put!(Seed as Text<'a>, |seed| &seed.0[..]);
