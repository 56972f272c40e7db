//! Serves the busiest services without tonic's generated code, which would decode every command
//! and encode every report and long answer once more.

use std::convert::Infallible;
use std::task::{Context, Poll};

use bytes::{Buf, BufMut, Bytes};
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use prost::encoding::{DecodeContext, WireType};
use prost::{DecodeError, Message};
use tamarack_proto::limits::REQUEST_BYTES_MAX;
use tonic::body::Body;
use tonic::codegen::http::{Request, Response};
use tonic::server::{Grpc, NamedService};
use tonic_prost::ProstCodec;

use super::{Answer, Api};

/// Any message, as its bytes.
#[derive(Debug, Default)]
pub(super) struct Encoded(pub Bytes);

impl Message for Encoded {
    fn encode_raw(&self, to: &mut impl BufMut) {
        to.put_slice(&self.0);
    }

    fn encoded_len(&self) -> usize {
        self.0.len()
    }

    fn merge(&mut self, mut from: impl Buf) -> Result<(), DecodeError> {
        self.0 = from.copy_to_bytes(from.remaining());
        Ok(())
    }

    /// Only a message that held this one would call it.
    fn merge_field(
        &mut self,
        tag: u32,
        wire_type: WireType,
        from: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        prost::encoding::skip_field(wire_type, tag, from, context)
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}

/// A service's methods.
pub(super) trait Methods: Clone + Send + 'static {
    const SERVICE: &str;

    /// `None` if it has no such method.
    fn call(
        self,
        method: &str,
        request: Request<Body>,
    ) -> impl Future<Output = Option<Response<Body>>> + Send;
}

/// What runs one call of a method.
pub(super) fn grpc<Out, In>() -> Grpc<ProstCodec<Out, In>>
where
    Out: Message + Send + 'static,
    In: Message + Default + Send + 'static,
{
    Grpc::new(ProstCodec::default()).max_decoding_message_size(REQUEST_BYTES_MAX)
}

/// Runs one call of a method that has one request and one answer.
pub(super) async fn unary<In, Out, F>(
    api: Api,
    method: fn(Api, tonic::Request<In>) -> F,
    call: Request<Body>,
) -> Response<Body>
where
    In: Message + Default + Send + 'static,
    Out: Message + Send + 'static,
    F: Future<Output = Answer<Out>>,
{
    grpc().unary(tower::service_fn(move |request| method(api.clone(), request)), call).await
}

#[derive(Clone)]
pub(super) struct Served<M>(pub M);

impl<M: Methods> NamedService for Served<M> {
    const NAME: &str = M::SERVICE;
}

impl<M: Methods> tower::Service<Request<Body>> for Served<M> {
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response<Body>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let (methods, uri) = (self.0.clone(), request.uri().clone());
        async move {
            let method = uri.path().splitn(3, '/').nth(2).unwrap_or_default();
            let unknown = || tonic::Status::unimplemented("there is no such method").into_http();
            Ok(methods.call(method, request).await.unwrap_or_else(unknown))
        }
        .boxed()
    }
}
