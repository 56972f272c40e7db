//! Protobuf for gRPC, as tonic's own codec has it, but for one thing: a message is decoded from a
//! plain slice, which is about twice as quick as from tonic's buffer.

use std::marker::PhantomData;

use bytes::Buf;
use prost::Message;
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder};
use tonic_prost::ProstEncoder;

/// Encodes `Out` and decodes `In`.
pub struct SliceCodec<Out, In>(PhantomData<(Out, In)>);

impl<Out, In> Default for SliceCodec<Out, In> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Out, In> Codec for SliceCodec<Out, In>
where
    Out: Message + Send + 'static,
    In: Message + Default + Send + 'static,
{
    type Encode = Out;
    type Decode = In;
    type Encoder = ProstEncoder<Out>;
    type Decoder = SliceCodec<(), In>;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::default()
    }

    fn decoder(&mut self) -> Self::Decoder {
        SliceCodec::default()
    }
}

impl<In: Message + Default> Decoder for SliceCodec<(), In> {
    type Item = In;
    type Error = Status;

    fn decode(&mut self, from: &mut DecodeBuf<'_>) -> Result<Option<In>, Status> {
        let bytes = from.copy_to_bytes(from.remaining());
        In::decode(&bytes[..]).map(Some).map_err(|error| Status::internal(error.to_string()))
    }
}
