//! How a call found its price, in words.

use tamarack_engine::{CallCandidate, CallReason, CallTest};
use tamarack_proto::v1::{Event, Phase, event::Kind};

use super::Text;
use crate::table::{Table, row};

/// How many candidates are listed on each side of the best.
const NEIGHBOURS: usize = 10;

/// What became of a call, if `event` is the change of phase that ends one.
pub(super) fn ending(event: &Event) -> Option<&'static str> {
    let Some(Kind::PhaseChanged(change)) = &event.kind else { return None };
    Some(match change.phase() {
        Phase::OpeningDelayed => {
            "The opening is delayed, since guaranteed orders would not all fill (OP-2)."
        }
        Phase::Continuous => "It opens.",
        Phase::Extension => "The close is put off by a price movement extension (MOC-6).",
        Phase::PostClose => "It closes.",
        _ => return None,
    })
}

/// The close, or the ranges of an extension.
pub(super) fn outcome(event: &Event) -> Option<String> {
    match event.kind.as_ref()? {
        Kind::Closed(closed) => Some(format!("The close is {}.", closed.price)),
        Kind::Extended(it) => {
            let (range, accepted) = (it.extension_range.as_ref()?, it.acceptance_range.as_ref()?);
            Some(format!(
                "{} is outside the extension range of {} to {} (MOC-5). The close must be from {} to {} (MOC-7).",
                it.calculated_price, range.low, range.high, accepted.low, accepted.high
            ))
        }
        _ => None,
    }
}

pub(super) fn text(reason: CallReason) -> Text {
    let only = |sentence: &str| Text { sentences: vec![sentence.to_owned()], ..Text::default() };
    let CallReason::Priced { best, decided_by, reference, candidates } = reason else {
        return only(match reason {
            CallReason::NoClosingCall => "It has no closing call, so the last sale stands (DAY-4).",
            _ => "No volume could be matched at any price that was allowed.",
        });
    };
    let why: &str = match decided_by {
        CallTest::Volume => "no other price trades as much",
        CallTest::Guaranteed => {
            "of the prices that trade as much, only it fills all guaranteed orders"
        }
        CallTest::Imbalance => "of the prices that trade as much, it leaves the least imbalance",
        CallTest::Nearness => &format!(
            "of the prices that tie on volume and imbalance, it is nearest the reference of {reference}"
        ),
        CallTest::Higher => {
            &format!("it is the higher of two that tie even on their distance from {reference}")
        }
    };
    let (price, volume) = (best.price, best.bought.min(best.sold));
    let mut text = only(&format!("The best price is {price}, for {volume} shares: {why} (OP-1)."));
    let best = candidates.partition_point(|it| it.price > price);
    let near = candidates.iter().take(best + NEIGHBOURS + 1).skip(best.saturating_sub(NEIGHBOURS));
    let rows = near.map(|&CallCandidate { price: at, bought, sold, leaves_guaranteed }| {
        let note = match (at == price, leaves_guaranteed) {
            (true, true) => "best, but leaves guaranteed orders",
            (false, true) => "leaves guaranteed orders",
            (true, false) => "best",
            (false, false) => "",
        };
        row![at.to_string(), bought.0, sold.0, bought.min(sold).0, bought.0.abs_diff(sold.0), note]
    });
    let (table, all) = (Table::new("price buy sell volume imbalance note", rows), candidates.len());
    if table.rows.len() < all {
        text.sentences.push(format!("Of {all} candidates, those nearest to it are listed."));
    }
    Text { candidate_prices: Some(table), ..text }
}
