//! What a node does for its callers, whichever protocol they speak.
//!
//! An adapter has [`Access`] turn a token into a [`Caller`], and hands that to a service. Each
//! service checks the caller's role and quotas itself, so no adapter can forget to.

mod access;
mod administration;
mod cluster_view;
mod error;
mod order_entry;
mod queries;
mod subscriptions;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use tamarack_codec::{FieldError, decode};
use tamarack_engine::Symbol;
use tamarack_proto::v1::BookView;

pub(crate) use self::access::{Access, Caller, Claim, Quotas, claimed, roles};
pub(crate) use self::administration::Administration;
pub(crate) use self::cluster_view::{ClusterView, JournalComparison, Readiness};
pub(crate) use self::error::Error;
pub(crate) use self::order_entry::OrderEntry;
pub(crate) use self::queries::{PublicBook, Queries};
pub(crate) use self::subscriptions::{Cursor, Subscriptions};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;
/// The answers to a stream. It ends at its first error.
pub(crate) type Responses<T, E = Error> = futures_util::stream::BoxStream<'static, Result<T, E>>;

fn optional_symbol(symbol: &str) -> Result<Option<Symbol>, FieldError> {
    (!symbol.is_empty()).then(|| decode::symbol(symbol)).transpose()
}

fn book_view(view: i32) -> Result<BookView> {
    view.try_into().map_err(|_| Error::malformed("view", format!("{view} is not a known value")))
}

/// A node's services, as its adapters are given them.
#[derive(Clone)]
pub(crate) struct Services {
    pub access: Arc<Access>,
    pub order_entry: Arc<OrderEntry>,
    pub subscriptions: Subscriptions,
    pub queries: Arc<Queries>,
    pub cluster: ClusterView,
    pub administration: Arc<Administration>,
}
