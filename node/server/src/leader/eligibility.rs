//! Whether an elected leader should be taking commands, and who should if not.

use tamarack_engine::Timestamp;
use tamarack_proto::v1::ClockMode;

use super::Leader;
use crate::disk::DiskSpace;
use crate::host;
use crate::raft::Consensus;

/// Why a leader takes no commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ineligible {
    /// Raft lets it go on believing in itself, but its clients should look for the new one.
    CutOff,
    /// Its history is in dispute, as another leader's would be.
    Disputed,
    /// Its clock is not known to agree with a majority's.
    Clock,
    /// Its disk is exhausted, or is short while a majority's are not.
    Disk,
}

impl Leader {
    /// This node's clock, if it can be trusted to stamp an entry.
    pub(super) fn trusted_time(&self) -> Option<Timestamp> {
        let time = host::wall_clock();
        self.synchronised_voters(time).contains(&self.consensus.id()).then_some(time)
    }

    pub(super) fn check_eligibility(&self) -> Result<(), Ineligible> {
        // If no other leader could take orders either, this one goes on taking cancels.
        let has_no_better = || !self.health.majority_has_disk() || self.successors().is_empty();
        match self.health.disk.space() {
            _ if !self.consensus.is_in_touch() => Err(Ineligible::CutOff),
            _ if self.health.is_disputed() => Err(Ineligible::Disputed),
            _ if self.trusted_time().is_none() => Err(Ineligible::Clock),
            DiskSpace::Enough => Ok(()),
            DiskSpace::Short if has_no_better() => Ok(()),
            DiskSpace::Short | DiskSpace::Exhausted => Err(Ineligible::Disk),
        }
    }

    /// The other voters that would be eligible to lead.
    pub fn successors(&self) -> Vec<u64> {
        let mut voters = self.synchronised_voters(host::wall_clock());
        voters.retain(|&id| self.consensus.monitor.count(&[id], |reply| !reply.short_of_room) == 1);
        voters
    }

    /// Those whose clocks agree with a majority's, if this node's says `time`.
    fn synchronised_voters(&self, time: Timestamp) -> Vec<u64> {
        let Consensus { config, monitor, .. } = &*self.consensus;
        let voters = self.consensus.voters();
        match self.replica.setting(|it| it.clock()).unwrap_or(config.market.clock) {
            // No machine's clock reaches the log.
            ClockMode::Manual => voters,
            _ => monitor.synchronised(&voters, self.consensus.id(), time, config.clock_skew_max),
        }
    }
}
