//! How a node finds out that it cannot be trusted: by its clock, its disk, or its history.

mod clock;
mod disk;
mod divergence;
mod scrub;
mod survey;

pub(crate) use disk::{Disk, Room};
pub(crate) use divergence::compare_chains;
pub(crate) use scrub::scrub;
pub(crate) use survey::{Report, Survey};

use std::sync::atomic::Ordering;

use crate::context::Context;

pub(crate) const DISPUTED: &str =
    "its journal differs from a peer's, and it serves nothing until a majority says which is right";

/// What an operator should know, in sentences.
pub(crate) fn warnings(context: &Context) -> Vec<String> {
    let mut warnings = Vec::new();
    if context.disk.room() != Room::Enough {
        warnings.push(format!(
            "its disk is nearly full: {} MiB are free",
            context.disk.free_bytes() >> 20
        ));
    }
    for (peer, lead_ns) in context.survey.clock_leads() {
        if u128::from(lead_ns.unsigned_abs()) > context.config.clock_skew_max.as_nanos() {
            warnings
                .push(format!("its clock differs from {peer}'s by {:+} ms", lead_ns / 1_000_000));
        }
    }
    if context.is_disputed() {
        warnings.push(DISPUTED.to_owned());
    } else if context.disagreeing_peers.load(Ordering::Relaxed) > 0 {
        warnings.push("its journal differs from a peer's".to_owned());
    }
    warnings
}
