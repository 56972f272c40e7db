//! Orders, crosses, and the requests that change orders.

use tamarack_codec::quoted;
use tamarack_engine::RejectReason;
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, ContingentTerms, Cross, CrossKind, MassCancel, NewOrder,
    Side, TimeInForce, VwapTerms,
};

use super::words::Words;
use super::{Action, HOUSE_BROKER, Parser, send};
use crate::options::values::{Parsed, quantity};
use crate::options::{EXCLUSIONS, Field, Options, SIDES};

impl Parser {
    pub(super) fn order(&mut self, side: Side, words: &mut Words) -> Parsed<Action> {
        let mut request = Request::begin(words)?;
        let mut order = NewOrder { client_order_id: request.id.into(), ..Default::default() };
        order.set_side(side);
        order.quantity = quantity(words.argument("quantity")?)?;
        (order.price, order.market) = request.limit(words.argument("price")?);
        (order.broker, order.anonymous) = attribution(words)?;
        order.symbol = self.symbol(words)?;
        words.options(&mut order)?;
        request.check_prices(&mut order);
        if (order.time_in_force() == TimeInForce::GoodTillDate) == order.expiry_date.is_empty() {
            return Err("tif=gtd and expires=DATE go together; give both or neither".into());
        }
        request.send(order, RejectReason::PriceOffTick)
    }

    pub(super) fn cross(&mut self, words: &mut Words) -> Parsed<Action> {
        let mut request = Request::begin(words)?;
        let mut cross = Cross { client_order_id: request.id.into(), ..Default::default() };
        cross.quantity = quantity(words.argument("quantity")?)?;
        cross.price = request.price(words.argument("price")?);
        (cross.broker, cross.anonymous) = attribution(words)?;
        cross.symbol = self.symbol(words)?;
        words.options(&mut cross)?;
        match cross.kind() {
            CrossKind::Contingent => cross.contingent = Some(second_leg(words, &mut request)?),
            CrossKind::Vwap => cross.vwap = Some(self.vwap_terms(words)?),
            CrossKind::Basis if cross.basis_weight_percent.is_empty() => {
                cross.basis_weight_percent = "85".into();
            }
            _ => {}
        }
        // These two kinds may be off the tick, so their prices have a reason of their own.
        let if_too_fine = match cross.kind() {
            CrossKind::Basis | CrossKind::Vwap => RejectReason::CrossPriceTooFine,
            _ => RejectReason::PriceOffTick,
        };
        request.send(cross, if_too_fine)
    }

    fn vwap_terms(&self, words: &mut Words) -> Parsed<VwapTerms> {
        let instant = |text: &str| self.clock.instant(text).map(|instant| instant.0);
        let period = words.value("period", |text| {
            let not_a_period = || format!("{} is not a period such as 10:00..11:00", quoted(text));
            let (start, end) = text.split_once("..").ok_or_else(not_a_period)?;
            Ok((instant(start)?, instant(end)?))
        })?;
        let exclusions = words.list("exclude", |text| EXCLUSIONS.number(text))?;
        Ok(VwapTerms {
            period_start_ns: period.map(|(start, _)| start),
            period_end_ns: period.map(|(_, end)| end),
            order_received_ns: words.value("received", instant)?,
            exclusions,
            exclusions_fixed_ns: words.value("fixed", instant)?,
        })
    }
}

fn second_leg(words: &mut Words, request: &mut Request) -> Parsed<ContingentTerms> {
    let incomplete =
        "a contingent cross needs side=, leg-symbol=, leg-side=, leg-qty= and leg-price=";
    let mut terms = ContingentTerms::default();
    for row in ContingentTerms::ROWS {
        words.row(row, &mut terms)?.then_some(()).ok_or(incomplete)?;
    }
    request.check_prices(&mut terms);
    Ok(terms)
}

pub(super) fn cancel(words: &mut Words) -> Parsed<Action> {
    let client_order_id = words.argument("ID")?.into();
    send(CancelOrder { broker: owner(words)?, client_order_id })
}

pub(super) fn amend(words: &mut Words) -> Parsed<Action> {
    let mut request = Request::begin(words)?;
    let (price, market) = request.limit(&words.text("price")?);
    let amendment = AmendOrder {
        broker: owner(words)?,
        client_order_id: request.id.into(),
        quantity: words.value("qty", quantity)?,
        price,
        market,
        display: words.value("display", quantity)?,
    };
    request.send(amendment, RejectReason::PriceOffTick)
}

pub(super) fn cancel_all(words: &mut Words) -> Parsed<Action> {
    let side = words.value("side", |text| SIDES.number(text))?.unwrap_or_default();
    send(MassCancel { broker: broker(words)?, symbol: words.text("symbol")?, side })
}

pub(super) fn broker(words: &mut Words) -> Parsed<String> {
    Ok(words.option("broker")?.unwrap_or(HOUSE_BROKER).into())
}

/// The broker of an order or cross, and whether it is anonymous, as the house always is.
fn attribution(words: &mut Words) -> Parsed<(String, bool)> {
    let broker = broker(words)?;
    let anonymous = words.flag("anonymous") || broker == HOUSE_BROKER;
    Ok((broker, anonymous))
}

/// The broker of a cancel or amendment. The runner replaces the house with the order's own.
fn owner(words: &mut Words) -> Parsed<String> {
    // Any command may name its symbol, although an ID needs none.
    words.option("symbol")?;
    broker(words)
}

/// A request with prices. One of more than six decimals cannot be sent, but is plainly off any
/// tick, so it is a rejection and not a fault in the file.
struct Request<'a> {
    id: &'a str,
    has_too_fine_price: bool,
}

impl<'a> Request<'a> {
    fn begin(words: &mut Words<'a>) -> Parsed<Self> {
        Ok(Self { id: words.argument("ID")?, has_too_fine_price: false })
    }

    /// The price's text, cut to six decimals if it has more so that the rest can be checked.
    fn price(&mut self, text: &str) -> String {
        let excess = text.split_once('.').and_then(|(_, decimals)| decimals.get(6..));
        let excess =
            excess.filter(|digits| digits.bytes().all(|b| b.is_ascii_digit())).unwrap_or("");
        self.has_too_fine_price |= excess.bytes().any(|digit| digit != b'0');
        text[..text.len() - excess.len()].into()
    }

    /// Does the same to each option that is a price.
    fn check_prices<M: Options>(&mut self, message: &mut M) {
        for row in M::ROWS {
            if let Field::Price(field) = row.field {
                *field(message) = self.price(field(message));
            }
        }
    }

    /// The price, and whether it is `market` instead.
    fn limit(&mut self, text: &str) -> (String, bool) {
        let market = text.eq_ignore_ascii_case("market");
        (if market { String::new() } else { self.price(text) }, market)
    }

    fn send(self, command: impl Into<Command>, if_too_fine: RejectReason) -> Parsed<Action> {
        // Any other fault in the line comes first.
        let action = send(command)?;
        if self.has_too_fine_price {
            return Ok(Action::Reject { id: self.id.into(), reason: if_too_fine });
        }
        Ok(action)
    }
}
