//! Between openraft's types and our protobuf ones, which are all that disks and peers see.

use std::io;

use openraft::impls::leader_id_adv::LeaderId;
use openraft::raft::{AppendEntriesRequest, StreamAppendError, StreamAppendResult};
use openraft::type_config::alias::{EntryOf, LogIdOf, SnapshotMetaOf, StoredMembershipOf, VoteOf};
use openraft::{EntryPayload, Membership};
use tamarack_proto::raft::v1::{self as ours, AppendRequest, AppendResponse};

use super::{Payload, Types};

pub(crate) type LogId = LogIdOf<Types>;
pub(super) type Vote = VoteOf<Types>;
pub(super) type Entry = EntryOf<Types>;
pub(super) type Meta = SnapshotMetaOf<Types>;

pub(super) fn encode_log_id(id: LogId) -> ours::LogId {
    ours::LogId { term: id.leader_id.term, leader: id.leader_id.node_id, index: id.index }
}

pub(super) fn decode_log_id(id: ours::LogId) -> LogId {
    LogId::new(LeaderId { term: id.term, node_id: id.leader }, id.index)
}

pub(super) fn encode_vote(vote: Vote) -> ours::Vote {
    let LeaderId { term, node_id } = vote.leader_id;
    ours::Vote { term, candidate: node_id, committed: vote.committed }
}

/// A missing vote reads as the lowest, which no node accepts.
pub(super) fn decode_vote(vote: impl Into<Option<ours::Vote>>) -> Vote {
    let ours::Vote { term, candidate, committed } = vote.into().unwrap_or_default();
    Vote { leader_id: LeaderId { term, node_id: candidate }, committed }
}

pub(super) fn encode_entry(entry: Entry) -> ours::LogEntry {
    let payload = match entry.payload {
        EntryPayload::Blank => None,
        EntryPayload::Normal(Payload(bytes)) => Some(ours::log_entry::Payload::Entry(bytes)),
        EntryPayload::Membership(members) => {
            Some(ours::log_entry::Payload::Membership(encode_membership(&members)))
        }
    };
    ours::LogEntry { id: Some(encode_log_id(entry.log_id)), payload }
}

pub(super) fn decode_entry(entry: ours::LogEntry) -> io::Result<Entry> {
    let payload = match entry.payload {
        None => EntryPayload::Blank,
        Some(ours::log_entry::Payload::Entry(bytes)) => EntryPayload::Normal(Payload(bytes)),
        Some(ours::log_entry::Payload::Membership(members)) => {
            EntryPayload::Membership(decode_membership(members)?)
        }
    };
    let id = entry.id.ok_or_else(|| io::Error::other("a log entry has no id"))?;
    Ok(Entry { log_id: decode_log_id(id), payload })
}

/// A manifest with all but what the state itself decides.
pub(super) fn encode_meta(meta: &Meta) -> ours::SnapshotManifest {
    ours::SnapshotManifest {
        last_applied: meta.last_log_id.map(encode_log_id),
        membership_log_id: meta.last_membership.log_id().map(encode_log_id),
        membership: Some(encode_membership(meta.last_membership.membership())),
        ..Default::default()
    }
}

pub(super) fn decode_meta(manifest: &ours::SnapshotManifest) -> io::Result<Meta> {
    let membership = decode_membership(manifest.membership.clone().unwrap_or_default())?;
    let set_by = manifest.membership_log_id.map(decode_log_id);
    Ok(Meta {
        last_log_id: manifest.last_applied.map(decode_log_id),
        last_membership: StoredMembershipOf::<Types>::new(set_by, membership),
    })
}

pub(super) fn encode_append(request: AppendEntriesRequest<Types>) -> AppendRequest {
    AppendRequest {
        vote: Some(encode_vote(request.vote)),
        previous: request.prev_log_id.map(encode_log_id),
        entries: request.entries.into_iter().map(encode_entry).collect(),
        committed: request.leader_commit.map(encode_log_id),
    }
}

pub(super) fn decode_append(request: AppendRequest) -> io::Result<AppendEntriesRequest<Types>> {
    let entries: Vec<_> =
        request.entries.into_iter().map(decode_entry).collect::<Result<_, _>>()?;
    // openraft can take up an old command again (`select_next_payload`), and read a range whose start
    // has been purged. Its follower does not check, and would stop when its log refused the gap.
    let next_index = request.previous.map_or(0, |id| id.index.saturating_add(1));
    if !entries.iter().zip(next_index..u64::MAX).all(|(entry, index)| entry.log_id.index == index) {
        return Err(io::Error::other("the entries do not follow the one before them"));
    }
    Ok(AppendEntriesRequest {
        vote: decode_vote(request.vote),
        prev_log_id: request.previous.map(decode_log_id),
        entries,
        leader_commit: request.committed.map(decode_log_id),
    })
}

pub(super) fn encode_appended(result: StreamAppendResult<Types>) -> AppendResponse {
    let mut response = AppendResponse::default();
    match result {
        Ok(matched) => response.matched = matched.map(encode_log_id),
        Err(StreamAppendError::Conflict(id)) => response.conflict = Some(encode_log_id(id)),
        Err(StreamAppendError::HigherVote(vote)) => response.higher_vote = Some(encode_vote(vote)),
    }
    response
}

pub(super) fn decode_appended(response: AppendResponse) -> StreamAppendResult<Types> {
    match (response.higher_vote, response.conflict) {
        (Some(vote), _) => Err(StreamAppendError::HigherVote(decode_vote(vote))),
        (None, Some(id)) => Err(StreamAppendError::Conflict(decode_log_id(id))),
        (None, None) => Ok(response.matched.map(decode_log_id)),
    }
}

fn encode_membership(membership: &Membership<u64, ours::Member>) -> ours::Membership {
    let voters = membership.get_joint_config().iter();
    let configurations = voters.map(|ids| ours::Voters { ids: Vec::from_iter(ids.clone()) });
    let members = membership.nodes().map(|(&id, node)| (id, node.clone())).collect();
    ours::Membership { configurations: configurations.collect(), members }
}

fn decode_membership(membership: ours::Membership) -> io::Result<Membership<u64, ours::Member>> {
    if membership == ours::Membership::default() {
        return Ok(Membership::default());
    }
    let voters =
        membership.configurations.into_iter().map(|voters| voters.ids.into_iter().collect());
    Membership::new(voters.collect(), membership.members).map_err(io::Error::other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_that_leave_a_gap_are_refused() {
        let id = |index| Some(ours::LogId { term: 1, leader: 1, index });
        let follows = |previous, indexes: [u64; 2]| {
            let entries =
                indexes.map(|index| ours::LogEntry { id: id(index), payload: None }).into();
            decode_append(AppendRequest { previous, entries, ..Default::default() }).is_ok()
        };
        assert!(follows(None, [0, 1]) && follows(id(4), [5, 6]));
        assert!(!follows(None, [1, 2]) && !follows(id(1), [76, 77]) && !follows(id(4), [5, 7]));
    }
}
