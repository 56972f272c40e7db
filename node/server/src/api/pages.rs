//! Keeps a long answer while its caller reads it a page at a time, so that all its pages are of one
//! moment.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use prost::Message;
use tamarack_machine::{ListAnswer, ListQuery};
use tamarack_proto::v1::{GetBookResponse, ListOrdersResponse, ListSymbolsResponse};
use tokio::time::{Instant, sleep_until};
use tonic::Status;

use super::errors;
use crate::host;

/// Beyond either of these a caller's oldest answers make way, though never its newest.
const ANSWERS_MAX: usize = 16;
const BYTES_MAX: usize = 64 << 20;
const IDLE_MAX: Duration = Duration::from_secs(60);

/// Which part of an answer is wanted.
#[derive(Default)]
pub(super) struct Page {
    /// Zero for all of it.
    pub size: u32,
    pub token: String,
}

/// The answers that have pages left, by caller and oldest first.
#[derive(Clone, Default)]
pub(super) struct Pages(Arc<Mutex<HashMap<String, VecDeque<Kept>>>>);

struct Kept {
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
    ) -> Result<Vec<u8>, Status> {
        let id = u128::from_le_bytes(host::random()?);
        let (page, has_more) = cut(&answer, query, id, 0, size);
        if has_more {
            let mut all = self.lock();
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
            kept.push_back(Kept {
                id,
                query,
                answer: answer.into(),
                expires: Instant::now() + IDLE_MAX,
            });
        }
        Ok(page)
    }

    /// The encoded page that a token names. It can be asked for again, since an answer may be lost.
    pub fn later(&self, caller: &str, query: ListQuery, page: &Page) -> Result<Vec<u8>, Status> {
        let malformed = |problem| errors::malformed("page_token", problem, None);
        let (id, start) = read_token(&page.token).ok_or_else(|| malformed("no page gave it"))?;
        let answer = {
            let mut all = self.lock();
            let kept = all.get_mut(caller).and_then(|kept| kept.iter_mut().find(|it| it.id == id));
            let kept = kept.ok_or_else(errors::page_expired)?;
            if kept.query != query {
                return Err(malformed("it belongs to another question"));
            }
            kept.expires = Instant::now() + IDLE_MAX;
            Arc::clone(&kept.answer)
        };
        Ok(cut(&answer, query, id, start, page.size).0)
    }

    /// Runs for as long as the caller has any answer kept.
    async fn expire(self, caller: String) {
        loop {
            let next = {
                let mut all = self.lock();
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

    fn lock(&self) -> MutexGuard<'_, HashMap<String, VecDeque<Kept>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A page, and whether another follows it.
fn cut(
    answer: &ListAnswer,
    query: ListQuery,
    id: u128,
    start: usize,
    size: u32,
) -> (Vec<u8>, bool) {
    let end = if size == 0 { usize::MAX } else { start.saturating_add(size as usize) };
    let (mut page, has_more) = (answer.page(start..end), end < answer.count());
    let next_page_token = if has_more { format!("{id:x}-{end}") } else { String::new() };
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
    (page, has_more)
}

fn read_token(token: &str) -> Option<(u128, usize)> {
    let (id, start) = token.split_once('-')?;
    Some((u128::from_str_radix(id, 16).ok()?, start.parse().ok()?))
}
