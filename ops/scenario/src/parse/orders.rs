//! Orders, crosses, and the requests that change orders.

use tamarack_codec::quoted;
use tamarack_engine::RejectReason;
use tamarack_proto::v1::{
    AmendOrder, CancelOrder, Command, ContingentTerms, Cross, CrossKind, MassCancel, NewOrder, Peg,
    Protection, SeekDark, SelfTrade, Side, TimeInForce, VwapExclusion, VwapTerms,
};

use super::words::{Words, list, one_of, quantity};
use super::{Action, Parsed, Parser, send};
use crate::HOUSE_BROKER;

const SIDES: [(&str, Side); 2] = [("buy", Side::Buy), ("sell", Side::Sell)];
const DURATIONS: [(&str, TimeInForce); 7] = [
    ("day", TimeInForce::Day),
    ("ioc", TimeInForce::ImmediateOrCancel),
    ("fok", TimeInForce::FillOrKill),
    ("gtc", TimeInForce::GoodTillCancelled),
    ("gtd", TimeInForce::GoodTillDate),
    ("open", TimeInForce::Opening),
    ("close", TimeInForce::Closing),
];
const PEGS: [(&str, Peg); 4] = [
    ("mid", Peg::Midpoint),
    ("primary", Peg::Primary),
    ("market", Peg::Market),
    ("mpi", Peg::MinimumImprovement),
];
const SEEK_DARK: [(&str, SeekDark); 2] = [("inside", SeekDark::Inside), ("at", SeekDark::AtQuote)];
const SELF_TRADE: [(&str, SelfTrade); 4] = [
    ("cancel-newest", SelfTrade::CancelNewest),
    ("cancel-oldest", SelfTrade::CancelOldest),
    ("decrement", SelfTrade::Decrement),
    ("manage", SelfTrade::Manage),
];
const PROTECTIONS: [(&str, Protection); 3] = [
    ("dao", Protection::DirectedAction),
    ("cancel", Protection::Cancel),
    ("reprice", Protection::Reprice),
];
const CROSS_KINDS: [(&str, CrossKind); 7] = [
    ("regular", CrossKind::Regular),
    ("internal", CrossKind::Internal),
    ("contingent", CrossKind::Contingent),
    ("designated", CrossKind::Designated),
    ("special", CrossKind::SpecialSession),
    ("basis", CrossKind::Basis),
    ("vwap", CrossKind::Vwap),
];
const EXCLUSIONS: [(&str, VwapExclusion); 5] = [
    ("crosses", VwapExclusion::Crosses),
    ("dark", VwapExclusion::Dark),
    ("odd-lots", VwapExclusion::OddLots),
    ("calls", VwapExclusion::Calls),
    ("blocks", VwapExclusion::Blocks),
];

impl Parser {
    pub(super) fn order(&mut self, side: Side, words: &mut Words) -> Parsed<Action> {
        let mut request = Request::begin(words)?;
        let shares = quantity(words.argument("quantity")?)?;
        let (price, market) = request.limit(words.argument("price")?);
        let broker = broker(words)?;
        let order = NewOrder {
            anonymous: words.flag("anonymous") || broker == HOUSE_BROKER,
            broker,
            client_order_id: request.id.into(),
            symbol: self.symbol(words)?,
            side: side.into(),
            quantity: shares,
            price,
            market,
            time_in_force: words.choice("tif", &DURATIONS)?,
            expiry_date: words.text("expires")?,
            jitney: words.flag("jitney"),
            long_life: words.flag("long-life"),
            bypass: words.flag("bypass"),
            post_only: words.flag("post-only"),
            guaranteed_fill: words.flag("mgf"),
            short: words.flag("short"),
            short_marking_exempt: words.flag("short-exempt"),
            display: words.value("display", quantity)?,
            display_range: words.value("range", quantity)?,
            dark: words.flag("dark"),
            peg: words.choice("peg", &PEGS)?,
            peg_offset: request.price(&words.text("offset")?),
            seek_dark: words.choice("sdl", &SEEK_DARK)?,
            min_quantity: words.value("min-qty", quantity)?,
            min_interaction: words.value("mis", quantity)?,
            self_trade: words.choice("stp", &SELF_TRADE)?,
            self_trade_key: words.text("key")?,
            protection: words.choice("opr", &PROTECTIONS)?,
            stop_price: request.price(&words.text("stop")?),
            account: words.text("account")?,
        };
        if (order.time_in_force() == TimeInForce::GoodTillDate) == order.expiry_date.is_empty() {
            return Err("tif=gtd and expires=DATE go together; give both or neither".into());
        }
        request.send(order, RejectReason::PriceOffTick)
    }

