//! Who may call the exchange. Only the hashes of tokens are kept.

use std::collections::BTreeMap;

use tamarack_engine::RejectReason;
use tamarack_proto::v1::{AccessRole, NewCredential, RotatedToken};

const CREDENTIALS_MAX: usize = 10_000;

#[derive(Default)]
pub(crate) struct Credentials(BTreeMap<String, NewCredential>);

fn name_of(stored: &NewCredential) -> String {
    stored.credential.as_ref().map(|credential| credential.name.clone()).unwrap_or_default()
}

fn is_operator(stored: &NewCredential) -> bool {
    stored.credential.as_ref().is_some_and(|credential| credential.role() == AccessRole::Operator)
}

impl Credentials {
    pub fn restore(saved: Vec<NewCredential>) -> Self {
        Self(saved.into_iter().map(|stored| (name_of(&stored), stored)).collect())
    }

    pub fn all(&self) -> impl Iterator<Item = &NewCredential> {
        self.0.values()
    }

    /// Whether a request that was let in under `caller` may still run. The leader's own requests,
    /// like those to a cluster without credentials, have no caller.
    pub fn admit(&self, caller: &str) -> bool {
        caller.is_empty() || self.0.contains_key(caller)
    }

    pub fn create(&mut self, new: &NewCredential) -> Result<(), RejectReason> {
        let name = name_of(new);
        if self.0.contains_key(&name) || self.has_token(&new.token_sha256) {
            return Err(RejectReason::CredentialExists);
        }
        if self.0.len() >= CREDENTIALS_MAX {
            return Err(RejectReason::TooManyCredentials);
        }
        // The first credential ends anonymous access, so only an operator's leaves anyone in charge.
        if self.0.is_empty() && !is_operator(new) {
            return Err(RejectReason::LastOperatorCredential);
        }
        self.0.insert(name, new.clone());
        Ok(())
    }

    pub fn rotate(&mut self, rotated: &RotatedToken) -> Result<(), RejectReason> {
        if self.has_token(&rotated.token_sha256) {
            return Err(RejectReason::CredentialExists);
        }
        let stored = self.0.get_mut(&rotated.name).ok_or(RejectReason::UnknownCredential)?;
        stored.token_sha256 = rotated.token_sha256.clone();
        Ok(())
    }

    pub fn revoke(&mut self, name: &str) -> Result<(), RejectReason> {
        let stored = self.0.get(name).ok_or(RejectReason::UnknownCredential)?;
        // With no operator left, nobody could ever create another.
        if is_operator(stored) && self.all().filter(|other| is_operator(other)).count() == 1 {
            return Err(RejectReason::LastOperatorCredential);
        }
        self.0.remove(name);
        Ok(())
    }

    fn has_token(&self, hash: &[u8]) -> bool {
        self.all().any(|stored| stored.token_sha256 == hash)
    }
}
