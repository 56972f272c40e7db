//! Tokens, of which a node keeps only the hashes.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest, Sha256};
use tamarack_proto::v1::{AccessRole, Credential, NewCredential};

pub(crate) type TokenHash = [u8; 32];

/// A token is random and long, so a fast hash protects it as well as a slow one would.
pub(crate) fn hash(token: &[u8]) -> TokenHash {
    Sha256::digest(token).into()
}

/// The token of a cluster's first credential, which is an operator's and is named `operator`.
#[derive(Clone)]
pub struct OperatorToken(pub(crate) TokenHash);

impl OperatorToken {
    pub(crate) fn credential(&self) -> NewCredential {
        let credential = Credential {
            name: "operator".to_owned(),
            role: AccessRole::Operator.into(),
            broker: String::new(),
        };
        NewCredential { credential: Some(credential), token_sha256: self.0.to_vec().into() }
    }
}

impl FromStr for OperatorToken {
    type Err = &'static str;

    fn from_str(token: &str) -> Result<Self, Self::Err> {
        let token = token.trim();
        if !(16..=512).contains(&token.len()) || !token.bytes().all(|byte| byte.is_ascii_graphic())
        {
            return Err("a token must be 16 to 512 printable ASCII characters, without spaces");
        }
        Ok(Self(hash(token.as_bytes())))
    }
}

impl fmt::Debug for OperatorToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OperatorToken(..)")
    }
}
