//! Where requests wait for an entry. Each caller has a bounded queue, and the queues take turns,
//! so one caller can neither fill the node's memory nor starve another.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use prost::Message;
use tamarack_engine::Timestamp;
use tamarack_machine::{Reply, needs_room};
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_proto::v1::{Command, command, operator_command};
use tokio::sync::{Notify, oneshot, watch};
use tokio::time::{Instant, timeout_at};

use super::Term;
use crate::telemetry::Waiting;

/// An entry takes no more requests once it is this large.
const ENTRY_BYTES: usize = 256 << 10;
/// While callers are sharing the log, each gets no more of an entry once it has this much. A request
/// waits for the entries before its own, so one caller's large entries would slow all the others.
const SHARE_BYTES: usize = 48 << 10;
/// They are sharing it for this long after two have had requests one after the other.
const SHARING_LASTS: Duration = Duration::from_secs(1);
/// A caller with this much waiting is refused more.
const CALLER_BYTES_MAX: usize = 8 << 20;
/// When no entry has been made for this long, the log is not merely busy.
const STALL: Duration = Duration::from_millis(200);
/// What a waiting request costs beyond its bytes.
const OVERHEAD_BYTES: usize = 256;

/// A request that is ready to be copied into an entry.
pub(super) struct Proposal {
    /// An `Entry` that holds only this request.
    pub encoded: Vec<u8>,
    /// Where its commands move a manual clock to, so that the days in between can be logged.
    pub clock_moves: Vec<Timestamp>,
    pub reply: oneshot::Sender<Reply>,
    pub waiting: Waiting,
    /// See [`Term::requests_applied`].
    pub _in_progress: Option<watch::Receiver<()>>,
}

impl Proposal {
    /// What it counts for in the limits on waiting requests.
    pub fn memory_bytes(&self) -> usize {
        self.encoded.len() + OVERHEAD_BYTES
    }
}

/// Where the reply to a request will come.
type Queued = Result<oneshot::Receiver<Reply>, NotQueued>;

/// Why a request was not queued.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum NotQueued {
    NotLeader,
    Overloaded,
}

#[derive(Default)]
pub(crate) struct ProposalQueue {
    state: Mutex<State>,
    arrived: Notify,
    taken: Notify,
}

#[derive(Default)]
struct State {
    term: Option<Arc<Term>>,
    queues: HashMap<String, Queue>,
    turns: VecDeque<String>,
    last_taken: Option<Instant>,
    last_caller: Option<String>,
    shared_until: Option<Instant>,
}

#[derive(Default)]
struct Queue {
    proposals: VecDeque<Proposal>,
    bytes: usize,
    /// Since it last had its share of an entry.
    bytes_taken: usize,
}

impl ProposalQueue {
    /// Queues `item`. If the reply never comes, leadership was lost and the outcome is unknown. If
    /// nobody is waiting for the reply when its turn comes, it is left out.
    pub fn submit(&self, item: Item) -> Queued {
        let caller = item.caller.clone();
        let command = match &item.kind {
            Some(item::Kind::Request(request)) => request.command.as_ref(),
            _ => None,
        };
        let clock_moves = Vec::from_iter(command.and_then(clock_move));
        let is_order = command.is_some_and(needs_room);
        let encoded = Entry { items: vec![item], ..Default::default() }.encode_to_vec();
        self.queue(caller, encoded, clock_moves, is_order)
    }

    /// The same for an encoded `Entry` of one batch, whose commands move the clock to these times.
    pub fn submit_batch(
        &self,
        caller: &str,
        entry: Vec<u8>,
        clock_moves: Vec<Timestamp>,
    ) -> Queued {
        self.queue(caller.to_owned(), entry, clock_moves, false)
    }

    fn queue(
        &self,
        caller: String,
        encoded: Vec<u8>,
        clock_moves: Vec<Timestamp>,
        is_single_order: bool,
    ) -> Queued {
        let (reply, receiver) = oneshot::channel();

        let State { term, queues, turns, last_caller, shared_until, .. } = &mut *self.state.lock();
        let term = term.as_ref().ok_or(NotQueued::NotLeader)?;
        // The leader's own requests have no caller, and are too few to count.
        if !caller.is_empty()
            && last_caller.as_ref() != Some(&caller)
            && last_caller.replace(caller.clone()).is_some()
        {
            *shared_until = Some(Instant::now() + SHARING_LASTS);
        }
        let queue = queues.entry(caller).or_insert_with_key(|caller| {
            turns.push_back(caller.clone());
            Queue::default()
        });
        if queue.bytes >= CALLER_BYTES_MAX {
            return Err(NotQueued::Overloaded);
        }
        let proposal = Proposal {
            encoded,
            clock_moves,
            reply,
            waiting: Waiting::begin(),
            _in_progress: is_single_order.then(|| term.begin_request()),
        };
        queue.bytes += proposal.memory_bytes();
        queue.proposals.push_back(proposal);
        self.arrived.notify_one();
        Ok(receiver)
    }

    /// Waits until `caller` has less than an entry's worth queued. Under overload, most requests are
    /// given up before their turn, and those that were checked early would be checked in vain.
    ///
    /// While the log stands still it does not wait, so that the queue fills and the caller is told.
    pub async fn wants_more_of(&self, caller: &str) {
        loop {
            let taken = self.taken.notified();
            let busy_since = {
                let state = self.state.lock();
                let is_full = state.queues.get(caller).is_some_and(|it| it.bytes >= ENTRY_BYTES);
                state.last_taken.filter(|_| is_full)
            };
            let Some(since) = busy_since else { return };
            if timeout_at(since + STALL, taken).await.is_err() {
                return;
            }
        }
    }

