//! Requests that the market has postponed for work that it owes. They are proposed again, in
//! rounds and oldest first, until they are answered.

use std::collections::{BTreeMap, VecDeque};
use std::future::pending;
use std::mem;
use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::queue::Proposal;

/// An entry takes no more of them once it has this much, which leaves room for new requests.
const ENTRY_BYTES: usize = 128 << 10;
/// With this much waiting, more are dropped. Their callers are told to send them again.
const ROUND_BYTES_MAX: usize = 16 << 20;
/// Rounds are this far apart, and further by the next for each byte, so that they fill the log at no
/// more than 20 MB a second.
const PAUSE: Duration = Duration::from_millis(2);
const PAUSE_PER_BYTE: Duration = Duration::from_nanos(50);

/// A proposal, with its place among all that this leader has taken.
pub(super) type Numbered = (u64, Proposal);

#[derive(Default)]
pub(super) struct Postponed {
    taken: u64,
    this_round: VecDeque<Numbered>,
    next_round: BTreeMap<u64, Proposal>,
    next_round_bytes: usize,
    next_round_due: Option<Instant>,
}

impl Postponed {
    pub fn keep(&mut self, proposals: Vec<Numbered>) {
        for (number, proposal) in proposals {
            if self.next_round_bytes >= ROUND_BYTES_MAX {
                return;
            }
            self.next_round_bytes += proposal.memory_bytes();
            let due = self.next_round_due.get_or_insert_with(|| Instant::now() + PAUSE);
            *due += PAUSE_PER_BYTE * proposal.encoded.len() as u32;
            self.next_round.insert(number, proposal);
        }
    }

    /// Waits until some are to be proposed again.
    pub async fn due(&self) {
        match self.next_round_due {
            _ if !self.this_round.is_empty() => {}
            Some(due) => sleep_until(due).await,
            None => pending().await,
        }
    }

    /// An entry's proposals: those whose turn has come again, and then the `new` ones.
    pub fn join(&mut self, new: Vec<Proposal>) -> Vec<Numbered> {
        // A round ends before the next begins, so that every request gets its turn.
        if self.this_round.is_empty()
            && self.next_round_due.take_if(|due| *due <= Instant::now()).is_some()
        {
            self.this_round.extend(mem::take(&mut self.next_round));
            self.next_round_bytes = 0;
        }
        let (mut proposals, mut bytes) = (Vec::with_capacity(new.len()), 0);
        while bytes < ENTRY_BYTES
            && let Some((number, proposal)) = self.this_round.pop_front()
        {
            // A caller who has gone sends it again or does without.
            if !proposal.reply.is_closed() {
                bytes += proposal.encoded.len();
                proposals.push((number, proposal));
            }
        }
        let numbers = self.taken..;
        self.taken += new.len() as u64;
        proposals.extend(numbers.zip(new));
        proposals
    }
}

#[cfg(test)]
mod tests {
    use tamarack_machine::Reply;
    use tokio::sync::oneshot;

    use super::*;
    use crate::telemetry::Waiting;

    /// Its bytes all say which it is.
    fn proposal(name: u8, bytes: usize) -> (Proposal, oneshot::Receiver<Reply>) {
        let ((reply, receiver), encoded) = (oneshot::channel(), vec![name; bytes]);
        let (clock_moves, waiting) = (Vec::new(), Waiting::begin());
        (Proposal { encoded, clock_moves, reply, waiting, _in_progress: None }, receiver)
    }

    #[tokio::test]
    async fn those_still_awaited_come_again_oldest_first_and_before_new_ones() {
        let (mut postponed, (proposals, mut receivers)) = (
            Postponed::default(),
            (0..4).map(|name| proposal(name, 1)).unzip::<_, _, Vec<_>, Vec<_>>(),
        );
        let mut first = postponed.join(proposals);
        postponed.keep(first.split_off(2));
        postponed.keep(first);
        drop(receivers.remove(1));
        postponed.due().await;
        let again = postponed.join(vec![proposal(4, 1).0]);
        assert_eq!(again.iter().map(|(_, it)| it.encoded[0]).collect::<Vec<_>>(), [0, 2, 3, 4]);
    }

    #[tokio::test]
    async fn beyond_the_limit_a_caller_is_told_at_once_that_no_answer_will_come() {
        let mut postponed = Postponed::default();
        let [(large, mut kept), (small, mut dropped)] =
            [ROUND_BYTES_MAX, 1].map(|it| proposal(0, it));
        let numbered = postponed.join(vec![large, small]);
        postponed.keep(numbered);
        assert_eq!(kept.try_recv(), Err(oneshot::error::TryRecvError::Empty));
        assert_eq!(dropped.try_recv(), Err(oneshot::error::TryRecvError::Closed));
    }
}
