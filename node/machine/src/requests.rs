//! Exactly-once delivery for single commands with a request id.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use prost::Message;
use tamarack_proto::stored::v1::{AwaitedWork, RequestState};
use tamarack_proto::v1::{Command, Outcome, SubmitRequest};

use crate::market::Executed;
use crate::{Market, Refusal, Reply};

/// How many of a caller's latest request ids are remembered.
pub const REQUESTS_REMEMBERED: usize = 65_536;

#[derive(Clone, Default)]
pub(crate) struct Requests {
    by_id: HashMap<Arc<str>, Remembered>,
    oldest_first: VecDeque<Arc<str>>,
}

#[derive(Clone)]
struct Remembered {
    fingerprint: u64,
    outcome: Outcome,
    awaited: Option<AwaitedWork>,
}

impl Remembered {
    fn reply(&mut self, market: &Market) -> Reply {
        match market.complete(&mut self.outcome, &mut self.awaited) {
            true => Reply::Outcomes(vec![self.outcome.clone()]),
            false => Reply::Postponed,
        }
    }
}

impl Requests {
    /// Executes the request's command unless it has been, and returns its first outcome.
    pub fn run(
        &mut self,
        request: &SubmitRequest,
        market: &mut Market,
        execute: impl FnOnce(&mut Market, &Command) -> Executed,
    ) -> Result<Reply, Refusal> {
        let command = request.command.as_ref().ok_or(Refusal::Meaningless)?;
        let fingerprint = fingerprint(command);
        match self.by_id.get_mut(request.request_id.as_str()) {
            Some(first) if first.fingerprint == fingerprint => Ok(first.reply(market)),
            Some(_) => Err(Refusal::RequestIdReused),
            None => {
                let Some((outcome, awaited)) = execute(market, command).taken() else {
                    return Ok(Reply::Postponed);
                };
                let mut first = Remembered { fingerprint, outcome, awaited };
                let reply = first.reply(market);
                self.remember(&request.request_id, first);
                Ok(reply)
            }
        }
    }

    /// The request's first outcome, if it has been executed.
    pub fn outcome_of(&self, request: &SubmitRequest) -> Result<Option<Outcome>, Refusal> {
        let command = request.command.as_ref().ok_or(Refusal::Meaningless)?;
        match self.by_id.get(request.request_id.as_str()) {
            Some(first) if first.fingerprint != fingerprint(command) => {
                Err(Refusal::RequestIdReused)
            }
            first => Ok(first.map(|first| first.outcome.clone())),
        }
    }

    fn remember(&mut self, id: &str, request: Remembered) {
        if self.oldest_first.len() >= REQUESTS_REMEMBERED
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.by_id.remove(&oldest);
        }
        let id = Arc::from(id);
        self.oldest_first.push_back(Arc::clone(&id));
        self.by_id.insert(id, request);
    }

    pub fn save(&self) -> Vec<RequestState> {
        let save = |id: &Arc<str>| {
            let Remembered { fingerprint, outcome, awaited } = self.by_id.get(id)?.clone();
            Some(RequestState {
                request_id: id.to_string(),
                fingerprint,
                outcome: Some(outcome),
                awaited,
            })
        };
        self.oldest_first.iter().filter_map(save).collect()
    }

    pub fn restore(saved: Vec<RequestState>) -> Self {
        let mut requests = Self::default();
        for RequestState { request_id, fingerprint, outcome, awaited } in saved {
            let outcome = outcome.unwrap_or_default();
            requests.remember(&request_id, Remembered { fingerprint, outcome, awaited });
        }
        requests
    }
}

fn fingerprint(command: &Command) -> u64 {
    let mut word = [0; 8];
    blake3::Hasher::new().update(&command.encode_to_vec()).finalize_xof().fill(&mut word);
    u64::from_le_bytes(word)
}
