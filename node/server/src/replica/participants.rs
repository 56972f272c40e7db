//! The credentials and rate limits, copied out of the machine so that no call waits for it.

use std::collections::HashMap;

use tamarack_machine::Machine;
use tamarack_proto::v1::Credential;

use crate::token::TokenHash;

#[derive(Default)]
pub(crate) struct Participants {
    pub by_token: HashMap<TokenHash, Credential>,
    pub commands_per_second: HashMap<String, u32>,
}

impl Participants {
    pub fn of(machine: &Machine) -> Self {
        let Some(market) = machine.market() else { return Self::default() };
        let by_token = market.credentials().filter_map(|stored| {
            Some((stored.token_sha256[..].try_into().ok()?, stored.credential.clone()?))
        });
        let rates =
            market.limits().filter_map(|of| Some((of.broker.clone(), of.commands_per_second_max?)));
        Self { by_token: by_token.collect(), commands_per_second: rates.collect() }
    }

    pub fn has_credentials(&self) -> bool {
        !self.by_token.is_empty()
    }
}
