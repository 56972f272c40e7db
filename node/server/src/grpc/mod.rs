//! The gRPC adapter: turns calls into the services' requests, and their errors into statuses.

mod health_checks;
mod messages;
mod methods;
mod middleware;
mod relay;
mod status;

use std::io;

use futures_util::FutureExt;
use tonic::service::Routes;
use tonic_health::pb::health_server::{self, HealthServer};

use crate::net::{Handler, Tls};
use crate::services::Services;

/// What answers gRPC calls. `tls` is for those that it passes on to the leader.
pub(crate) fn handler(services: Services, tls: Option<Tls>) -> io::Result<Handler> {
    let standard =
        Routes::new(HealthServer::new(health_checks::HealthAdapter(services.cluster.clone())))
            .add_service(reflection().build_v1().map_err(io::Error::other)?)
            .add_service(reflection().build_v1alpha().map_err(io::Error::other)?);
    let grpc = std::sync::Arc::new(Grpc { services, standard: standard.prepare(), tls });
    Ok(Handler::new(tower::service_fn(move |request| grpc.clone().answer(request).map(Ok))))
}

struct Grpc {
    services: Services,
    /// gRPC's own health and reflection services.
    standard: Routes,
    tls: Option<Tls>,
}

fn reflection() -> tonic_reflection::server::Builder<'static> {
    let builder = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(tamarack_proto::DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        // The details of errors, which no file of the schema imports.
        .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET);
    let services =
        tamarack_codec::requests::services().into_iter().chain([health_server::SERVICE_NAME]);
    services.fold(builder, |builder, name| builder.with_service_name(name))
}
