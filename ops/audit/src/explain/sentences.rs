//! What one event meant to an order, in a sentence.

use tamarack_engine::RejectReason;
use tamarack_proto::v1::{
    AllocationStep, CancelReason, Cross, Event, Held, RepriceReason, RequestKind, Tier, Trade,
    TradeKind, event::Kind,
};

use crate::events;
use crate::instructions::Options;
use crate::words::{self, word};

/// For the order that the exchange knows by `number`.
pub(super) fn of_event(event: &Event, number: u64) -> Option<String> {
    Some(match event.kind.as_ref()? {
        Kind::Accepted(accepted) => {
            let order = accepted.order.as_ref()?;
            let options = Options::default().of(order.clone()).join();
            let options = if options.is_empty() { options } else { format!(" ({options})") };
            let (side, price) = (word(order.side()), words::or_market(&order.price));
            format!("Accepted: {side} {} {} at {price}{options}.", order.quantity, order.symbol)
        }
        Kind::CrossAccepted(accepted) => {
            let cross @ Cross { quantity, symbol, price, .. } = accepted.cross.as_ref()?;
            format!("Accepted: a cross ({}) of {quantity} {symbol} at {price}.", word(cross.kind()))
        }
        Kind::Rejected(it) => {
            let (what, reason) = (request(it.request()), RejectReason::from_number(it.reason)?);
            format!("{what} was rejected ({}): {}", reason.name(), reason.advice())
        }
        Kind::Held(held) => of_held(held, event.time_ns),
        Kind::Amended(it) => format!(
            "Amended to {} in all, {} of it open, at {}{}. It {} its time priority.",
            it.quantity,
            it.open_quantity,
            words::or_market(&it.price),
            it.display.map(|display| format!(", showing {display}")).unwrap_or_default(),
            if it.kept_priority { "kept" } else { "lost" },
        ),
        Kind::Cancelled(it) => {
            format!(
                "{} cancelled, {}. {}",
                it.quantity,
                why_cancelled(it.reason()),
                left(it.open_quantity)
            )
        }
        Kind::Repriced(it) => format!("Repriced to {}, {}.", it.price, why_repriced(it.reason())),
        Kind::Sliced(it) => format!("It shows a new slice of {}.", it.quantity),
        Kind::Triggered(_) => "The last sale reached its stop price, so it enters the book.".into(),
        Kind::Trade(trade) => of_fill(trade, number),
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

fn of_held(held: &Held, now_ns: i64) -> String {
    let wait = held.until_ns.saturating_sub(now_ns);
    // The drawn delay comes last, after whatever else the request had to wait for.
    let before_delay = words::duration(wait.saturating_sub(held.delay_ns));
    let delay = words::duration(held.delay_ns);
    let why = match (held.within_resting_time, held.delay_ns) {
        (true, 0) => "that is the rest of the order's resting time, and no delay is drawn",
        (true, _) => &format!(
            "{before_delay} for the resting time and any earlier amendment, then a drawn delay of {delay}"
        ),
        (false, drawn) if drawn == wait => {
            &format!("the order has rested, so that is just the drawn delay of {delay}")
        }
        (false, _) => {
            &format!("it waits behind an earlier amendment, its own drawn delay being {delay}")
        }
    };
    let (what, until) = (request(held.request()), words::time(held.until_ns));
    format!("{what} arrived and is held for {}, until {until}: {why}.", words::duration(wait))
}

fn of_fill(trade: &Trade, number: u64) -> String {
    let [buy, sell] = events::parties(trade).map(|(_, party)| party);
    let what = format!("{} {} at {}", trade.quantity, trade.symbol, trade.price);
    // Both sides of a cross bear its number.
    if buy.order_id == sell.order_id {
        return format!("Crossed {what}.");
    }
    let is_buy = buy.order_id == number;
    let (own, other) = if is_buy { (buy, sell) } else { (sell, buy) };
    let (verb, with) = if is_buy { ("Bought", "from") } else { ("Sold", "to") };
    let other_name = if other.order_id == 0 { "the market maker" } else { &other.client_order_id };
    let role = match events::taker_and_resting(trade) {
        Some((taker, _)) if taker.order_id == number => ", as the taker",
        Some(_) => ", as the resting order",
        // A call has no taker.
        None => "",
    };
    let suppressed =
        if trade.suppressed { " It is a managed self-trade, kept from the public." } else { "" };
    let (broker, left) = (&other.broker, left(own.open_quantity));
    format!("{verb} {what} {with} {other_name} (broker {broker}){role}. {left}{suppressed}")
}

/// The rule that made a trade, which its event alone tells.
pub(super) fn rule(trade: &Trade) -> String {
    let step = match trade.step() {
        AllocationStep::MinQuantitySameBroker => "having a MinQty and the taker's own broker",
        AllocationStep::MinQuantity => "having a MinQty, which ranks first in this edition",
        AllocationStep::SameBrokerLongLife => "being a Long Life order of the taker's own broker",
        AllocationStep::SameBroker => "broker preference",
        AllocationStep::LongLife => "being a Long Life order",
        AllocationStep::Time | AllocationStep::Unspecified => "time",
    };
    let resting = events::taker_and_resting(trade).map_or("", |(_, it)| &it.client_order_id);
    let volume = match trade.tier() {
        Tier::Reserve => "icebergs' reserves",
        Tier::Dark => "dark orders",
        _ => "displayed volume",
    };
    match trade.kind() {
        TradeKind::Opening => format!(
            "The opening call fills displayed volume before reserve, and market and better-priced orders first in each; these two were paired by {step} (OP-3)."
        ),
        TradeKind::Closing => format!(
            "The closing call fills market orders first, then by price, with reserve last; these two were paired by {step} (MOC-8)."
        ),
        TradeKind::Cross => "One broker entered both sides (CX).".into(),
        TradeKind::Interference => format!(
            "{resting} was displayed at a price where it goes ahead of the cross (CX-1, CX-2)."
        ),
        TradeKind::GuaranteedFill => {
            "The market maker must fill what the book at its best price could not (ODD-4).".into()
        }
        TradeKind::OddLot if trade.tier() == Tier::MarketMaker => {
            "The market maker must fill an odd lot that reaches its quote (ODD-2, ODD-3).".into()
        }
        TradeKind::OddLot => format!(
            "No market maker filled it, and {resting} was the first resting odd lot of the same size (ODD-3)."
        ),
        TradeKind::SpecialSession => format!(
            "All trade at the close, and among {volume} {resting} came first by {step} (STS-1)."
        ),
        _ => format!("Among {volume} at {}, {resting} came first by {step} (CM-1).", trade.price),
    }
}

fn left(open: u64) -> String {
    if open == 0 { "Nothing is left.".to_owned() } else { format!("That leaves {open}.") }
}

fn why_cancelled(reason: CancelReason) -> &'static str {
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

fn why_repriced(reason: RepriceReason) -> &'static str {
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
