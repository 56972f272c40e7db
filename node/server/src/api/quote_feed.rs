//! Away quotes. Each request is logged with how long the feed may then stay silent.

use futures_util::FutureExt;
use tamarack_codec::decode;
use tamarack_machine::Reply;
use tamarack_proto::stored::v1::{Quotes, item};
use tamarack_proto::v1::quote_feed_service_server::QuoteFeedService;
use tamarack_proto::v1::{PublishQuotesRequest, PublishQuotesResponse};
use tonic::{Request, Status, Streaming};

use super::proposing::{Proposed, with_advice};
use super::{Answer, Api, Responses, errors};
use crate::access::roles;

#[tonic::async_trait]
impl QuoteFeedService for Api {
    type PublishQuotesStream = Responses<PublishQuotesResponse>;

    async fn publish_quotes(
        &self,
        request: Request<Streaming<PublishQuotesRequest>>,
    ) -> Answer<Self::PublishQuotesStream> {
        let (caller, requests) = self.admit(request, roles::QUOTE).await?;
        let timeout_ns =
            self.context.config.quote_timeout.as_nanos().try_into().unwrap_or(i64::MAX);
        self.propose_each(caller, requests, move |api, caller, _, request| {
            check(&request)?;
            api.require_room()?;
            let commands = request.quotes.len();
            let reply = api.propose(
                caller,
                item::Kind::Quotes(Quotes { request: Some(request), timeout_ns }),
            )?;
            let response = reply.map(|reply| match reply? {
                Reply::Quotes(done) => {
                    Ok(PublishQuotesResponse { outcomes: with_advice(done.outcomes), ..done })
                }
                _ => Err(errors::unexpected_reply()),
            });
            Ok(Proposed { response: response.boxed(), commands, then_end: None })
        })
    }
}

fn check(request: &PublishQuotesRequest) -> Result<(), Status> {
    request.quotes.iter().enumerate().try_for_each(|(position, quote)| {
        let fault = |error: tamarack_codec::FieldError| {
            errors::field(error.within(&format!("quotes[{position}]")))
        };
        decode::away_quote(quote).map(drop).map_err(fault)
    })
}
