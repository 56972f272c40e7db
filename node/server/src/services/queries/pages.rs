//! Keeps a long answer while its caller reads it a page at a time, so that all its pages are of one
//! moment.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use parking_lot::Mutex;
use prost::Message;
use tamarack_machine::{ListAnswer, ListQuery};
use tamarack_proto::v1::{GetBookResponse, ListOrdersResponse, ListSymbolsResponse};
use tokio::time::{Instant, sleep_until};

use crate::host;
use crate::services::{Error, Result};

/// Beyond either of these a caller's oldest answers make way, though never its newest.
const ANSWERS_MAX: usize = 16;
const BYTES_MAX: usize = 64 << 20;
const IDLE_MAX: Duration = Duration::from_secs(60);

/// Which part of an answer is wanted: its size, or zero for all, and its token.
#[derive(Default)]
pub(super) struct Page(pub u32, pub String);

/// The answers that have pages left, by caller and oldest first.
#[derive(Clone, Default)]
pub(super) struct Pages(Arc<Mutex<HashMap<String, VecDeque<PagedAnswer>>>>);

struct PagedAnswer {
    id: u128,
    query: ListQuery,
    answer: Arc<ListAnswer>,
    expires: Instant,
}

impl Pages {
    /// The encoded first page of a new answer.
    pub fn first(
        &self,
        caller: &str,
        query: ListQuery,
        answer: ListAnswer,
        size: u32,
    ) -> Result<Bytes> {
        // Random, so that no other node, nor this one after a restart, takes the token for its own.
        let id = u128::from_le_bytes(host::random()?);
        let (page, has_more) = page_of(&answer, query, id, 0, size);
        if has_more {
            let mut all = self.0.lock();
            if all.get(caller).is_none() {
                tokio::spawn(self.clone().expire(caller.to_owned()));
            }
            let kept = all.entry(caller.to_owned()).or_default();
            let mut bytes = answer.bytes() + kept.iter().map(|it| it.answer.bytes()).sum::<usize>();
            while (kept.len() >= ANSWERS_MAX || bytes > BYTES_MAX)
                && let Some(oldest) = kept.pop_front()
            {
                bytes -= oldest.answer.bytes();
            }
            let (answer, expires) = (answer.into(), Instant::now() + IDLE_MAX);
            kept.push_back(PagedAnswer { id, query, answer, expires });
        }
        Ok(page)
    }

    /// The encoded page that a token names. It can be asked for again, since an answer may be lost.
    pub fn later(&self, caller: &str, query: ListQuery, token: &str, size: u32) -> Result<Bytes> {
        let malformed = |problem| Error::malformed("page_token", problem);
        let (id, start) = read_token(token).ok_or_else(|| malformed("no page gave it"))?;
        let answer = {
            let mut all = self.0.lock();
            let kept = all.get_mut(caller).and_then(|kept| kept.iter_mut().find(|it| it.id == id));
            let kept = kept.ok_or(Error::PageExpired)?;
            if kept.query != query {
                return Err(malformed("it belongs to another question"));
            }
            kept.expires = Instant::now() + IDLE_MAX;
            Arc::clone(&kept.answer)
        };
        Ok(page_of(&answer, query, id, start, size).0)
    }

    /// Runs for as long as the caller has any answer kept.
    async fn expire(self, caller: String) {
        loop {
            let next = {
                let mut all = self.0.lock();
                let kept = all.entry(caller.clone()).or_default();
                kept.retain(|it| it.expires > Instant::now());
                let Some(next) = kept.iter().map(|it| it.expires).min() else {
                    return drop(all.remove(&caller));
                };
                next
            };
            sleep_until(next).await;
        }
    }
}

/// A page, and whether another follows it.
fn page_of(
    answer: &ListAnswer,
    query: ListQuery,
    id: u128,
    start: usize,
    size: u32,
) -> (Bytes, bool) {
    let end = if size == 0 { usize::MAX } else { start.saturating_add(size as usize) };
    let (mut page, has_more) = (answer.page(start..end), end < answer.count());
    let next_page_token = if has_more { format!("{id:x}-{end}") } else { String::new() };
    // A message that is appended to another merges into it.
    page.extend(match query {
        ListQuery::Orders(..) => {
            ListOrdersResponse { next_page_token, ..Default::default() }.encode_to_vec()
        }
        ListQuery::Book(..) => {
            GetBookResponse { next_page_token, ..Default::default() }.encode_to_vec()
        }
        ListQuery::Symbols => {
            ListSymbolsResponse { next_page_token, ..Default::default() }.encode_to_vec()
        }
        ListQuery::Inspection(_) => Vec::new(),
    });
    (page.into(), has_more)
}

fn read_token(token: &str) -> Option<(u128, usize)> {
    let (id, start) = token.split_once('-')?;
    Some((u128::from_str_radix(id, 16).ok()?, start.parse().ok()?))
}
