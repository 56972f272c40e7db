//! The engine's state as bytes, in the format of `engine_state.proto`.
//!
//! The bytes are canonical: equal histories give equal bytes, whether or not a restore happened on
//! the way. They hold the seeds of days that have not ended, and so are secret until then.

mod market;
mod order;
mod work;

use std::str::FromStr;

use prost::Message;
use tamarack_engine::snapshot::{RestoreError, Restorer};
use tamarack_engine::{Engine, Frozen, NameError};
use tamarack_proto::stored::v1 as stored;

pub use self::work::{read_entered, write_entered};
use crate::FieldError;
use crate::enums::Wire;

const FORMAT_VERSION: u32 = 1;

/// Why some bytes are not an engine's state.
#[derive(Debug, thiserror::Error)]
pub enum SnapshotError {
    /// They are cut short, or are not protobuf.
    #[error("the snapshot is damaged: {0}")]
    Damaged(#[from] prost::DecodeError),
    /// They are in another version of the format.
    #[error("the snapshot has format {0}, and this program reads format {FORMAT_VERSION}")]
    Version(u32),
    /// A field cannot be understood.
    #[error("the snapshot has a bad field: {0}")]
    Field(#[from] FieldError),
    /// They describe a state that the engine cannot be in.
    #[error("the snapshot is inconsistent: {0}")]
    Inconsistent(#[from] RestoreError),
    /// This many bytes follow the last message.
    #[error("the snapshot has {0} bytes after its end")]
    Trailing(usize),
}

/// Appends the state to `bytes`.
pub fn encode(frozen: &Frozen, bytes: &mut Vec<u8>) {
    let (orders, held) = (frozen.orders(), frozen.held());
    let header = stored::EngineHeader {
        format_version: FORMAT_VERSION,
        symbol_count: frozen.symbols().len() as u64,
        order_count: orders.len() as u64,
        held_count: held.len() as u64,
        owed_work: frozen.owed().map(work::write),
        ..market::write_header(frozen.market())
    };
    append(&header, bytes);
    frozen.symbols().iter().for_each(|symbol| append(&market::write_symbol(symbol), bytes));
    orders.for_each(|order| append(&order::write_order(&order), bytes));
    held.iter().for_each(|held| append(&order::write_held(held), bytes));
}

/// Rebuilds the engine whose state is exactly `bytes`.
pub fn decode(mut bytes: &[u8]) -> Result<Engine, SnapshotError> {
    let header: stored::EngineHeader = next(&mut bytes)?;
    if header.format_version != FORMAT_VERSION {
        return Err(SnapshotError::Version(header.format_version));
    }
    let owed = header.owed_work.as_ref().map(work::read).transpose()?;
    let mut restorer = Restorer::new(market::read_header(&header)?, owed)?;
    for _ in 0..header.symbol_count {
        restorer.symbol(&market::read_symbol(&next(&mut bytes)?)?)?;
    }
    // One message serves for all the orders, so that its strings are allocated once.
    let mut wire = stored::OrderState::default();
    for _ in 0..header.order_count {
        wire.clear();
        wire.merge_length_delimited(&mut bytes)?;
        restorer.order(&order::read_order(&wire)?)?;
    }
    for _ in 0..header.held_count {
        restorer.held(&order::read_held(&next(&mut bytes)?)?)?;
    }
    match bytes.len() {
        0 => Ok(restorer.finish()?),
        trailing => Err(SnapshotError::Trailing(trailing)),
    }
}

fn append(message: &impl Message, bytes: &mut Vec<u8>) {
    prost::encoding::encode_varint(message.encoded_len() as u64, bytes);
    message.encode_raw(bytes);
}

fn next<M: Message + Default>(bytes: &mut &[u8]) -> Result<M, prost::DecodeError> {
    M::decode_length_delimited(bytes)
}

fn name<T: FromStr<Err = NameError>>(field: &str, text: &str) -> Result<T, FieldError> {
    text.parse().map_err(|error: NameError| FieldError::new(field, error.to_string()))
}

fn unknown(field: &str, number: i32) -> FieldError {
    FieldError::new(field, format!("{number} is not one of its values"))
}

fn choice<T: Wire>(field: &str, number: i32) -> Result<T, FieldError> {
    T::from_wire(number).ok_or_else(|| unknown(field, number))
}

fn optional_choice<T: Wire>(field: &str, number: i32) -> Result<Option<T>, FieldError> {
    (number != 0).then(|| choice(field, number)).transpose()
}

/// The values of an enum beside their stored numbers.
struct Numbering<T, const COUNT: usize>([(T, i32); COUNT]);

impl<T: Copy + PartialEq, const COUNT: usize> Numbering<T, COUNT> {
    fn write(&self, value: T) -> i32 {
        self.0.iter().find(|row| row.0 == value).map_or(0, |row| row.1)
    }

    fn read(&self, field: &str, number: i32) -> Result<T, FieldError> {
        let row = self.0.iter().find(|row| row.1 == number);
        row.map(|row| row.0).ok_or_else(|| unknown(field, number))
    }
}
