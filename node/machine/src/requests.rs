//! Exactly-once delivery for single commands with a request id.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use prost::Message;
use tamarack_proto::stored::v1::RequestState;
use tamarack_proto::v1::{Command, Outcome, SubmitRequest};

use crate::market::Executed;
use crate::{Market, Refusal, Reply};

/// How many of a caller's latest request ids are remembered.
pub const REQUESTS_REMEMBERED: usize = 65_536;

#[derive(Clone, Default)]
pub(crate) struct Requests {
    /// The fingerprint of each one's command, and what became of it.
    by_id: HashMap<Arc<str>, (u64, Executed)>,
    oldest_first: VecDeque<Arc<str>>,
}

impl Requests {
    /// Executes the request's command unless it has been, and returns its first outcome.
    pub fn run(&mut self, request: &SubmitRequest, market: &mut Market) -> Result<Reply, Refusal> {
        let command = request.command.as_ref().ok_or(Refusal::Meaningless)?;
        let fingerprint = fingerprint(command);
        let Executed { outcome, awaited } = match self.by_id.get_mut(request.request_id.as_str()) {
            Some((first, executed)) if *first == fingerprint => executed,
            Some(_) => return Err(Refusal::RequestIdReused),
            None => {
                // What is postponed has had no effect, so its id stays free for when it comes again.
                let Some(executed) = market.execute(command) else { return Ok(Reply::Postponed) };
                self.remember(&request.request_id, fingerprint, executed)
            }
        };
        let must_wait = market.must_wait(awaited, &mut outcome.report_sequence);
        Ok(if must_wait { Reply::Postponed } else { Reply::Outcomes(vec![outcome.clone()]) })
    }

    /// The request's first outcome, if it has been executed.
    pub fn outcome_of(&self, request: &SubmitRequest) -> Result<Option<Outcome>, Refusal> {
        let command = request.command.as_ref().ok_or(Refusal::Meaningless)?;
        match self.by_id.get(request.request_id.as_str()) {
            Some((first, _)) if *first != fingerprint(command) => Err(Refusal::RequestIdReused),
            first => Ok(first.map(|(_, executed)| executed.outcome.clone())),
        }
    }

    fn remember(&mut self, id: &str, fingerprint: u64, executed: Executed) -> &mut Executed {
        if self.oldest_first.len() >= REQUESTS_REMEMBERED
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.by_id.remove(&oldest);
        }
        let id = Arc::from(id);
        self.oldest_first.push_back(Arc::clone(&id));
        &mut self.by_id.entry(id).insert_entry((fingerprint, executed)).into_mut().1
    }

    pub fn save(&self) -> Vec<RequestState> {
        let save = |id: &Arc<str>| {
            let (fingerprint, Executed { outcome, awaited }) = self.by_id.get(id)?.clone();
            let (request_id, outcome) = (id.to_string(), Some(outcome));
            Some(RequestState { request_id, fingerprint, outcome, awaited })
        };
        self.oldest_first.iter().filter_map(save).collect()
    }

    pub fn restore(saved: Vec<RequestState>) -> Self {
        let mut requests = Self::default();
        for RequestState { request_id, fingerprint, outcome, awaited } in saved {
            let outcome = outcome.unwrap_or_default();
            requests.remember(&request_id, fingerprint, Executed { outcome, awaited });
        }
        requests
    }
}

fn fingerprint(command: &Command) -> u64 {
    let mut word = [0; 8];
    blake3::Hasher::new().update(&command.encode_to_vec()).finalize_xof().fill(&mut word);
    u64::from_le_bytes(word)
}
