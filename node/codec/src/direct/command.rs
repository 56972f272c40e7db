//! Orders, cancels, amendments and away quotes.

use tamarack_engine::{
    Account, Amend, Broker, Cancel, ClientOrderId, Command, Limit, NewOrder, Price, Quantity,
    Quote, SelfTradeKey, Symbol,
};

use super::reader::Reader;
use crate::decimal::{self, PRICE_DECIMALS};
use crate::decode::undated_time_in_force;
use crate::enums::Wire;

/// Reads an encoded `Command`, without allocating. `None` says only that prost must look at it.
#[inline]
pub fn command(bytes: &[u8]) -> Option<Command> {
    let mut kind = Reader(bytes);
    let command = if let Some(fields) = kind.bytes(1) {
        Command::Enter(new_order(Reader(fields))?)
    } else if let Some(fields) = kind.bytes(2) {
        Command::Cancel(cancel(Reader(fields))?)
    } else if let Some(fields) = kind.bytes(3) {
        Command::Amend(amend(Reader(fields))?)
    } else {
        away_quote(Reader(kind.bytes(6)?))?
    };
    kind.end().map(|()| command)
}

/// An order with an expiry date is left to prost.
#[inline(always)]
fn new_order(mut r: Reader) -> Option<NewOrder> {
    let order = NewOrder {
        broker: Broker::from_bytes(r.bytes(1)?)?,
        client_id: ClientOrderId::from_bytes(r.bytes(2)?)?,
        symbol: Symbol::from_bytes(r.bytes(3)?)?,
        side: choice(r.number(4))??,
        quantity: Quantity(r.number(5)),
        limit: limit(r.bytes(6), r.flag(7))??,
        time_in_force: undated_time_in_force(r.number(8).try_into().ok()?)?,
        anonymous: r.flag(9),
        long_life: r.flag(10),
        display: r.optional(11).map(Quantity),
        dark: r.flag(12),
        peg: choice(r.number(13))?,
        post_only: r.flag(14),
        account: optional(r.bytes(15), Account::from_bytes)?,
        jitney: r.flag(17),
        bypass: r.flag(18),
        guaranteed_fill: r.flag(19),
        short: r.flag(20),
        short_marking_exempt: r.flag(21),
        display_range: r.optional(22).map(Quantity),
        peg_offset: optional(r.bytes(23), price)?,
        seek_dark: choice(r.number(24))?,
        min_quantity: r.optional(25).map(Quantity),
        min_interaction: r.optional(26).map(Quantity),
        self_trade: choice(r.number(27))?,
        self_trade_key: optional(r.bytes(28), SelfTradeKey::from_bytes)?,
        protection: choice(r.number(29))?.unwrap_or_default(),
        stop: optional(r.bytes(30), price)?,
    };
    r.end().map(|()| order)
}

#[inline(always)]
fn cancel(mut r: Reader) -> Option<Cancel> {
    let cancel = Cancel {
        broker: Broker::from_bytes(r.bytes(1)?)?,
        client_id: ClientOrderId::from_bytes(r.bytes(2)?)?,
    };
    r.end().map(|()| cancel)
}

fn amend(mut r: Reader) -> Option<Amend> {
    let amend = Amend {
        broker: Broker::from_bytes(r.bytes(1)?)?,
        client_id: ClientOrderId::from_bytes(r.bytes(2)?)?,
        quantity: r.optional(3).map(Quantity),
        limit: limit(r.bytes(4), r.flag(5))?,
        display: r.optional(6).map(Quantity),
    };
    r.end().map(|()| amend)
}

fn away_quote(mut r: Reader) -> Option<Command> {
    let symbol = Symbol::from_bytes(r.bytes(1)?)?;
    let quote = Quote { bid: optional(r.bytes(2), price)?, offer: optional(r.bytes(3), price)? };
    r.end().map(|()| Command::AwayQuote { symbol, quote })
}

// In these three, the outer `None` is a field that cannot be read, and the inner one is no field.

#[inline(always)]
fn optional<T>(text: Option<&[u8]>, read: impl FnOnce(&[u8]) -> Option<T>) -> Option<Option<T>> {
    text.map_or(Some(None), |text| read(text).map(Some))
}

#[inline(always)]
fn choice<T: Wire>(number: u64) -> Option<Option<T>> {
    if number == 0 { Some(None) } else { T::from_wire(number.try_into().ok()?).map(Some) }
}

#[inline(always)]
fn limit(text: Option<&[u8]>, market: bool) -> Option<Option<Limit>> {
    match (optional(text, price)?, market) {
        (Some(_), true) => None,
        (None, true) => Some(Some(Limit::Market)),
        (price, false) => Some(price.map(Limit::At)),
    }
}

fn price(text: &[u8]) -> Option<Price> {
    decimal::parse_short(text, PRICE_DECIMALS).map(Price)
}
