//! Which service answers each method.
//!
//! tonic's generated servers are not used, since they would decode every command and encode every
//! report and long answer once more.

use bytes::{Buf, BufMut, Bytes};
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use http::{Request, Response};
use prost::encoding::{DecodeContext, WireType};
use prost::{DecodeError, Message};
use tamarack_proto::limits::REQUEST_BYTES_MAX;
use tonic::body::Body;
use tonic::server::Grpc;
use tonic::{Status, Streaming};
use tonic_prost::ProstCodec;

use crate::services::{Responses, Services};
use crate::token::TokenHash;

/// Runs a call of `method`, such as `QueryService/GetBook`.
pub(super) async fn call(
    services: &Services,
    method: &str,
    token: Option<TokenHash>,
    call: Request<Body>,
) -> Response<Body> {
    let Services { access, order_entry, subscriptions, queries, cluster, administration } =
        services;
    // To prost, `()` is a message with no fields.
    macro_rules! methods {
        ($($name:literal: $shape:ident |$caller:ident, $request:tt $(: $type:ty)?| $answer:expr,)*) => {
            match method {
                $($name => {
                    let answer = tower::service_fn(|request: tonic::Request<_>| async move {
                        let $caller = access.authenticate(token).await?;
                        let $request $(: $type)? = request.into_inner();
                        Ok(tonic::Response::new($answer))
                    });
                    // Boxed, or every call would have room for the largest.
                    async move { codec().$shape(answer, call).await }.boxed().await
                })*
                _ => Status::unimplemented("there is no such method").into_http(),
            }
        };
    }
    methods! {
        "OrderEntryService/Submit": unary |caller, it: Encoded| order_entry.submit(caller, &it.0).await?,
        "OrderEntryService/Trade": streaming |caller, it: Streaming<Encoded>| order_entry.clone().trade(caller, it.map_ok(|it| it.0))?,
        "QuoteFeedService/PublishQuotes": streaming |caller, it: Streaming<_>| order_entry.clone().publish_quotes(caller, it)?,
        "AdminService/Operate": unary |caller, it| order_entry.operate(caller, it).await?,

        "FeedService/StreamReports": server_streaming |caller, it| pages(subscriptions.reports(caller, it).await?),
        "FeedService/StreamMarketData": server_streaming |caller, it| pages(subscriptions.market_data(caller, it).await?),
        "FeedService/StreamEvents": server_streaming |caller, it| pages(subscriptions.events(caller, it).await?),

        "QueryService/ListOrders": unary |caller, it| Encoded(queries.list_orders(caller, it).await?),
        "QueryService/GetOrder": unary |caller, it| queries.get_order(caller, it).await?,
        "QueryService/GetBook": unary |caller, it| Encoded(queries.get_book(caller, it).await?),
        "QueryService/GetStatistics": unary |caller, it| queries.get_statistics(caller, it).await?,
        "QueryService/ListSymbols": unary |caller, it| Encoded(queries.list_symbols(caller, it).await?),
        "AdminService/Inspect": unary |caller, it| Encoded(queries.inspect(caller, it).await?),
        "AdminService/ListParticipants": unary |caller, ()| queries.list_participants(caller).await?,

        "AdminService/GetStatus": unary |caller, ()| cluster.status(caller).await?,
        "ClusterService/TransferLeadership": unary |caller, it| administration.transfer_leadership(caller, it).await?,
        "ClusterService/ChangeMembers": unary |caller, it| administration.change_members(caller, it).await?,
        "ClusterService/TakeSnapshot": unary |caller, ()| administration.take_snapshot(caller).await?,
        "ClusterService/PruneJournal": unary |caller, it| administration.prune_journal(caller, it).await?,
        "JournalService/ReadJournal": server_streaming |caller, it| administration.read_journal(caller, it).await?.err_into(),
    }
}

fn codec<Out, In>() -> Grpc<ProstCodec<Out, In>>
where
    Out: Message + Send + 'static,
    In: Message + Default + Send + 'static,
{
    Grpc::new(ProstCodec::default()).max_decoding_message_size(REQUEST_BYTES_MAX)
}

fn pages(pages: Responses<Bytes>) -> Responses<Encoded, Status> {
    pages.map_ok(Encoded).err_into().boxed()
}

/// Any message, as its bytes.
#[derive(Debug, Default)]
struct Encoded(Bytes);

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
