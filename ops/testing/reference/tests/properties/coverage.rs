//! The random flow reaches everything that the engine can say, or agreement would prove little.

use std::collections::BTreeSet;
use std::fmt::Debug;

use tamarack_engine::*;

use crate::flow;
use crate::script::play;

/// Names every variant of an enum. One left out does not compile.
macro_rules! variants {
    ($type:ident: $($variant:ident)+) => {{
        let _ = |value: $type| match value { $($type::$variant { .. })|+ => {} };
        [$(concat!(stringify!($type), "::", stringify!($variant)).to_owned()),+].to_vec()
    }};
}

/// Reasons that this flow is not asked to reach. The first is tested among the extremes, and the
/// others, like those numbered from 900, are given outside the engine.
const OUT_OF_REACH: [RejectReason; 4] = [
    RejectReason::TooManySymbols,
    RejectReason::ClockNotManual,
    RejectReason::ClockOutOfRange,
    RejectReason::ExchangeNotFresh,
];

fn label<T: Debug>(value: T) -> String {
    let text = format!("{value:?}");
    let variant = text.split([' ', '(']).next().unwrap_or_default();
    format!("{}::{variant}", std::any::type_name::<T>().rsplit("::").next().unwrap_or_default())
}

fn everything() -> BTreeSet<String> {
    let reasons = RejectReason::ALL.iter().copied();
    let reasons = reasons.filter(|reason| (*reason as i32) < 900 && !OUT_OF_REACH.contains(reason));
    let lists = [
        reasons.map(label).collect(),
        variants!(EventKind: Accepted CrossAccepted Rejected Held Amended Cancelled Repriced
            Triggered Sliced Trade Displayed Listed Delisted PhaseChanged IndicativePrice Imbalance
            Extended Closed DayStarted DayEnded),
        variants!(TradeKind: Continuous Opening Closing SpecialSession OddLot GuaranteedFill Cross
            Interference),
        variants!(CrossType: Regular Internal Contingent Designated SpecialSession Basis Vwap),
        variants!(Tier: Displayed Reserve Dark OddLot MarketMaker Cross),
        variants!(AllocationStep: MinQuantitySameBroker MinQuantity SameBrokerLongLife SameBroker
            LongLife Time),
        variants!(CancelReason: Requested ImmediateOrCancel FillOrKill Bypass NoMarket
            OrderProtection PostOnly SelfTrade Displaced CallEnded Expired KillSwitch Delisted),
        variants!(RepriceReason: TickLimit MarketRemainder OrderProtection),
        variants!(Phase: Closed PreOpen OpeningDelayed Continuous Halted Extension PostClose
            SpecialSession),
    ];
    lists.into_iter().flatten().collect()
}

fn labels(event: EventKind) -> Vec<String> {
    let mut labels = match event {
        EventKind::Trade(Trade { kind: TradeKind::Cross(kind), tier, .. }) => {
            vec![label(TradeKind::Cross(kind)), label(kind), label(tier)]
        }
        EventKind::Trade(trade) => vec![label(trade.kind), label(trade.tier), label(trade.step)],
        EventKind::Rejected { reason, .. } => vec![label(reason)],
        EventKind::Cancelled { reason, .. } => vec![label(reason)],
        EventKind::Repriced { reason, .. } => vec![label(reason)],
        EventKind::PhaseChanged { phase, .. } => vec![label(phase)],
        _ => Vec::new(),
    };
    labels.push(label(event));
    labels
}

#[test]
fn the_flow_reaches_every_kind_of_event_and_every_reason() {
    let mut missing = everything();
    for script in (0..1_000).map(flow::generate) {
        let mut engine = Engine::new(script.rules).unwrap();
        for step in &script.steps {
            let (outcome, events) = play!(engine, step);
            if let Some(Outcome::Rejected(reason)) = outcome {
                missing.remove(&label(reason));
            }
            for label in events.into_iter().flat_map(|event| labels(event.kind)) {
                missing.remove(&label);
            }
        }
        if missing.is_empty() {
            return;
        }
    }
    panic!("never reached: {missing:?}");
}
