//! DK-6, DK-8, DK-10 and DK-11, checked at each trade.

use tamarack_engine::*;

use super::ledger::{Entry, Ledger, is_locked_or_crossed};
use crate::search::{Verdict, ensure};

/// The taker and the resting order of a trade in board lots between two orders.
fn orders<'a>(ledger: &'a Ledger, trade: &Trade) -> Option<(&'a Entry, &'a Entry)> {
    let (buy, sell) = (ledger.order_of(&trade.buy)?, ledger.order_of(&trade.sell)?);
    let pair = if trade.taker? == Side::Buy { (buy, sell) } else { (sell, buy) };
    (trade.kind != TradeKind::OddLot).then_some(pair)
}

fn is_dark(entry: &Entry) -> bool {
    entry.stated.dark || entry.stated.peg.is_some()
}

pub fn fills_respect_the_displayed_quote(ledger: &Ledger, trade: &Trade) -> Verdict {
    let (market, price) = (&ledger.markets[&trade.symbol], trade.price);
    let any_dark = [trade.buy, trade.sell].iter().filter_map(|p| ledger.order_of(p)).any(is_dark);
    let continuous = matches!(trade.kind, TradeKind::Continuous | TradeKind::OddLot);
    ensure!(continuous || !any_dark, "a dark order traded outside continuous matching");
    let Some((taker, resting)) = orders(ledger, trade).filter(|pair| is_dark(pair.1)) else {
        return Ok(());
    };
    let nbbo @ Quote { bid, offer } = market.nbbo();
    let inside = bid.is_none_or(|bid| bid <= price) && offer.is_none_or(|offer| price <= offer);
    ensure!(inside, "a dark fill outside {nbbo:?}");
    let side = resting.stated.side;
    ensure!(market.displayed_at(side, price).is_zero(), "a dark fill ahead of displayed volume");

    let Parameters { large_order_lots, large_order_value, ticks, .. } = ledger.rules.parameters;
    let size = taker.stated.quantity.0;
    let large = size > u64::from(large_order_lots) * market.board_lot.0
        || size as i64 * price.0 > large_order_value.0;
    let tick_at = |p: i64| market.tick.unwrap_or(ticks[usize::from(p >= ticks[1].0.0)].1).0;
    let above = |p: Price| Price((p.0 / tick_at(p.0) + 1) * tick_at(p.0));
    let below = |p: Price| Price((p.0 - 1) / tick_at(p.0 - 1) * tick_at(p.0 - 1));
    let one_tick = bid.zip(offer).filter(|&(bid, offer)| bid < offer && above(bid) >= offer);
    let middle = one_tick.map(|(bid, offer)| Price((bid.0 + offer.0) / 2));
    let improves = match side {
        Side::Buy => bid.is_none_or(|bid| price >= middle.unwrap_or(above(bid))),
        Side::Sell => offer.is_none_or(|offer| price <= middle.unwrap_or(below(offer))),
    };
    ensure!(large || improves, "a small order got too little improvement on {nbbo:?}");
    Ok(())
}

pub fn no_peg_trades_in_a_locked_market(ledger: &Ledger, trade: &Trade) -> Verdict {
    let nbbo = ledger.markets[&trade.symbol].nbbo();
    let pegged =
        orders(ledger, trade).is_some_and(|(a, b)| a.stated.peg.or(b.stated.peg).is_some());
    ensure!(!(pegged && is_locked_or_crossed(nbbo)), "a peg traded in {nbbo:?}");
    Ok(())
}

/// `events` starts with the trade, and runs to the end of its command or timer.
pub fn size_conditions_are_met(ledger: &Ledger, trade: &Trade, events: &[Event]) -> Verdict {
    let Some((taker, resting)) = orders(ledger, trade) else { return Ok(()) };
    let lots = |entry: &Entry| ledger.markets[&trade.symbol].lots_of(entry.open);
    let interaction = |e: &Entry| e.stated.min_interaction.filter(|&size| size <= lots(e));
    let minimum = |e: &Entry| match e.stated.min_interaction {
        Some(_) => Quantity::ZERO,
        None => e.stated.min_quantity.unwrap_or_default().min(lots(e)),
    };
    ensure!(trade.quantity >= minimum(resting), "a fill below the resting order's MinQty");
    ensure!(Some(taker.stated.quantity) >= interaction(resting), "a taker below the resting MIS");
    ensure!(
        !is_dark(resting) || Some(lots(resting)) >= interaction(taker),
        "below the taker's MIS"
    );

    let taking = |t: &Trade| {
        t.taker.and_then(|side| if side == Side::Buy { t.buy.order } else { t.sell.order })
    };
    let by_taker = |kind: &EventKind| match kind {
        EventKind::Trade(other) if taking(other) == taking(trade) => Some(other.quantity),
        _ => None,
    };
    if !ledger.step.iter().any(|kind| by_taker(kind).is_some()) {
        let total: Quantity = events.iter().filter_map(|event| by_taker(&event.kind)).sum();
        ensure!(total >= minimum(taker), "the taker's fills add up to only {total}");
    }
    Ok(())
}
