//! Finds the events to explain: an order's by its name, or a symbol's changes of phase.

use prost::Message;
use tamarack_codec::{decode, quoted};
use tamarack_proto::v1::{Event, OrderRef, Phase, PhaseChanged, event::Kind};

use super::Recorded;
use crate::error::{Result, bad_question};
use crate::events::{self, Named};
use crate::journal::{Day, Journal};
use crate::words;

const NAMESAKES_LISTED: usize = 10;

/// Names an order or cross.
#[derive(Clone, Debug, Default)]
pub struct OrderQuery {
    /// Its broker's name for it.
    pub name: String,
    /// Its broker, if others have used the name too.
    pub broker: Option<String>,
    /// The exchange's number for it, if its broker has used the name again.
    pub number: Option<u64>,
    /// Look only in this day.
    pub day: Option<Day>,
}

impl OrderQuery {
    fn names(&self, order: &Named) -> bool {
        order.name == self.name && self.broker.as_ref().is_none_or(|only| only == order.broker)
    }

    fn wording(&self) -> String {
        let parts = [
            Some(format!("named {}", quoted(&self.name))),
            self.broker.as_ref().map(|broker| format!("of broker {}", quoted(broker))),
            self.number.map(|number| format!("with number {number}")),
            self.day.map(|day| format!("on {}", day.date())),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(" ")
    }
}

impl Journal {
    /// The one order that `query` names: its number, which is zero if it was never accepted, and
    /// its events.
    pub(super) fn find_order(&self, query: &OrderQuery) -> Result<(u64, Vec<Recorded>)> {
        decode::client_order_id(&query.name).map_err(bad_question)?;
        // Every message that names an order has its name in the same field.
        let needle = OrderRef { client_order_id: query.name.clone(), ..Default::default() };
        // The number and broker of the first order that fits.
        let mut chosen: Option<(u64, String)> = None;
        let (mut found, mut namesakes) = (Vec::<Recorded>::new(), Vec::<(u64, String)>::new());
        // Whether the chosen order's broker has not used the name again, so that rejections are its.
        let mut has_the_name = true;
        self.search(&needle.encode_to_vec(), query.day.as_ref(), |entry, event| {
            let mut is_wanted = false;
            for Named { broker, number, .. } in
                events::orders_in(&event).filter(|it| query.names(it))
            {
                // A rejection has no number, and may come before the order that it was meant for.
                if number == 0 {
                    is_wanted |= has_the_name && chosen.as_ref().is_none_or(|it| it.1 == broker);
                    continue;
                }
                if query.number.is_none_or(|only| only == number) {
                    // One more than are listed is kept, to show that there are more.
                    let is_new = namesakes.iter().all(|it| it.0 != number);
                    if is_new && namesakes.len() <= NAMESAKES_LISTED {
                        let time = words::date_and_time(event.time_ns);
                        namesakes.push((
                            number,
                            format!("\n  number {number}: broker {broker}, {time}"),
                        ));
                    }
                    if chosen.is_none() {
                        // Other brokers' rejections were kept only until the broker was known.
                        found.retain(|it| events::orders_in(&it.1).any(|it| it.broker == broker));
                        chosen = Some((number, broker.to_owned()));
                    }
                }
                if let Some((chosen, _)) = chosen.as_ref().filter(|it| it.1 == broker) {
                    has_the_name = *chosen == number;
                    is_wanted |= has_the_name;
                }
            }
            found.extend(is_wanted.then_some((entry, event)));
        })?;
        if namesakes.len() > 1 {
            let (name, advice) = (quoted(&query.name), "choose one by its broker, number or day");
            let mut text = format!("several orders are named {name}; {advice}");
            text.extend(namesakes.iter().take(NAMESAKES_LISTED).map(|it| it.1.as_str()));
            let more = if namesakes.len() > NAMESAKES_LISTED { "\n  and more" } else { "" };
            return Err(bad_question(text + more));
        }
        if found.is_empty() || (query.number.is_some() && chosen.is_none()) {
            let (order, advice) = (query.wording(), "an export of the orders lists them");
            return Err(bad_question(format!("the journal has no order {order}; {advice}")));
        }
        Ok((chosen.map_or(0, |(number, _)| number), found))
    }

    /// Each change of a symbol's phase on `day`.
    pub(super) fn find_phase_changes(&self, day: &Day, symbol: &str) -> Result<Vec<Recorded>> {
        // The needle is such an event without its last byte, which is the phase.
        let change = PhaseChanged { symbol: symbol.to_owned(), phase: Phase::Closed.into() };
        let event = Event { kind: Some(Kind::PhaseChanged(change)), ..Default::default() };
        let (mut needle, mut changes) = (event.encode_to_vec(), Vec::new());
        needle.pop();
        self.search(&needle, Some(day), |entry, event| changes.push((entry, event)))?;
        if changes.is_empty() { Err(day.not_listed(symbol)) } else { Ok(changes) }
    }
}
