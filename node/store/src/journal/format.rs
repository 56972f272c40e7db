//! The bytes of a segment and of a checkpoint. Integers are little-endian.
//!
//! ```text
//! segment = header, frame*
//! header  = "TAMARACK", format version (4), entries before (8), chain head before (32), CRC-32
//! frame   = length (8), CRC-32 of the length, record (protobuf), chain head after (32)
//! state   = "TAMSTATE", format version (4), the machine's state, BLAKE3 of all before (32)
//! ```
//!
//! The length has a checksum of its own so that a changed one is never taken for a write that
//! was cut short.

use bytes::{Buf, BufMut};
use tamarack_machine::{Chain, Hash};

use crate::FORMAT_VERSION;
use crate::files::{checked, with_checksum};

const MAGIC: &[u8; 8] = b"TAMARACK";
const STATE_MAGIC: &[u8; 8] = b"TAMSTATE";
pub(super) const HEADER_BYTES: usize = 56;
pub(super) const PREFIX_BYTES: usize = 12;
const HEAD_BYTES: usize = 32;

pub(super) fn encode_header(before: Chain) -> Vec<u8> {
    let (version, entries) = (FORMAT_VERSION.to_le_bytes(), before.entries.to_le_bytes());
    with_checksum(&[&MAGIC[..], &version, &entries, &before.head.0].concat())
}

/// The format version, and the chain before the segment.
pub(super) fn decode_header(header: &[u8; HEADER_BYTES]) -> Option<(u32, Chain)> {
    let mut fields = checked(header)?.strip_prefix(MAGIC)?;
    let (version, entries) = (fields.get_u32_le(), fields.get_u64_le());
    Some((version, Chain { entries, head: Hash::from_slice(fields)? }))
}

pub(super) fn frame_bytes(record_bytes: u64) -> u64 {
    record_bytes.saturating_add((PREFIX_BYTES + HEAD_BYTES) as u64)
}

pub(super) fn encode_state(state: &[u8]) -> Vec<u8> {
    let mut file = Vec::with_capacity(state.len() + 64);
    file.put_slice(STATE_MAGIC);
    file.put_u32_le(FORMAT_VERSION);
    file.put_slice(state);
    let hash = blake3::hash(&file);
    file.put_slice(hash.as_bytes());
    file
}

/// The format version, and the state.
pub(super) fn decode_state(file: Vec<u8>) -> Option<(u32, Vec<u8>)> {
    let (content, hash) = file.split_last_chunk::<HEAD_BYTES>()?;
    let (version, state) = content.strip_prefix(STATE_MAGIC)?.split_first_chunk()?;
    (blake3::hash(content) == *hash).then(|| (u32::from_le_bytes(*version), state.to_vec()))
}