    /// Waits for requests, and takes an entry's worth, one from each caller in turn.
    pub(super) async fn take(&self) -> Vec<Proposal> {
        loop {
            let taken = self.take_waiting();
            self.taken.notify_waiters();
            if !taken.is_empty() {
                return taken;
            }
            self.arrived.notified().await;
        }
    }

    /// The term in which requests are being taken, if they are.
    pub fn term(&self) -> Option<Arc<Term>> {
        self.state.lock().term.clone()
    }

    pub(super) fn open(&self) -> Arc<Term> {
        Arc::clone(self.state.lock().term.insert(Term::begin()))
    }

    pub(super) fn close(&self) {
        if let Some(term) = std::mem::take(&mut *self.state.lock()).term {
            term.ended.cancel();
        }
    }

    fn take_waiting(&self) -> Vec<Proposal> {
        let State { queues, turns, last_taken, shared_until, .. } = &mut *self.state.lock();
        let now = *last_taken.insert(Instant::now());
        // A lone caller may fill the entry.
        let share = if Some(now) < *shared_until { SHARE_BYTES } else { ENTRY_BYTES };
        let (mut taken, mut bytes, mut served) = (Vec::new(), 0, Vec::new());
        while bytes < ENTRY_BYTES
            && let Some(caller) = turns.pop_front()
            && let Some(queue) = queues.get_mut(&caller)
            && let Some(proposal) = queue.proposals.pop_front()
        {
            queue.bytes -= proposal.memory_bytes();
            // A client that has given up resends. Under overload, its old copies would fill the log.
            if !proposal.reply.is_closed() {
                bytes += proposal.encoded.len();
                queue.bytes_taken += proposal.encoded.len();
                taken.push(proposal);
            }
            if queue.proposals.is_empty() {
                queues.remove(&caller);
            } else if queue.bytes_taken >= share {
                queue.bytes_taken = 0;
                served.push(caller);
            } else {
                turns.push_back(caller);
            }
        }
        // Those who have had their share wait for the next entry, behind everybody else.
        turns.extend(served);
        taken
    }
}

/// Where a command moves a manual clock to.
pub(crate) fn clock_move(command: &Command) -> Option<Timestamp> {
    let Some(command::Kind::Operator(operator)) = &command.kind else { return None };
    let Some(operator_command::Kind::AdvanceClockToNs(to)) = operator.kind else { return None };
    Some(Timestamp(to))
}

#[cfg(test)]
mod tests {
    use tamarack_proto::v1::SubmitRequest;

    use super::*;

    fn item(caller: &str, bytes: usize) -> Item {
        let request = SubmitRequest { request_id: "x".repeat(bytes), command: None };
        Item { caller: caller.to_owned(), kind: Some(item::Kind::Request(request)) }
    }

    fn callers(proposals: &[Proposal]) -> Vec<String> {
        let caller = |p: &Proposal| Entry::decode(&p.encoded[..]).unwrap().items.remove(0).caller;
        proposals.iter().map(caller).collect()
    }

    #[test]
    fn a_flood_is_refused_and_does_not_keep_another_caller_out_of_the_next_entry() {
        let proposals = ProposalQueue::default();
        proposals.open();
        let flood: Vec<_> = (0..100).map(|_| proposals.submit(item("flood", 100 << 10))).collect();
        assert_eq!(flood[99].as_ref().err(), Some(&NotQueued::Overloaded));
        let _reply = proposals.submit(item("quiet", 10)).unwrap();
        // As if no time passed, however slow this machine.
        *proposals.state.lock().shared_until.as_mut().unwrap() += 1_000 * SHARING_LASTS;
        assert_eq!(callers(&proposals.take_waiting()), ["flood", "quiet"]);
        assert_eq!(callers(&proposals.take_waiting()), ["flood"]);
        proposals.state.lock().shared_until = None;
        assert_eq!(callers(&proposals.take_waiting()), ["flood"; 3]);
        assert!(proposals.submit(item("flood", 10)).is_ok());
    }

    #[test]
    fn a_request_that_its_caller_has_given_up_on_is_left_out() {
        let proposals = ProposalQueue::default();
        proposals.open();
        let [abandoned, _awaited] = ["a", "b"].map(|caller| proposals.submit(item(caller, 10)));
        drop(abandoned);
        assert_eq!(callers(&proposals.take_waiting()), ["b"]);
    }

    #[tokio::test]
    async fn a_caller_is_asked_for_more_only_as_its_queue_is_taken() {
        let proposals = ProposalQueue::default();
        proposals.open();
        let _replies = [0; 6].map(|_| proposals.submit(item("busy", 100 << 10)));
        proposals.take().await;
        // As if the next entry were still to come, however slow this machine.
        proposals.state.lock().last_taken = Some(Instant::now() + 1_000 * STALL);
        let mut wanted = std::pin::pin!(proposals.wants_more_of("busy"));
        assert!(futures_util::poll!(&mut wanted).is_pending());
        proposals.wants_more_of("quiet").await;
        proposals.take().await;
        assert!(futures_util::poll!(wanted).is_ready());
    }

    #[test]
    fn losing_leadership_drops_what_waits_and_refuses_more() {
        let proposals = ProposalQueue::default();
        proposals.open();
        let mut reply = proposals.submit(item("a", 10)).unwrap();
        proposals.close();
        assert_eq!(reply.try_recv(), Err(oneshot::error::TryRecvError::Closed));
        assert_eq!(proposals.submit(item("a", 10)).err(), Some(NotQueued::NotLeader));
    }
}
