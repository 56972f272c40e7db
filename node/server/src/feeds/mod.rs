//! Feeds: the journal's events, as each kind of reader may see them.
//!
//! Each reader pulls through a cursor of its own, from memory if it is close behind and from the
//! journal if not. Nothing is queued on its behalf, so it can never slow matching or grow memory.

mod cursor;
mod kinds;
mod pump;
mod recent;

pub(crate) use cursor::Cursor;
pub(crate) use kinds::Feed;
pub(crate) use pump::subscribe;
pub(crate) use recent::Recent;
