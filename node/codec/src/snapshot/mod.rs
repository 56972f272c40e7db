//! The engine's state as bytes, in the format of `engine_state.proto`.
//!
//! The bytes are canonical: equal histories give equal bytes, whether or not a restore happened on
//! the way. They hold the seeds of days that have not ended, and so are secret until then.

mod market;
mod order;

use prost::Message;
use tamarack_engine::snapshot::{RestoreError, Restorer};
use tamarack_engine::{Engine, EnteredOrder, Frozen};
use tamarack_proto::stored::v1 as stored;
use tamarack_proto::v1::OrderRef;

use crate::FieldError;
use crate::values::{Get, Got};
use crate::wire::{self, Buffer, Put, fields};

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
    let (market, orders, held) = (&frozen.market, frozen.orders(), frozen.held());
    let (schedule, counters) = (&market.schedule, &market.counters);
    let header = fields::EngineHeader {
        format_version: FORMAT_VERSION,
        symbol_count: frozen.symbols.len() as u64,
        order_count: orders.len() as u64,
        held_count: held.len() as u64,
        now_ns: market.now,
        rules: &market.rules,
        next_rules: &market.next_rules,
        days: Vec::from_iter(&schedule.days),
        stage: schedule.stage,
        scheduled_through: schedule.through.map(|(date, _)| date),
        scheduled_end_ns: schedule.through.map(|(_, end)| end),
        draw_positions: wire::Packed(market.draw_positions.into()),
        last_order_id: counters.order,
        last_priority: counters.priority,
        last_held_number: counters.held,
        suspended_brokers: &market.suspended,
        last_work_number: counters.work,
        owed_work: frozen.owed(),
    };
    append::<wire::EngineHeader>([header], bytes);
    append::<wire::SymbolState>(&frozen.symbols, bytes);
    append::<wire::OrderState>(orders, bytes);
    append::<wire::HeldRequest>(held, bytes);
}

/// Rebuilds the engine whose state is exactly `bytes`.
pub fn decode(mut bytes: &[u8]) -> Result<Engine, SnapshotError> {
    // The version comes first, since another format's fields may mean other things.
    let header = stored::EngineHeader::decode_length_delimited(&mut bytes)?;
    if header.format_version != FORMAT_VERSION {
        return Err(SnapshotError::Version(header.format_version));
    }
    let read = Get::get(wire::EngineHeader(&header.encode_to_vec()), "");
    let (market, owed) = read.map_err(|error| *error)?;
    let mut restorer = Restorer::new(market, owed)?;
    for _ in 0..header.symbol_count {
        let read = |it: &[u8]| Get::get(wire::SymbolState(it), "");
        restorer.symbol(&next::<stored::SymbolState, _>(&mut bytes, read)?)?;
    }
    for _ in 0..header.order_count {
        let read = |it: &[u8]| Get::get(wire::OrderState(it), "");
        restorer.order(&next::<stored::OrderState, _>(&mut bytes, read)?)?;
    }
    for _ in 0..header.held_count {
        let read = |it: &[u8]| Get::get(wire::HeldRequest(it), "");
        restorer.held(&next::<stored::HeldRequest, _>(&mut bytes, read)?)?;
    }
    match bytes.len() {
        0 => Ok(restorer.finish()?),
        trailing => Err(SnapshotError::Trailing(trailing)),
    }
}

/// Writes each message after its length.
fn append<M>(messages: impl IntoIterator<Item: Put<M>>, bytes: &mut Vec<u8>) {
    let mut buffer = Buffer::default();
    for message in messages {
        buffer.clear(usize::MAX);
        buffer.write(&message);
        prost::encoding::encode_varint(buffer.bytes().len() as u64, bytes);
        bytes.extend_from_slice(buffer.bytes());
    }
}

/// Takes the next message, which prost knows as `P`.
fn next<P: Message + Default, T>(
    bytes: &mut &[u8],
    read: impl Fn(&[u8]) -> Got<T>,
) -> Result<T, SnapshotError> {
    let mut rest = *bytes;
    let length = prost::decode_length_delimiter(&mut rest)?;
    if let Some((message, rest)) = rest.split_at_checked(length)
        && let Ok(value) = read(message)
    {
        *bytes = rest;
        return Ok(value);
    }
    // Prost names the damage, or drops the fields of a later build so that the rest can be read.
    Ok(read(&P::decode_length_delimited(bytes)?.encode_to_vec()).map_err(|error| *error)?)
}

/// Writes an order of a session that asked for cancel-on-disconnect.
pub fn write_entered(order: &EnteredOrder) -> OrderRef {
    wire::to_prost::<wire::OrderRef>(order)
}

/// Reads one.
pub fn read_entered(order: &OrderRef) -> Result<EnteredOrder, FieldError> {
    Get::get(wire::OrderRef(&order.encode_to_vec()), "").map_err(|error| *error)
}
