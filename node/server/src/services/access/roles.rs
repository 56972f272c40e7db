//! Which roles may do what.

use tamarack_proto::v1::AccessRole::{
    self, Auditor, DropCopy, MarketData, Operator, QuoteFeed, Trader,
};

pub(crate) type Roles = &'static [AccessRole];

pub(crate) const ANY: Roles = &[Trader, DropCopy, MarketData, QuoteFeed, Auditor, Operator];
/// To send commands at all. Each command then needs `TRADE` or `OPERATE`.
pub(crate) const COMMAND: Roles = &[Trader, Operator];
pub(crate) const TRADE: Roles = &[Trader];
pub(crate) const OPERATE: Roles = &[Operator];
pub(crate) const QUOTE: Roles = &[QuoteFeed];
pub(crate) const SEE_MARKET: Roles = &[Trader, DropCopy, MarketData, Auditor, Operator];
/// Their own broker's; an auditor has none, and sees any.
pub(crate) const SEE_ORDERS: Roles = &[Trader, DropCopy, Auditor];
pub(crate) const SEE_CLUSTER: Roles = &[Auditor, Operator];
pub(crate) const SEE_HIDDEN: Roles = &[Auditor];
