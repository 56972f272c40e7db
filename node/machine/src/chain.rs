//! The hash chain over the journal's records.

use std::fmt;

use bytes::Bytes;

/// A BLAKE3 hash. It is shown in hex.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    /// The hash in `bytes`, if they are the right length.
    pub fn from_slice(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    /// The hash as a protobuf field.
    pub fn to_bytes(self) -> Bytes {
        Bytes::copy_from_slice(&self.0)
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&blake3::Hash::from_bytes(self.0).to_hex())
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A point in a journal. Two journals with the same head hold the same records up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Chain {
    /// How many records come before this point.
    pub entries: u64,
    /// The hash of the previous head followed by the last record; zeros before the first.
    pub head: Hash,
}

/// An encoded record with its place in the chain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sealed {
    /// The chain that it extends.
    pub before: Chain,
    /// The chain with it; `entries` is the record's number.
    pub after: Chain,
    /// The encoded record.
    pub record: Bytes,
}

impl Chain {
    /// Chains `record` to this point.
    pub fn seal(self, record: Bytes) -> Sealed {
        let head =
            Hash(blake3::Hasher::new().update(&self.head.0).update(&record).finalize().into());
        let after = Self { entries: self.entries.saturating_add(1), head };
        Sealed { before: self, after, record }
    }
}
