//! Calls made without the client library, and what a refusal says.

use std::fmt::Debug;

use futures_util::{Stream, StreamExt, stream};
use tamarack_client::Error;
use tamarack_proto::v1::{Batch, Command, OpenSession, TradeRequest, trade_request};
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Status};
use tonic_types::StatusExt;

pub fn plain_channel(address: &str) -> Channel {
    Endpoint::from_shared(format!("http://{address}")).unwrap().connect_lazy()
}

pub fn with_token<T>(token: &str, message: T) -> Request<T> {
    let mut request = Request::new(message);
    let bearer = format!("Bearer {}", token.trim()).parse().unwrap();
    request.metadata_mut().insert(tamarack_proto::metadata::AUTHORIZATION, bearer);
    request
}

/// The requests of a session that sends `commands` as its first batch, `times` times over.
pub fn session_requests(
    cancel_on_disconnect: bool,
    commands: Vec<Command>,
    times: usize,
) -> impl Stream<Item = TradeRequest> + Send + 'static {
    let open =
        OpenSession { name: "bare".into(), instance: 1, resume: false, cancel_on_disconnect };
    let batch = Batch { first_sequence: 1, commands, acknowledged: 0 };
    let batches = std::iter::repeat_n(trade_request::Kind::Batch(batch), times);
    let kinds = std::iter::once(trade_request::Kind::Open(open)).chain(batches);
    stream::iter(kinds.map(|kind| TradeRequest { kind: Some(kind) })).chain(stream::pending())
}

pub fn reason_of(status: &Status) -> String {
    status.get_details_error_info().map(|info| info.reason).unwrap_or_default()
}

#[track_caller]
pub fn refusal<T: Debug>(answer: Result<T, Error>) -> String {
    match answer {
        Err(Error::Refused { reason, .. }) => reason,
        other => panic!("not refused: {other:?}"),
    }
}
