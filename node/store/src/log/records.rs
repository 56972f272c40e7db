//! What `raft-log` is given to store: our own protobuf messages.

use std::cmp::Ordering;
use std::io::{self, Read, Write};

use bytes::Bytes;
use prost::Message;
use raft_log::codeq;
use tamarack_proto::raft::v1::{LogEntry, LogId, Vote};

pub(super) type Record = raft_log::RaftLogRecord<Types>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Types;

impl raft_log::Types for Types {
    type LogId = Stored<LogId>;
    type LogPayload = Stored<LogEntry>;
    type Vote = Stored<Vote>;
    type Callback = Synced;
    type UserData = Stored<()>;

    fn log_index(id: &Self::LogId) -> u64 {
        id.0.index
    }

    fn payload_size(entry: &Self::LogPayload) -> u64 {
        entry.0.encoded_len() as u64
    }
}

pub(super) struct Synced(pub Box<dyn FnOnce(io::Result<()>) + Send>);

impl raft_log::Callback for Synced {
    fn send(self, result: io::Result<()>) {
        (self.0)(result);
    }
}

/// A message behind its length and that length's complement. Without the complement, a damaged
/// length could pass for a torn tail and take the synced records after it along.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stored<M>(pub M);

impl<M: Message> codeq::Encode for Stored<M> {
    fn encode<W: Write>(&self, mut to: W) -> io::Result<usize> {
        let message = self.0.encode_to_vec();
        let length = u32::try_from(message.len()).map_err(io::Error::other)?;
        to.write_all([length.to_le_bytes(), (!length).to_le_bytes()].as_flattened())?;
        to.write_all(&message)?;
        Ok(8 + message.len())
    }
}

impl<M: Message + Default> codeq::Decode for Stored<M> {
    fn decode<R: Read>(mut from: R) -> io::Result<Self> {
        let mut lengths = [[0; 4]; 2];
        from.read_exact(lengths.as_flattened_mut())?;
        let [length, complement] = lengths.map(u32::from_le_bytes);
        if length != !complement {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "a record's length is damaged"));
        }
        let mut message = vec![0; length as usize];
        from.read_exact(&mut message)?;
        Ok(Self(M::decode(Bytes::from(message))?))
    }
}

macro_rules! ordered_by {
    ($message:ty: $($field:ident),*) => {
        impl Ord for Stored<$message> {
            fn cmp(&self, other: &Self) -> Ordering {
                ($(self.0.$field),*).cmp(&($(other.0.$field),*))
            }
        }

        impl PartialOrd for Stored<$message> {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
    };
}

ordered_by!(LogId: term, leader, index);
ordered_by!(Vote: term, candidate, committed);
