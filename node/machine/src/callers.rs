//! What is remembered of each caller so that nothing is carried out twice.
//!
//! Each caller has its own bounded memory, so none can make the exchange forget another's.

use std::collections::BTreeMap;

use tamarack_proto::stored::v1::CallerState;

use crate::requests::Requests;
use crate::sessions::Sessions;

#[derive(Default)]
pub(crate) struct Callers(BTreeMap<String, Caller>);

#[derive(Default)]
pub(crate) struct Caller {
    pub sessions: Sessions,
    pub requests: Requests,
}

impl Callers {
    pub fn named(&mut self, name: &str) -> &mut Caller {
        self.0.entry(name.to_owned()).or_default()
    }

    pub fn save(&self) -> Vec<CallerState> {
        let save = |(name, caller): (&String, &Caller)| CallerState {
            name: name.clone(),
            sessions: caller.sessions.save(),
            requests: caller.requests.save(),
        };
        self.0.iter().map(save).collect()
    }

    pub fn restore(saved: Vec<CallerState>) -> Self {
        let restore = |CallerState { name, sessions, requests }| {
            let (sessions, requests) = (Sessions::restore(sessions), Requests::restore(requests));
            (name, Caller { sessions, requests })
        };
        Self(saved.into_iter().map(restore).collect())
    }
}
