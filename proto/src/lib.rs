//! Tamarack's protobuf schema and its generated types.
//!
//! Messages gain fields and enums gain values, so build messages with `..Default::default()` and
//! give every `match` a catch-all arm.

mod codec;
mod commands;
pub mod errors;
pub mod limits;
pub mod metadata;

#[doc(hidden)]
pub use codec::SliceCodec;
pub use generated::v1;
#[cfg(feature = "internal")]
pub use generated::{raft, stored};

#[allow(missing_docs, clippy::large_enum_variant)]
mod generated {
    /// The API: package `tamarack.v1`.
    pub mod v1 {
        tonic::include_proto!("tamarack.v1");
    }

    /// Raft's own records and calls.
    #[cfg(feature = "internal")]
    pub mod raft {
        /// Package `tamarack.raft.v1`.
        pub mod v1 {
            tonic::include_proto!("tamarack.raft.v1");
        }
    }

    /// What nodes write to disk.
    #[cfg(feature = "internal")]
    pub mod stored {
        /// Package `tamarack.stored.v1`.
        pub mod v1 {
            tonic::include_proto!("tamarack.stored.v1");
        }
    }
}

/// The whole schema as an encoded `FileDescriptorSet`.
#[cfg(feature = "internal")]
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

#[cfg(feature = "internal")]
include!(concat!(env!("OUT_DIR"), "/schema.rs"));
