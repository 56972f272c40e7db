//! Puts one question to the voters, and waits until a majority has said yes.

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use openraft::Membership;
use tamarack_proto::raft::v1::Member;

/// Whether a majority agrees, counting this node, `me`. While the voters are being changed, that
/// takes a majority of the old ones and a majority of the new.
pub(super) async fn agrees<F: Future<Output = bool> + Send + 'static>(
    members: &Membership<u64, Member>,
    me: u64,
    ask: impl Fn(Member) -> F,
) -> bool {
    let others = members.voter_ids().filter(|&id| id != me);
    let mut answers: FuturesUnordered<_> = others
        .filter_map(|id| members.get_node(&id))
        .map(|voter| {
            // Spawned, so that a call which turns out not to be needed ends without a reset.
            let (id, answer) = (voter.id, ask(voter.clone()));
            tokio::spawn(async move { answer.await.then_some(id) })
        })
        .collect();
    let mut agreed = vec![me];
    while !is_majority(members, &agreed) {
        let Some(answer) = answers.next().await else { return false };
        agreed.extend(answer.ok().flatten());
    }
    true
}

fn is_majority(members: &Membership<u64, Member>, agreed: &[u64]) -> bool {
    members.get_joint_config().iter().all(|voters| {
        voters.iter().filter(|voter| agreed.contains(voter)).count() > voters.len() / 2
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_change_of_voters_needs_both_majorities_and_a_learner_counts_for_neither() {
        let nodes = (1..=6).map(|id| (id, Member { id, ..Default::default() }));
        let nodes: std::collections::BTreeMap<_, _> = nodes.collect();
        let members = Membership::new(vec![[1, 2, 3].into(), [1, 4, 5].into()], nodes).unwrap();
        let with = async |willing: &[u64]| {
            agrees(&members, 1, |voter| std::future::ready(willing.contains(&voter.id))).await
        };
        assert!(with(&[3, 4]).await);
        assert!(!with(&[2, 3, 6]).await);
        assert!(!with(&[4, 5, 6]).await);
    }
}
