//! Credentials and brokers' limits.

use tamarack_engine::{Broker, Price};
use tamarack_proto::limits::NAME_BYTES_MAX;
use tamarack_proto::v1::{self, AccessRole};

use super::field::{name, optional, price};
use crate::FieldError;

/// Checks the name of a credential, a session or a request.
pub fn label(field: &str, text: &str) -> Result<(), FieldError> {
    if (1..=NAME_BYTES_MAX).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_graphic()) {
        return Ok(());
    }
    let problem =
        format!("it must be 1 to {NAME_BYTES_MAX} printable ASCII characters, without spaces");
    Err(FieldError::new(field, problem))
}

pub(super) fn check_credential(wire: &v1::NewCredential) -> Result<(), FieldError> {
    let credential = wire.credential.as_ref().ok_or_else(|| FieldError::missing("credential"))?;
    label("credential.name", &credential.name)?;
    match credential.role() {
        AccessRole::Unspecified => {
            return Err(FieldError::new("credential.role", "it is not a role"));
        }
        AccessRole::Trader | AccessRole::DropCopy => {
            name::<Broker>("credential.broker", &credential.broker)?;
        }
        _ if credential.broker.is_empty() => {}
        _ => {
            return Err(FieldError::new(
                "credential.broker",
                "only a trader or a drop copy has one",
            ));
        }
    }
    check_hash(&wire.token_sha256)
}

pub(super) fn check_rotation(wire: &v1::RotatedToken) -> Result<(), FieldError> {
    label("name", &wire.name)?;
    check_hash(&wire.token_sha256)
}

fn check_hash(hash: &[u8]) -> Result<(), FieldError> {
    (hash.len() == 32)
        .then_some(())
        .ok_or_else(|| FieldError::new("token_sha256", "it is not 32 bytes"))
}

/// Reads whose limits these are, and the one of them that is a decimal: the order value.
pub fn limits(wire: &v1::BrokerLimits) -> Result<(Broker, Option<Price>), FieldError> {
    let value = optional("order_value_max", &wire.order_value_max, price)?;
    if value.is_some_and(|value| value < Price::ZERO) {
        return Err(FieldError::new("order_value_max", "it is negative"));
    }
    if wire.commands_per_second_max == Some(0) {
        return Err(FieldError::new("commands_per_second_max", "it is zero; use the kill switch"));
    }
    Ok((super::broker(&wire.broker)?, value))
}
