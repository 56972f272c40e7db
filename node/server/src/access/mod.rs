//! Who is calling, what they may do, and how much of it at once.

mod caller;
mod participants;
mod quotas;
pub(crate) mod roles;
mod throttle;
mod token;

pub(crate) use caller::Caller;
pub(crate) use participants::Participants;
pub(crate) use quotas::{Claim, Quotas, QuotasByCaller, claimed};
pub(crate) use throttle::Throttle;
pub use token::OperatorToken;
