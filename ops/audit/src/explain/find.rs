//! From an order's name to its events.

use prost::Message;
use tamarack_codec::{decode, quoted};
use tamarack_proto::v1::{Event, OrderRef};

use crate::error::{Result, bad_question};
use crate::journal::{Day, Journal};
use crate::{events, words};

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
    /// its events, each with its entry.
    pub(super) fn find_order(&self, query: &OrderQuery) -> Result<(u64, Vec<(u64, Event)>)> {
        decode::client_order_id(&query.name).map_err(bad_question)?;
        // Every message that names an order has its name in the same field.
        let needle = OrderRef { client_order_id: query.name.clone(), ..Default::default() };
        let mut chosen: Option<(u64, String)> = None;
        let mut found: Vec<(u64, Event)> = Vec::new();
        let mut namesakes: Vec<(u64, String)> = Vec::new();
        // Whether the chosen order's broker has not used the name again, so that rejections are its.
        let mut has_the_name = true;
        self.search(&needle.encode_to_vec(), query.day.as_ref(), |entry, event| {
            let mut is_wanted = false;
            let named = events::orders_in(&event).filter(|it| {
                it.name == query.name && query.broker.as_ref().is_none_or(|only| only == it.broker)
            });
            for order in named {
                if order.number == 0 {
                    is_wanted |=
                        has_the_name && chosen.as_ref().is_none_or(|(_, it)| it == order.broker);
                    continue;
                }
                if query.number.is_none_or(|number| number == order.number) {
                    if namesakes.len() <= NAMESAKES_LISTED
                        && namesakes.iter().all(|it| it.0 != order.number)
                    {
                        let time = words::date_and_time(event.time_ns);
                        namesakes.push((order.number, format!("broker {}, {time}", order.broker)));
                    }
                    if chosen.is_none() {
                        found.retain(|(_, it)| {
                            events::orders_in(it).any(|it| it.broker == order.broker)
                        });
                        chosen = Some((order.number, order.broker.to_owned()));
                    }
                }
                if let Some((number, _)) = chosen.as_ref().filter(|(_, it)| it == order.broker) {
                    has_the_name = *number == order.number;
                    is_wanted |= has_the_name;
                }
            }
            if is_wanted {
                found.push((entry, event));
            }
        })?;
        let name = quoted(&query.name);
        if namesakes.len() > 1 {
            let listed = namesakes.iter().take(NAMESAKES_LISTED);
            let listed: String =
                listed.map(|(number, who)| format!("\n  number {number}: {who}")).collect();
            let more = if namesakes.len() > NAMESAKES_LISTED { "\n  and more" } else { "" };
            let advice = "choose one by its broker, number or day";
            return Err(bad_question(format!(
                "several orders are named {name}; {advice}{listed}{more}"
            )));
        }
        if found.is_empty() || (query.number.is_some() && chosen.is_none()) {
            return Err(bad_question(format!(
                "the journal has no order {}; an export of the orders lists them",
                query.wording()
            )));
        }
        Ok((chosen.map_or(0, |(number, _)| number), found))
    }
}
