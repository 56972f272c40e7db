//! Keeps the scenario's orders as the real ones were, though it makes none of their draws.

use std::collections::HashMap;

use tamarack_codec::decode;
use tamarack_engine::Engine;
use tamarack_proto::v1::{Amended, Cancelled, Event, NewOrder, OrderRef, event::Kind};

use super::lines::Lines;
use crate::events;
use crate::instructions::Options;
use crate::words;

/// The scenario's open orders, by the exchange's numbers for the real ones.
#[derive(Default)]
pub(super) struct Orders(HashMap<u64, Order>);

struct Order {
    /// What has filled within the scenario.
    filled: u64,
    open: u64,
    price: String,
    /// Its display size in the scenario, and in truth.
    display: Option<u64>,
    real_display: Option<u64>,
    is_random: bool,
}

impl Orders {
    /// Enters an order that first showed `slice`.
    pub fn enter(&mut self, lines: &mut Lines, number: u64, order: NewOrder, slice: Option<u64>) {
        let display = order.display.and(slice).or(order.display);
        let (open, price) = (order.quantity, order.price.clone());
        let (real_display, is_random) = (order.display, order.display_range.is_some());
        self.0.insert(number, Order { filled: 0, open, price, display, real_display, is_random });
        lines.order(NewOrder { display, display_range: None, ..order });
    }

    pub fn amend(&mut self, lines: &mut Lines, named: &OrderRef, amended: &Amended) {
        let Some(order) = self.0.get_mut(&named.order_id) else { return };
        let display = match amended.display {
            same if same == order.real_display => order.display,
            new if !order.is_random && order.display == order.real_display => new,
            // A larger one draws a slice, which `match_slices` then copies.
            new if new > order.real_display => order.display,
            new => new.min(order.display),
        };
        let price = (amended.price != order.price).then(|| words::or_market(&amended.price));
        let options = Options::default()
            .value("qty", Some(order.filled + amended.open_quantity))
            .value("price", price)
            .value("display", display.filter(|_| display != order.display));
        (order.open, order.price) = (amended.open_quantity, amended.price.clone());
        (order.display, order.real_display) = (display, amended.display);
        request(lines, "amend", named, options);
    }

    /// A cancel that leaves something open is a held one, which takes a mixed lot's odd part at once.
    pub fn cancel(&self, lines: &mut Lines, named: &OrderRef, cancelled: &Cancelled) {
        match self.0.get(&named.order_id).filter(|_| cancelled.open_quantity > 0) {
            Some(order) => {
                let total = order.filled + cancelled.open_quantity;
                request(lines, "amend", named, Options::default().value("qty", Some(total)));
            }
            None => request(lines, "cancel", named, Options::default()),
        }
    }

    /// Follows what happens to the orders in the scenario too.
    pub fn follow(&mut self, event: &Event) {
        let number = events::order_of(event).map_or(0, |order| order.order_id);
        match &event.kind {
            Some(Kind::Trade(trade)) => {
                for (_, party) in events::parties(trade) {
                    self.reduce(party.order_id, trade.quantity, party.open_quantity);
                }
            }
            Some(Kind::Cancelled(cancelled)) => self.reduce(number, 0, cancelled.open_quantity),
            Some(Kind::Repriced(repriced)) => {
                self.0.entry(number).and_modify(|order| order.price.clone_from(&repriced.price));
            }
            _ => {}
        }
    }

    fn reduce(&mut self, number: u64, filled: u64, open: u64) {
        match self.0.get_mut(&number) {
            Some(order) if open > 0 => (order.filled, order.open) = (order.filled + filled, open),
            _ => _ = self.0.remove(&number),
        }
    }

    /// After a step, amends each iceberg whose new slice in the scenario is not the real one.
    pub fn match_slices(&mut self, lines: &mut Lines, step: &[&Event], engine: &Engine) {
        let mut slices = Vec::new();
        for event in step {
            if let Some(Kind::Sliced(sliced)) = &event.kind
                && let Some(named) = &sliced.order
            {
                slices.retain(|&(other, _): &(&OrderRef, _)| other.order_id != named.order_id);
                slices.push((named, sliced.quantity));
            }
        }
        // Showing more sends an order to the back, so those that refilled after it must follow.
        let mut must_requeue = false;
        for (named, slice) in slices {
            let lot = decode::symbol(&named.symbol).ok().and_then(|it| engine.statistics(it));
            let (order, lot) = (self.0.get_mut(&named.order_id), lot.map(|it| it.board_lot.0));
            let Some((order, lot)) = order.zip(lot) else { continue };
            let amendment = step.iter().find_map(|event| match &event.kind {
                Some(Kind::Amended(it)) if it.order.as_ref() == Some(named) => Some(it),
                _ => None,
            });
            let has_real_display = !order.is_random && order.display == order.real_display;
            let went_back = amendment.is_some_and(|it| !it.kept_priority && !has_real_display);
            let drawn = order.display.unwrap_or(slice).min(order.open - order.open % lot);
            let sizes = match () {
                // Down and then up again loses its place, whatever it showed before.
                _ if must_requeue || went_back => vec![lot, slice.max(2 * lot), slice],
                _ if slice != drawn && !has_real_display => vec![slice],
                _ => continue,
            };
            must_requeue |= slice > drawn || went_back;
            for size in sizes {
                if order.display.replace(size) != Some(size) {
                    let remark = "# to show the slice that it really had";
                    let options = Options::default().value("display", Some(size));
                    request(lines, "amend", named, options.flag(remark, true));
                }
            }
        }
    }
}

fn request(lines: &mut Lines, verb: &str, named: &OrderRef, options: Options) {
    let [name, broker] = [&named.client_order_id, &named.broker].map(|it| lines.name(it));
    lines.write(format!("{verb} {name} broker={broker} {}", options.join()).trim_end());
}
