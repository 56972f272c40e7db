//! What a node takes from its machine: the time, randomness, and threads for slow work.

use std::io;
use std::time::{SystemTime, UNIX_EPOCH};

use tamarack_engine::{Seed, Timestamp};

pub(crate) fn wall_clock() -> Timestamp {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    Timestamp(since_epoch.as_nanos().try_into().unwrap_or(i64::MAX))
}

pub(crate) fn random_seed() -> io::Result<Seed> {
    let mut seed = Seed::default();
    getrandom::fill(&mut seed.0).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(seed)
}

/// Runs disk work or a long computation where it cannot delay a heartbeat.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}
