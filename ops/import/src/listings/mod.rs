//! Listings from a CSV file, as `docs/listings.md` describes it.

mod column;
mod number;
mod table;

use tamarack_codec::{FieldError, decode, encode, quoted};
use tamarack_engine::{Command, Engine, OperatorCommand, Outcome, Rules};
use tamarack_proto::v1::Listing;

use self::column::Column;
use self::number::{Notation, Unit};
use self::table::{Row, Table};
use crate::{ParseError, text};

/// The largest file, in bytes.
pub const FILE_BYTES_MAX: usize = 32 << 20;

/// Reads symbols to list. Each needs its previous close.
pub fn parse(bytes: &[u8]) -> Result<Vec<Listing>, ParseError> {
    read(bytes, true)
}

/// Reads new terms for listed symbols, which may leave out the previous close.
pub fn parse_changes(bytes: &[u8]) -> Result<Vec<Listing>, ParseError> {
    read(bytes, false)
}

fn read(bytes: &[u8], needs_close: bool) -> Result<Vec<Listing>, ParseError> {
    let table = Table::read(&text::decode_at_most(bytes, FILE_BYTES_MAX)?)?;
    let at_header = |cause| ParseError::at(table.header_line, cause);
    if needs_close && !table.has(Column::PreviousClose) {
        return Err(at_header("the header has no previous_close column"));
    }
    let last = table.rows.last().ok_or(at_header("there are no listings under the header"))?;
    if ["total", "totals", "sum"].contains(&&*last.cell(Column::Symbol).to_ascii_lowercase()) {
        return Err(ParseError::at(last.line, "this looks like a row of totals; delete it"));
    }
    let notation = Notation::of(table.separator, table.rows.iter().flat_map(Row::numbers));
    // An empty market tries each row, so that what the exchange would refuse gets a line number.
    let mut market =
        Engine::new(Rules::default()).map_err(|why| ParseError::whole(why.advice()))?;
    let read_row = |row: &Row| {
        let written = listing(row, notation).map_err(|error| error.to_string());
        let checked = written.and_then(|written| check(written, needs_close, &mut market));
        checked.map_err(|cause| ParseError::at(row.line, cause))
    };
    table.rows.iter().map(read_row).collect()
}

fn listing(row: &Row, notation: Notation) -> Result<Listing, FieldError> {
    let number = |column: Column, unit| match row.cell(column) {
        "" => Ok(String::new()),
        cell => notation.read(cell, unit).map_err(|problem| column.error(cell, problem)),
    };
    let whole = |column: Column| match number(column, Unit::Count)? {
        digits if digits.is_empty() => Ok(None),
        digits => digits.parse::<u32>().map(Some).map_err(|_| {
            column.error(row.cell(column), "is not a whole number from 0 to 999,999,999")
        }),
    };
    Ok(Listing {
        symbol: name(row, Column::Symbol)?.to_ascii_uppercase(),
        previous_close: number(Column::PreviousClose, Unit::Dollars)?,
        board_lot: whole(Column::BoardLot)?.map(u64::from),
        tick: number(Column::Tick, Unit::Dollars)?,
        tick_limit: match row.cell(Column::TickLimit) {
            cell if cell.eq_ignore_ascii_case("none") => "none".into(),
            _ => number(Column::TickLimit, Unit::Dollars)?,
        },
        long_life: flag(row, Column::LongLife)?,
        market_on_close: flag(row, Column::MarketOnClose)?,
        market_maker: name(row, Column::MarketMaker)?.into(),
        guaranteed_fill: whole(Column::GuaranteedFill)?.unwrap_or(0).into(),
        extension_percent: number(Column::ExtensionPercent, Unit::Percent)?,
        extension_ticks: whole(Column::ExtensionTicks)?,
    })
}

/// Stricter than the exchange, which would take `#N/A` as a name.
fn name(row: &Row, column: Column) -> Result<&str, FieldError> {
    let cell = row.cell(column);
    if cell.starts_with(|first: char| first.is_ascii_punctuation()) {
        return Err(column.error(cell, "does not start with a letter or a digit"));
    }
    Ok(cell)
}

fn flag(row: &Row, column: Column) -> Result<bool, FieldError> {
    let cell = row.cell(column);
    match cell.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" | "1.0" | "x" | "vrai" | "oui" => Ok(true),
        "false" | "f" | "no" | "n" | "0" | "0.0" | "" | "faux" | "non" => Ok(false),
        _ => Err(column.error(cell, "is neither yes nor no")),
    }
}

/// Lists `written` on `market`, and gives it back in the exchange's own spelling.
fn check(mut written: Listing, needs_close: bool, market: &mut Engine) -> Result<Listing, String> {
    let keeps_close = !needs_close && written.previous_close.is_empty();
    if keeps_close {
        // The trial listing needs some close, and this one is taken out again below.
        written.previous_close = "1".into();
    }
    let listing = decode::listing(&written).map_err(|error| error.to_string())?;
    if market.statistics(listing.symbol).is_some() {
        return Err(format!("symbol: {} is on an earlier line too", quoted(&written.symbol)));
    }
    let command = Command::Operator(OperatorCommand::List(vec![listing]));
    if let Outcome::Rejected(reason) = market.apply(&command, &mut Vec::new()) {
        return Err(format!("{} cannot be listed. {reason}", listing.symbol));
    }
    let mut respelled = encode::listing(&listing);
    if keeps_close {
        respelled.previous_close.clear();
    }
    Ok(respelled)
}
