//! Credentials and limits, as an operator manages them.

use std::fmt;

use sha2::{Digest, Sha256};
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{
    BrokerLimits, Credential, ListParticipantsRequest, ListParticipantsResponse, NewCredential,
    Outcome, RotatedToken,
};

use crate::client::{Effect, admin, random};
use crate::{Client, Error};

/// A new secret of 256 random bits. The exchange is only ever told its hash, so keep it: even
/// after [`Error::OutcomeUnknown`] it may be the one that works.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// Draws one from the operating system.
    pub fn generate() -> Result<Self, Error> {
        let words = (0..4).map(|_| Ok(format!("{:016x}", random(|| getrandom::u64().ok())?)));
        // The prefix lets a scanner find one that has leaked.
        Ok(Self(format!("tmk_{}", words.collect::<Result<String, Error>>()?)))
    }

    /// What its holder gives to [`ClientBuilder::token`](crate::ClientBuilder::token).
    pub fn secret(&self) -> &str {
        &self.0
    }

    fn sha256(&self) -> Vec<u8> {
        Sha256::digest(&self.0).to_vec()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

impl Client {
    /// Creates a credential. A cluster's first must be an operator's, and ends anonymous access.
    pub async fn create_credential(
        &self,
        credential: Credential,
        token: &Token,
    ) -> Result<Outcome, Error> {
        let token_sha256 = token.sha256().into();
        let new = NewCredential { credential: Some(credential), token_sha256 };
        self.submit(Kind::CreateCredential(new)).await
    }

    /// Gives a credential a new token, and ends the streams of the old one.
    pub async fn rotate_token(&self, name: &str, token: &Token) -> Result<Outcome, Error> {
        let rotated = RotatedToken { name: name.to_owned(), token_sha256: token.sha256().into() };
        self.submit(Kind::RotateToken(rotated)).await
    }

    /// Removes a credential, and ends its streams.
    pub async fn revoke_credential(&self, name: &str) -> Result<Outcome, Error> {
        self.submit(Kind::RevokeCredential(name.to_owned())).await
    }

    /// Replaces all of a broker's limits.
    pub async fn set_limits(&self, limits: BrokerLimits) -> Result<Outcome, Error> {
        self.submit(Kind::SetLimits(limits)).await
    }

    /// The credentials and the brokers' limits.
    pub async fn participants(&self) -> Result<ListParticipantsResponse, Error> {
        let send = |line, request| async move { admin(line).list_participants(request).await };
        self.call(Effect::Reads, ListParticipantsRequest {}, send).await
    }
}
