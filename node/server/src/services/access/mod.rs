//! Who is calling, what they may do, and how much of it at once.

mod quotas;
pub(crate) mod roles;

use std::sync::Arc;

use tamarack_codec::decode;
use tamarack_engine::Broker;
use tamarack_proto::v1::Credential;
use tokio::sync::watch;

use self::quotas::QuotasByCaller;
pub(crate) use self::quotas::{Claim, Quotas, claimed};
use self::roles::Roles;
use super::{Error, Result};
use crate::raft::Consensus;
use crate::replica::Participants;
use crate::token::TokenHash;

pub(crate) struct Access {
    consensus: Arc<Consensus>,
    participants: watch::Receiver<Participants>,
    quotas: QuotasByCaller,
}

/// The holder of a token.
#[derive(Clone)]
pub(crate) struct Caller {
    /// None if the cluster has no credentials, so that everybody may do everything.
    pub credential: Option<Credential>,
    pub quotas: Arc<Quotas>,
    token: Option<TokenHash>,
    participants: watch::Receiver<Participants>,
}

impl Access {
    pub fn new(consensus: Arc<Consensus>, participants: watch::Receiver<Participants>) -> Self {
        Self { consensus, participants, quotas: QuotasByCaller::default() }
    }

    pub async fn authenticate(&self, token: Option<TokenHash>) -> Result<Caller> {
        if let Some(caller) = self.look_up(token) {
            return Ok(caller);
        }
        token.ok_or(Error::Unauthenticated("send a bearer token"))?;
        // It may have been created a moment ago, on a leader that is ahead of this node.
        self.consensus.catch_up().await.then_some(()).ok_or(Error::NotReady)?;
        self.look_up(token)
            .ok_or(Error::Unauthenticated("the token is unknown, or has been revoked"))
    }

    /// What a call counts against before it is authenticated. Strangers share the empty name.
    pub fn quotas_of(&self, token: Option<TokenHash>) -> Arc<Quotas> {
        self.look_up(token).map_or_else(|| self.quotas.of(""), |caller| caller.quotas)
    }

    fn look_up(&self, token: Option<TokenHash>) -> Option<Caller> {
        let participants = self.participants.borrow();
        let credential = match &self.consensus.config.operator_token {
            _ if participants.has_credentials() => {
                Some(participants.by_token.get(&token?)?.clone())
            }
            // Until it is in the log, the configured token stands in for its credential.
            Some(first) if token == Some(first.0) => first.credential().credential,
            Some(_) => return None,
            None => None,
        };
        let quotas = self.quotas.of(credential.as_ref().map_or("", |it| &it.name));
        Some(Caller { credential, quotas, token, participants: self.participants.clone() })
    }
}

impl Caller {
    /// Its name in the log.
    pub fn name(&self) -> &str {
        &self.quotas.caller
    }

    pub fn may(&self, allowed: Roles) -> bool {
        self.credential.as_ref().is_none_or(|it| allowed.contains(&it.role()))
    }

    /// Refuses a call unless the caller has one of `allowed`.
    pub(super) fn require(&self, allowed: Roles) -> Result<()> {
        self.require_to(allowed, "make this call")
    }

    pub(super) fn require_to(&self, allowed: Roles, act: &str) -> Result<()> {
        let Some(credential) = self.credential.as_ref().filter(|_| !self.may(allowed)) else {
            return Ok(());
        };
        let role =
            credential.role().as_str_name().trim_start_matches("ACCESS_ROLE_").to_lowercase();
        Err(Error::forbidden(format!("a credential with the role {role} may not {act}")))
    }

    /// The broker that a request is for: the credential's, if it has one, and then no other.
    pub(super) fn acting_for<'a>(&'a self, named: &'a str) -> Result<&'a str> {
        match self.credential.as_ref().map_or("", |it| &it.broker) {
            "" => Ok(named),
            own if named.is_empty() || named == own => Ok(own),
            own => Err(Error::forbidden(format!("this credential acts only for broker {own}"))),
        }
    }

    /// The broker whose orders a request asks to see, if the caller may see them.
    pub(super) fn viewing(&self, named: &str) -> Result<Broker> {
        self.require(roles::SEE_ORDERS)?;
        Ok(decode::broker(self.acting_for(named)?)?)
    }

    /// Completes when the token stops being good, which ends the streams that it opened.
    pub async fn revoked(&self) -> Error {
        let is_stale = |now: &Participants| {
            let current = self.token.and_then(|token| now.by_token.get(&token));
            now.has_credentials()
                && (self.credential.is_none() || current != self.credential.as_ref())
        };
        drop(self.participants.clone().wait_for(is_stale).await);
        Error::Unauthenticated("the token has been revoked, or the cluster now needs one")
    }
}
