//! The holder of a call's token.

use std::sync::Arc;

use tamarack_proto::v1::{Command, Credential, command};
use tonic::Status;
use tonic::codegen::http::HeaderMap;
use tonic::metadata::MetadataMap;

use super::Quotas;
use super::roles::{self, Roles};
use super::token::{self, TokenHash};
use crate::api::errors;
use crate::context::Context;

#[derive(Clone)]
pub(crate) enum Caller {
    /// The cluster has no credentials, so everybody may do everything.
    Anybody,
    Holder {
        credential: Credential,
        token: TokenHash,
    },
}

impl Caller {
    /// Finds who is calling, and refuses them unless they have one of `allowed`.
    pub async fn admit(
        context: &Context,
        metadata: &MetadataMap,
        allowed: Roles,
    ) -> Result<Self, Status> {
        let token = token_in(metadata.as_ref());
        let caller = match Self::look_up(context, token) {
            Some(caller) => caller,
            None if token.is_none() => return Err(errors::unauthenticated("send a bearer token")),
            None => {
                // It may have been created a moment ago, on a leader that is ahead of us.
                context.catch_up().await?;
                let unknown =
                    || errors::unauthenticated("the token is unknown, or has been revoked");
                Self::look_up(context, token).ok_or_else(unknown)?
            }
        };
        caller.require(allowed, "make this call")?;
        Ok(caller)
    }

    /// Whom a call counts against, before it has been admitted. Strangers share the empty name.
    pub fn name_of(context: &Context, headers: &HeaderMap) -> String {
        let caller = Self::look_up(context, token_in(headers));
        caller.as_ref().map_or("", Self::name).to_owned()
    }

    pub fn quotas(&self, context: &Context) -> Arc<Quotas> {
        context.quotas.of(self.name())
    }

    fn look_up(context: &Context, token: Option<TokenHash>) -> Option<Self> {
        let participants = context.replica.participants();
        let participants = participants.borrow();
        let credential = match &context.config.operator_token {
            _ if participants.has_credentials() => participants.by_token.get(&token?)?.clone(),
            // Until it is in the log, the configured token stands in for its credential.
            Some(first) => first.credential().credential.filter(|_| token == Some(first.0))?,
            None => return Some(Self::Anybody),
        };
        Some(Self::Holder { credential, token: token? })
    }

    /// Its name in the log.
    pub fn name(&self) -> &str {
        match self {
            Self::Anybody => "",
            Self::Holder { credential, .. } => &credential.name,
        }
    }

    pub fn may(&self, allowed: Roles) -> bool {
        match self {
            Self::Anybody => true,
            Self::Holder { credential, .. } => allowed.contains(&credential.role()),
        }
    }

    pub fn require(&self, allowed: Roles, to: &str) -> Result<(), Status> {
        self.refusal(allowed, to).map_or(Ok(()), |problem| Err(errors::forbidden(&problem, None)))
    }

    /// Fills in the credential's broker, if it has one, and refuses any other.
    pub fn bind_broker(&self, broker: &mut String) -> Result<(), String> {
        match self {
            Self::Holder { credential: Credential { broker: own, .. }, .. } if !own.is_empty() => {
                if broker.is_empty() {
                    broker.clone_from(own);
                }
                (broker == own)
                    .then_some(())
                    .ok_or_else(|| format!("this credential acts only for broker {own}"))
            }
            _ => Ok(()),
        }
    }

    /// Makes a command the caller's own, or says why it cannot be.
    pub fn bind_command(&self, command: &mut Command) -> Result<(), String> {
        if command.kind.is_none() {
            // It is refused as malformed.
            return Ok(());
        }
        let refusal = match broker_of(command) {
            Some(broker) => self
                .refusal(roles::TRADE, "enter or change orders")
                .or(self.bind_broker(broker).err()),
            None => self.refusal(roles::OPERATE, "operate the market"),
        };
        refusal.map_or(Ok(()), Err)
    }

    /// Completes when the token stops being good, which ends the streams that it opened.
    pub async fn revoked(&self, context: &Context) -> Status {
        let mut participants = context.replica.participants();
        let ended = participants.wait_for(|now| match self {
            Self::Anybody => now.has_credentials(),
            Self::Holder { credential, token } => {
                now.has_credentials() && now.by_token.get(token) != Some(credential)
            }
        });
        drop(ended.await);
        errors::unauthenticated("the token has been revoked, or the cluster now needs one")
    }

    fn refusal(&self, allowed: Roles, to: &str) -> Option<String> {
        let Self::Holder { credential, .. } = self else { return None };
        let role =
            || credential.role().as_str_name().trim_start_matches("ACCESS_ROLE_").to_lowercase();
        (!self.may(allowed)).then(|| format!("a credential with the role {} may not {to}", role()))
    }
}

fn token_in(headers: &HeaderMap) -> Option<TokenHash> {
    let (scheme, token) =
        headers.get("authorization")?.as_bytes().split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| token::hash(token.trim_ascii()))
}

/// The broker of a command that is about orders.
pub(super) fn broker_of(command: &mut Command) -> Option<&mut String> {
    match command.kind.as_mut()? {
        command::Kind::NewOrder(order) => Some(&mut order.broker),
        command::Kind::Cancel(cancel) => Some(&mut cancel.broker),
        command::Kind::Amend(amend) => Some(&mut amend.broker),
        command::Kind::Cross(cross) => Some(&mut cross.broker),
        command::Kind::MassCancel(cancel) => Some(&mut cancel.broker),
        command::Kind::AwayQuote(_)
        | command::Kind::WithdrawAwayQuotes(_)
        | command::Kind::Operator(_) => None,
    }
}
