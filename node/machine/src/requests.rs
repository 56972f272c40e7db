//! Exactly-once delivery for single commands with a request id.

use std::collections::{HashMap, VecDeque};

use prost::Message;
use tamarack_proto::stored::v1::RequestState;
use tamarack_proto::v1::{Command, Outcome, SubmitRequest};

use crate::Refusal;

/// How many of a caller's latest request ids are remembered.
pub const REQUESTS_REMEMBERED: usize = 65_536;

#[derive(Default)]
pub(crate) struct Requests {
    by_id: HashMap<String, (u64, Outcome)>,
    oldest_first: VecDeque<String>,
}

impl Requests {
    /// Executes the request's command unless it has been, and returns its first outcome.
    pub fn run(
        &mut self,
        request: &SubmitRequest,
        execute: impl FnOnce(&Command) -> Outcome,
    ) -> Result<Outcome, Refusal> {
        let command = request.command.as_ref().ok_or(Refusal::Meaningless)?;
        let fingerprint = fingerprint(command);
        match self.by_id.get(&request.request_id) {
            Some((first, outcome)) if *first == fingerprint => Ok(outcome.clone()),
            Some(_) => Err(Refusal::RequestIdReused),
            None => {
                let outcome = execute(command);
                self.remember(request.request_id.clone(), fingerprint, outcome.clone());
                Ok(outcome)
            }
        }
    }

    fn remember(&mut self, id: String, fingerprint: u64, outcome: Outcome) {
        if self.oldest_first.len() >= REQUESTS_REMEMBERED
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.by_id.remove(&oldest);
        }
        self.oldest_first.push_back(id.clone());
        self.by_id.insert(id, (fingerprint, outcome));
    }

    pub fn save(&self) -> Vec<RequestState> {
        let save = |id: &String| {
            let (fingerprint, outcome) = self.by_id.get(id)?.clone();
            Some(RequestState { request_id: id.clone(), fingerprint, outcome: Some(outcome) })
        };
        self.oldest_first.iter().filter_map(save).collect()
    }

    pub fn restore(saved: Vec<RequestState>) -> Self {
        let mut requests = Self::default();
        for RequestState { request_id, fingerprint, outcome } in saved {
            requests.remember(request_id, fingerprint, outcome.unwrap_or_default());
        }
        requests
    }
}

fn fingerprint(command: &Command) -> u64 {
    let mut word = [0; 8];
    blake3::Hasher::new().update(&command.encode_to_vec()).finalize_xof().fill(&mut word);
    u64::from_le_bytes(word)
}
