//! The services that clients call. Whatever is malformed or forbidden is refused here, before the
//! log.

mod admin;
mod cluster;
mod encoded;
pub(crate) mod errors;
mod feed;
mod front;
mod health;
mod lists;
mod messages;
mod order_entry;
mod pages;
mod proposing;
mod query;
mod quote_feed;
mod relay;

use std::io;
use std::sync::Arc;

use tamarack_codec::decode;
use tamarack_engine::{Broker, Symbol};
use tamarack_proto::limits::REQUEST_BYTES_MAX;
use tamarack_proto::v1::BookView;
use tamarack_proto::v1::admin_service_server;
use tamarack_proto::v1::cluster_service_server::{self, ClusterServiceServer};
use tamarack_proto::v1::feed_service_server;
use tamarack_proto::v1::journal_service_server::{self, JournalServiceServer};
use tamarack_proto::v1::order_entry_service_server;
use tamarack_proto::v1::query_service_server;
use tamarack_proto::v1::quote_feed_service_server::{self, QuoteFeedServiceServer};
use tonic::service::Routes;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_server::HealthServer;

use self::encoded::Served;
use crate::access::roles::Roles;
use crate::access::{Caller, Throttle};
use crate::context::Context;
use crate::net::Handler;

type Answer<T> = Result<Response<T>, Status>;
type Responses<T> = futures_util::stream::BoxStream<'static, Result<T, Status>>;

const SERVICES: [&str; 7] = [
    admin_service_server::SERVICE_NAME,
    cluster_service_server::SERVICE_NAME,
    feed_service_server::SERVICE_NAME,
    journal_service_server::SERVICE_NAME,
    order_entry_service_server::SERVICE_NAME,
    query_service_server::SERVICE_NAME,
    quote_feed_service_server::SERVICE_NAME,
];

#[derive(Clone)]
struct Api {
    context: Arc<Context>,
    throttle: Arc<Throttle>,
    pages: pages::Pages,
    /// Held while a long answer is worked out.
    long_query: Arc<tokio::sync::Mutex<()>>,
    pruning: Arc<tokio::sync::Mutex<()>>,
}

pub(crate) fn services(context: Arc<Context>) -> io::Result<Handler> {
    let api = Api {
        context: Arc::clone(&context),
        throttle: Arc::default(),
        pages: Default::default(),
        long_query: Arc::default(),
        pruning: Arc::default(),
    };
    macro_rules! service {
        ($server:ident) => {
            $server::new(api.clone()).max_decoding_message_size(REQUEST_BYTES_MAX)
        };
    }
    let routes = Routes::new(Served(admin::Admin(api.clone())))
        .add_service(service!(ClusterServiceServer))
        .add_service(Served(feed::Feeds(api.clone())))
        .add_service(service!(JournalServiceServer))
        .add_service(Served(order_entry::OrderEntry(api.clone())))
        .add_service(Served(query::Queries(api.clone())))
        .add_service(service!(QuoteFeedServiceServer))
        .add_service(HealthServer::new(api.clone()))
        .add_service(reflection().build_v1().map_err(io::Error::other)?)
        .add_service(reflection().build_v1alpha().map_err(io::Error::other)?);
    Ok(front::in_front_of(routes, context))
}

fn reflection() -> tonic_reflection::server::Builder<'static> {
    let builder = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(tamarack_proto::DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        // The details of errors, which no file of the schema imports.
        .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET);
    let services = SERVICES.into_iter().chain([tonic_health::pb::health_server::SERVICE_NAME]);
    services.fold(builder, |builder, name| builder.with_service_name(name))
}

impl Api {
    /// Every call starts here.
    async fn admit<T>(&self, request: Request<T>, allowed: Roles) -> Result<(Caller, T), Status> {
        let (metadata, _, message) = request.into_parts();
        Ok((Caller::admit(&self.context, &metadata, allowed).await?, message))
    }
}

/// The broker that a request is about: the credential's own, if it has one.
fn broker_field(caller: &Caller, mut broker: String) -> Result<Broker, Status> {
    caller.bind_broker(&mut broker).map_err(|problem| errors::forbidden(&problem, None))?;
    decode::broker(&broker).map_err(errors::field)
}

fn optional_symbol(symbol: &str) -> Result<Option<Symbol>, Status> {
    (!symbol.is_empty()).then(|| decode::symbol(symbol).map_err(errors::field)).transpose()
}

fn view_field(view: i32) -> Result<BookView, Status> {
    view.try_into()
        .map_err(|_| errors::malformed("view", &format!("{view} is not a known value"), None))
}
