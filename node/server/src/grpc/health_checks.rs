//! gRPC health: the server and each service are serving while the node is ready. The service
//! `liveness` is serving whenever the process answers, so that a probe never kills a node for
//! lacking a leader.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use tamarack_codec::requests;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_server::Health;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

use crate::services::{ClusterView, Responses};

const WATCH_INTERVAL: Duration = Duration::from_millis(100);

type Answer<T> = Result<Response<T>, Status>;

pub(super) struct HealthAdapter(pub ClusterView);

/// Worked out at each call, so that it never disagrees with the node's status.
fn health_of(cluster: &ClusterView, service: &str) -> Result<HealthCheckResponse, Status> {
    let is_serving = match service {
        "liveness" => true,
        _ if service.is_empty() || requests::services().contains(service) => cluster.is_ready(),
        _ => return Err(Status::not_found("service not registered")),
    };
    let status = if is_serving { ServingStatus::Serving } else { ServingStatus::NotServing };
    Ok(HealthCheckResponse { status: status.into() })
}

#[tonic::async_trait]
impl Health for HealthAdapter {
    type WatchStream = Responses<HealthCheckResponse, Status>;

    async fn check(&self, request: Request<HealthCheckRequest>) -> Answer<HealthCheckResponse> {
        health_of(&self.0, &request.get_ref().service).map(Response::new)
    }

    async fn watch(&self, request: Request<HealthCheckRequest>) -> Answer<Self::WatchStream> {
        let (cluster, service) = (self.0.clone(), request.into_inner().service);
        let first = health_of(&cluster, &service)?;
        let changes =
            stream::unfold((cluster, service, first), async |(cluster, service, told)| {
                loop {
                    tokio::time::sleep(WATCH_INTERVAL).await;
                    let now = health_of(&cluster, &service).ok()?;
                    if now != told {
                        return Some((now, (cluster, service, now)));
                    }
                }
            });
        Ok(Response::new(stream::iter([first]).chain(changes).map(Ok).boxed()))
    }
}
