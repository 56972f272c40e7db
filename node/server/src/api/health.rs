//! gRPC health: the server and each service are serving while the node is ready. The service
//! `liveness` is serving whenever the process answers, so that a probe never kills a node for
//! lacking a leader.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use super::SERVICES;
use crate::context::Context;

const CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub(super) async fn publish(reporter: &HealthReporter, ready: bool) {
    reporter.set_service_status("liveness", ServingStatus::Serving).await;
    let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
    for service in SERVICES.into_iter().chain([""]) {
        reporter.set_service_status(service, status).await;
    }
}

pub(super) async fn follow(context: Arc<Context>, reporter: HealthReporter) -> io::Result<()> {
    let mut published = false;
    loop {
        tokio::time::sleep(CHECK_INTERVAL).await;
        if context.is_ready() != published {
            published = !published;
            publish(&reporter, published).await;
        }
    }
}
