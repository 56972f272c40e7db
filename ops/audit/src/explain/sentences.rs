//! What one event meant to an order, in a sentence.

use tamarack_engine::RejectReason;
use tamarack_proto::v1::{
    CancelReason, Event, Held, RepriceReason, RequestKind, Trade, event::Kind,
};

use crate::words::{self, word};
use crate::{events, instructions};

/// For the order that the exchange knows by `number`.
pub(super) fn sentence(event: &Event, number: u64) -> Option<String> {
    Some(match event.kind.as_ref()? {
        Kind::Accepted(accepted) => {
            let order = accepted.order.as_ref()?;
            let instructions = instructions::of(order).text("account", &order.account).join();
            let instructions =
                if instructions.is_empty() { instructions } else { format!(" ({instructions})") };
            let (side, price) = (word(order.side()), words::or_market(&order.price));
            format!(
                "Accepted: {side} {} {} at {price}{instructions}.",
                order.quantity, order.symbol
            )
        }
        Kind::CrossAccepted(accepted) => {
            let cross = accepted.cross.as_ref()?;
            let kind = word(cross.kind());
            format!(
                "Accepted: a cross ({kind}) of {} {} at {}.",
                cross.quantity, cross.symbol, cross.price
            )
        }
        Kind::Rejected(rejected) => {
            let reason = RejectReason::from_number(rejected.reason)?;
            format!(
                "{} was rejected ({}): {}",
                request(rejected.request()),
                reason.name(),
                reason.advice()
            )
        }
        Kind::Held(held) => holding(held, event.time_ns),
        Kind::Amended(it) => format!(
            "Amended to {} in all, {} of it open, at {}{}. It {} its time priority.",
            it.quantity,
            it.open_quantity,
            words::or_market(&it.price),
            it.display.map(|display| format!(", showing {display}")).unwrap_or_default(),
            if it.kept_priority { "kept" } else { "lost" },
        ),
        Kind::Cancelled(it) => format!(
            "{} cancelled, {}. {}",
            it.quantity,
            cancelling(it.reason()),
            left(it.open_quantity)
        ),
        Kind::Repriced(it) => format!("Repriced to {}, {}.", it.price, repricing(it.reason())),
        Kind::Sliced(it) => format!("It shows a new slice of {}.", it.quantity),
        Kind::Triggered(_) => {
            "The last sale reached its stop price, so it enters the book.".to_owned()
        }
        Kind::Trade(trade) => filling(trade, number),
        _ => return None,
    })
}

fn request(kind: RequestKind) -> &'static str {
    match kind {
        RequestKind::Cancel => "A cancel",
        RequestKind::Amend => "An amendment",
        RequestKind::Cross => "A cross of this name",
        RequestKind::Order | RequestKind::Unspecified => "An order of this name",
    }
}

fn holding(held: &Held, now_ns: i64) -> String {
    let wait = held.until_ns.saturating_sub(now_ns);
    let before_delay = words::duration(wait.saturating_sub(held.delay_ns));
    let delay = words::duration(held.delay_ns);
    let why = match (held.within_resting_time, held.delay_ns) {
        (true, 0) => {
            "that is the rest of the order's resting time, and no delay is drawn".to_owned()
        }
        (true, _) => format!(
            "{before_delay} for the resting time and any earlier amendment, then a drawn delay of {delay}"
        ),
        (false, drawn) if drawn == wait => {
            format!("the order has rested, so that is just the drawn delay of {delay}")
        }
        (false, _) => {
            format!("it waits behind an earlier amendment, its own drawn delay being {delay}")
        }
    };
    let (what, until) = (request(held.request()), words::time(held.until_ns));
    format!("{what} arrived and is held for {}, until {until}: {why}.", words::duration(wait))
}

fn filling(trade: &Trade, number: u64) -> String {
    let [buy, sell] = events::parties(trade).map(|(_, party)| party);
    let what = format!("{} {} at {}", trade.quantity, trade.symbol, trade.price);
    if buy.order_id == sell.order_id {
        return format!("Crossed {what}.");
    }
    let (own, other, verb, with) = if buy.order_id == number {
        (buy, sell, "Bought", "from")
    } else {
        (sell, buy, "Sold", "to")
    };
    let other_name = if other.order_id == 0 { "the market maker" } else { &other.client_order_id };
    let role = match events::taker_and_resting(trade) {
        Some((taker, _)) if taker.order_id == number => ", as the taker",
        Some(_) => ", as the resting order",
        None => "",
    };
    let suppressed =
        if trade.suppressed { " It is a managed self-trade, kept from the public." } else { "" };
    format!(
        "{verb} {what} {with} {other_name} (broker {}){role}. {}{suppressed}",
        other.broker,
        left(own.open_quantity)
    )
}

fn left(open: u64) -> String {
    if open == 0 { "Nothing is left.".to_owned() } else { format!("That leaves {open}.") }
}

fn cancelling(reason: CancelReason) -> &'static str {
    match reason {
        CancelReason::Requested => "at the broker's request",
        CancelReason::ImmediateOrCancel => "since an immediate-or-cancel order does not rest",
        CancelReason::FillOrKill => "since a fill-or-kill order could not fill whole",
        CancelReason::Bypass => "since a bypass order does not rest",
        CancelReason::NoMarket => "since a market order had no price to rest at",
        CancelReason::OrderProtection => "since it would lock or cross the away quote",
        CancelReason::PostOnly => "since a post-only stop would have taken displayed volume",
        CancelReason::SelfTrade => "to prevent a self-trade",
        CancelReason::Displaced => "having been displaced by orders in the book",
        CancelReason::CallEnded => "since its call ended without filling it",
        CancelReason::Expired => "since its last day ended",
        CancelReason::KillSwitch => "by an operator's kill switch",
        CancelReason::Delisted => "since the symbol was delisted",
        CancelReason::Unspecified => "for a reason that this build does not know",
    }
}

fn repricing(reason: RepriceReason) -> &'static str {
    match reason {
        RepriceReason::TickLimit => {
            "which is as far past the opposite quote as the tick limit allows"
        }
        RepriceReason::MarketRemainder => {
            "since the rest of a market order waits at its last fill or the opening price"
        }
        RepriceReason::OrderProtection => {
            "one tick inside the away quote, so as not to lock or cross it"
        }
        RepriceReason::Unspecified => "for a reason that this build does not know",
    }
}
