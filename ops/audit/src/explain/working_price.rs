//! A dark order's working price makes no event, so it is read off the book after every step that
//! could have moved it. A [`Watch`] picks out the entries that hold such steps, and the replay
//! jumps over the rest.

use tamarack_codec::decode;
use tamarack_engine::snapshot::{Condition, Kind};
use tamarack_engine::{Engine, OpenOrder, OrderRef, Quote, WorkingPrice};
use tamarack_proto::v1::Event;

use super::watch::{Formula, Watch};
use super::{Moment, OrderQuery};
use crate::error::{Result, bad_question};
use crate::journal::Journal;
use crate::replay::{self, Replay};
use crate::search::Scout;
use crate::{prices, words};

impl Journal {
    /// Adds a moment for each move, and says whether the order was followed to its end. `own` is
    /// every event of the order, each with its entry.
    pub(super) fn follow_working_price(
        &self,
        query: &OrderQuery,
        broker: &str,
        own: &[&(u64, Event)],
        limit: usize,
        moments: &mut Vec<Moment>,
    ) -> Result<bool> {
        let broker = decode::broker(broker).map_err(bad_question)?;
        let name = decode::client_order_id(&query.name).map_err(bad_question)?;
        let Some(&(entry, first)) = own.first() else { return Ok(true) };
        let mut replay = Replay::after(self, entry - 1)?;
        replay.seek(*entry, first.sequence, |_| ())?;
        let Some(OpenOrder { order, .. }) = replay.engine()?.order(broker, name) else {
            return Ok(true);
        };
        let Some(mut dark) = Dark::of(replay.engine()?, order) else { return Ok(true) };

        let is_past_day = |at: &Replay| query.day.is_some_and(|day| at.now() > day.schedule.end);
        let (mut scout, concerns) = (Scout::new(self)?, replay::concerning(&[order.symbol]));
        let (mut known, mut moves, mut to_come) = (None, 0, own);
        loop {
            let engine = replay.engine()?;
            let Some((open, market)) =
                still_open(engine, order).zip(engine.statistics(order.symbol))
            else {
                break;
            };
            if known.replace(open.price) != Some(open.price) {
                if moves == limit {
                    return Ok(false);
                }
                moves += 1;
                let sentence = sentence(open.price, prices::nbbo(market.local, market.away));
                let (entry, sequence) = (replay.entry(), replay.last_sequence());
                moments.push(Moment::new(entry, replay.now().0, sequence, sentence));
            }

            // An away quote that waits for owed work takes effect with no sign in any record.
            let mut has_woken = engine.owed_work().is_some();
            if !has_woken && replay.is_between_entries() && !is_past_day(&replay) {
                let passed = to_come.partition_point(|(entry, _)| *entry <= replay.entry());
                if passed > 0 {
                    let Some(changed) = Dark::of(engine, order) else { break };
                    (dark, to_come) = (changed, &to_come[passed..]);
                }
                if !dark.may_be_held(engine) {
                    let watch = Watch::new(dark.formula, open.price, &market, engine.rules());
                    let own_next = to_come.first().map_or(self.last_entry + 1, |(entry, _)| *entry);
                    let between = replay.entry() + 1..own_next;
                    let waking = scout.first(between, |stored| !watch.sleeps_through(stored))?;
                    let next = waking.unwrap_or(own_next);
                    if next > self.last_entry {
                        break;
                    }
                    replay.skip_to(next - 1)?;
                    has_woken = true;
                }
            }
            if is_past_day(&replay) || replay.step_if(|it| has_woken || concerns(it))?.is_none() {
                break;
            }
        }
        Ok(true)
    }
}

/// A dark order's terms. Only its own events change them.
struct Dark {
    formula: Formula,
    /// If it has an MIS, the earlier dark orders on the other side, which alone can hold it (DK-11).
    rivals: Vec<OrderRef>,
}

impl Dark {
    fn of(engine: &Engine, order: OrderRef) -> Option<Self> {
        let images = engine.order_images(order.symbol);
        let image = images.iter().find(|it| it.order.id == order.id)?;
        let Kind::Dark { pricing, condition } = image.terms.kind else { return None };
        let rivals = images.iter().filter(|it| {
            matches!((condition, it.terms.kind), (Condition::MinInteraction(_), Kind::Dark { .. }))
                && it.order.side != order.side
                && it.priority < image.priority
        });
        Some(Self {
            formula: Formula { side: order.side, pricing, limit: image.limit },
            rivals: rivals.map(|it| it.order).collect(),
        })
    }

    fn may_be_held(&mut self, engine: &Engine) -> bool {
        while self.rivals.pop_if(|rival| still_open(engine, *rival).is_none()).is_some() {}
        !self.rivals.is_empty()
    }
}

/// Its name may since have gone to another order.
fn still_open(engine: &Engine, order: OrderRef) -> Option<OpenOrder> {
    engine.order(order.broker, order.client_id).filter(|open| open.order.id == order.id)
}

fn sentence(price: WorkingPrice, nbbo: Quote) -> String {
    let nbbo = words::quote(nbbo);
    match price {
        WorkingPrice::At(price) => format!("With the NBBO at {nbbo}, it works at {price}."),
        _ => format!("It cannot trade for now. The NBBO is {nbbo}."),
    }
}