    pub(super) fn cross(&mut self, words: &mut Words) -> Parsed<Action> {
        let mut request = Request::begin(words)?;
        let shares = quantity(words.argument("quantity")?)?;
        let price = request.price(words.argument("price")?);
        let broker = broker(words)?;
        let mut cross = Cross {
            anonymous: words.flag("anonymous") || broker == HOUSE_BROKER,
            broker,
            client_order_id: request.id.into(),
            symbol: self.symbol(words)?,
            quantity: shares,
            price,
            kind: words.choice("kind", &CROSS_KINDS)?,
            account: words.text("account")?,
            basis_weight_percent: words.text("weight")?,
            ..Default::default()
        };
        match cross.kind() {
            CrossKind::Contingent => cross.contingent = Some(second_leg(words, &mut request)?),
            CrossKind::Vwap => cross.vwap = Some(self.vwap_terms(words)?),
            CrossKind::Basis if cross.basis_weight_percent.is_empty() => {
                cross.basis_weight_percent = "85".into();
            }
            _ => {}
        }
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
        let exclusions =
            words.value("exclude", |text| list(text, |one| one_of(one, &EXCLUSIONS)))?;
        Ok(VwapTerms {
            period_start_ns: period.map(|(start, _)| start),
            period_end_ns: period.map(|(_, end)| end),
            order_received_ns: words.value("received", instant)?,
            exclusions: exclusions.unwrap_or_default(),
            exclusions_fixed_ns: words.value("fixed", instant)?,
        })
    }
}

fn second_leg(words: &mut Words, request: &mut Request) -> Parsed<ContingentTerms> {
    let incomplete =
        "a contingent cross needs side=, leg-symbol=, leg-side=, leg-qty= and leg-price=";
    let side = |text: &str| one_of(text, &SIDES);
    Ok(ContingentTerms {
        client_side: words.value("side", side)?.ok_or(incomplete)?,
        related_symbol: words.option("leg-symbol")?.ok_or(incomplete)?.into(),
        related_client_side: words.value("leg-side", side)?.ok_or(incomplete)?,
        related_quantity: words.value("leg-qty", quantity)?.ok_or(incomplete)?,
        related_price: request.price(words.option("leg-price")?.ok_or(incomplete)?),
    })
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
    let side = words.choice("side", &SIDES)?;
    send(MassCancel { broker: broker(words)?, symbol: words.text("symbol")?, side })
}

pub(super) fn broker(words: &mut Words) -> Parsed<String> {
    Ok(words.option("broker")?.unwrap_or(HOUSE_BROKER).into())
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

    /// The price, and whether it is `market` instead.
    fn limit(&mut self, text: &str) -> (String, bool) {
        let market = text.eq_ignore_ascii_case("market");
        (if market { String::new() } else { self.price(text) }, market)
    }

    fn send(self, command: impl Into<Command>, if_too_fine: RejectReason) -> Parsed<Action> {
        let action = send(command)?;
        if self.has_too_fine_price {
            return Ok(Action::Reject { id: self.id.into(), reason: if_too_fine });
        }
        Ok(action)
    }
}
