//! Whether this node can be trusted now: by its contact with the cluster, its clock, its disk and
//! its history.

mod divergence;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio_util::sync::CancellationToken;

pub(crate) use self::divergence::compare_chains;
use crate::disk::Disk;
use crate::raft::Consensus;
use crate::replica::Replica;

pub(crate) const DISPUTED: &str =
    "its journal differs from a peer's, and it serves nothing until a majority says which is right";

pub(crate) struct Health {
    pub consensus: Arc<Consensus>,
    pub disk: Arc<Disk>,
    pub stopping: CancellationToken,
    replica: Arc<Replica>,
    disputed: AtomicBool,
    disagreeing_peers: AtomicUsize,
}

impl Health {
    pub fn new(consensus: Arc<Consensus>, replica: Arc<Replica>, disk: Arc<Disk>) -> Self {
        let (stopping, disputed, disagreeing_peers) = Default::default();
        Self { consensus, disk, stopping, replica, disputed, disagreeing_peers }
    }

    /// Whether it can serve the market as it is now.
    pub fn is_ready(&self) -> bool {
        self.consensus.is_current()
            && self.replica.is_founded()
            && self.consensus.is_in_touch()
            && !self.is_disputed()
            && !self.stopping.is_cancelled()
    }

    /// Whether a voter has another history than this node, and no majority has yet said which is right.
    pub fn is_disputed(&self) -> bool {
        self.disputed.load(Ordering::Relaxed)
    }

    /// How many voters had another chain head when last compared.
    pub fn disagreeing_peers(&self) -> usize {
        self.disagreeing_peers.load(Ordering::Relaxed)
    }

    /// Whether this node, and so many others that an entry could be committed, have disk to spare.
    pub fn has_disk_for_orders(&self) -> bool {
        !self.disk.is_short() && self.majority_has_disk()
    }

    pub fn majority_has_disk(&self) -> bool {
        let voters = self.consensus.voters();
        // A peer that is not answering is not known to be short.
        let short = self.consensus.monitor.count(&voters, |reply| reply.short_of_room)
            + usize::from(self.disk.is_short());
        voters.len().saturating_sub(short) > voters.len() / 2
    }

    /// What an operator should know, in sentences.
    pub fn warnings(&self) -> Vec<String> {
        let (mut warnings, free_mib) = (Vec::new(), self.disk.free_bytes() >> 20);
        if self.disk.is_short() {
            warnings.push(format!("its disk is nearly full: {free_mib} MiB are free"));
        }
        for (peer, offset_ns) in self.consensus.monitor.clock_offsets() {
            if u128::from(offset_ns.unsigned_abs())
                > self.consensus.config.clock_skew_max.as_nanos()
            {
                let offset_ms = offset_ns / 1_000_000;
                warnings.push(format!("its clock differs from {peer}'s by {offset_ms:+} ms"));
            }
        }
        if self.is_disputed() {
            warnings.push(DISPUTED.to_owned());
        } else if self.disagreeing_peers() > 0 {
            warnings.push("its journal differs from a peer's".to_owned());
        }
        warnings
    }
}
